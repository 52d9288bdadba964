"""From two censuses and the deaths between them to a corrected table. The example is Mozambique's females."""

import numpy as np
import pandas as pd
import pytest

import lifedb
from tests.support import peer

EXAMPLE = peer("completeness_input").query("place == 'Mozambique'")
COMPLETENESS = 0.703780


def rows(period, **columns):
    return EXAMPLE[["place", "sex", "age"]].assign(period=period, **columns)


def load(db, *, deaths=None, dates=("1997-01-01", "2007-01-01")):
    for date, column in zip(dates, ("census1", "census2"), strict=True):
        db.load(rows(date, population=EXAMPLE[column]))
    db.load(rows("1997-2006", deaths=EXAMPLE["deaths"]) if deaths is None else deaths)


def yearly(years):
    return pd.concat([rows(year, deaths=EXAMPLE["deaths"] / 10) for year in years])


def parameter(db, name):
    found = db.query("SELECT period, parameter, value FROM model_parameters WHERE method = 'adjusted' ORDER BY 1")
    return found.query("parameter == @name").set_index("period")["value"]


def table(db, line="adjusted"):
    return db.query("SELECT * FROM life_tables_by_method").query("method == @line").set_index("age").sort_index()


def warnings_of(db):
    return set(db.query("SELECT flag FROM flags WHERE is_warning AND method = 'adjusted'")["flag"])


def test_the_table_is_corrected_and_the_registered_deaths_stay(db):
    load(db)
    db.compute("adjusted")
    made = table(db)
    assert made.index[0] == 5
    assert made.loc[5, "ex"] == pytest.approx(47.631, abs=0.0005)
    assert 1 - made.loc[60, "lx"] / made.loc[15, "lx"] == pytest.approx(0.5150, abs=0.00005)
    assert made["ex_lower"].isna().all()
    found = {name: parameter(db, name).item() for name in ("completeness", "ggb", "seg", "ggb_15_55")}
    expected = {"completeness": COMPLETENESS, "ggb": COMPLETENESS, "seg": 0.719, "ggb_15_55": 0.573}
    assert found == pytest.approx(expected, abs=0.0005)
    assert found["completeness"] == pytest.approx(COMPLETENESS, abs=1e-6)
    assert warnings_of(db) >= {"children_left_out", "estimates_disagree"}
    caution = db.query("SELECT caution FROM summaries")["caution"].item()
    assert "70% by ggb, 72% by seg" in caution
    assert "--q5" in caution
    assert db.query("SELECT sum(deaths) AS deaths FROM deaths")["deaths"].item() == EXAMPLE["deaths"].sum()

    db.compute("adjusted", fit="ggb-seg", ages="15..55")
    assert parameter(db, "completeness").item() == parameter(db, "ggb_seg").item()
    assert "low_completeness" in warnings_of(db)
    assert db.verify().problems == []


@pytest.mark.filterwarnings("ignore:Line .* has no", "ignore:No table for .* deaths are missing")
def test_a_frame_with_plain_populations_in_the_census_years_needs_no_database():
    censuses = [rows(year, population=EXAMPLE[name]) for year, name in (("1997", "census1"), ("2007", "census2"))]
    frame = pd.concat([*censuses, rows("1997-2006", deaths=EXAMPLE["deaths"])])
    assert lifedb.life_table(frame, "adjusted")["ex"][0] == pytest.approx(47.631, abs=0.0005)
    assert lifedb.life_table(frame, "adjusted", completeness=1)["ex"][0] == pytest.approx(56.125, abs=0.0005)


def test_each_year_between_the_censuses_gets_their_one_completeness(db):
    load(db, deaths=yearly(range(1996, 2008)), dates=("1997-08-01", "2007-08-01"))
    report = db.compute("adjusted")
    assert [(skip.period, skip.reason[:19]) for skip in report.skipped] == [("1996", "no census is loaded")]
    assert parameter(db, "completeness").to_numpy() == pytest.approx([COMPLETENESS] * 11, abs=1e-6)
    assert table(db).query("period == '2002'").loc[5, "ex"] == pytest.approx(47.631, abs=0.1)
    db.compute("adjusted", pool=3, period="2001-2003")
    assert parameter(db, "completeness")["2001-2003"] == pytest.approx(COMPLETENESS, abs=1e-6)
    assert "deaths_off_centre" not in warnings_of(db)

    correction = db.load(rows(2005, deaths=EXAMPLE["deaths"] / 5))
    assert correction.stale == db.refresh().written == 12
    assert parameter(db, "completeness")["1998"] == pytest.approx(1.1 * COMPLETENESS, abs=1e-3)
    assert db.verify().problems == []


@pytest.mark.filterwarnings("ignore:Line .* has no")
def test_the_population_may_be_blank_between_the_censuses():
    counted = {1997: EXAMPLE["census1"], 2007: EXAMPLE["census2"]}
    years = [rows(n, deaths=EXAMPLE["deaths"] / 10, population=counted.get(n, np.nan)) for n in range(1997, 2008)]
    made = lifedb.life_table(pd.concat(years), "adjusted").query("age == 5").set_index("period")
    assert len(made) == 11
    assert made.loc["2002", "ex"] == pytest.approx(47.631, abs=0.0005)


def test_deaths_of_only_the_last_years_are_warned_of(db):
    load(db, deaths=yearly([2005, 2006]))
    db.compute("adjusted")
    assert "deaths_off_centre" in warnings_of(db)


def test_yearly_counts_are_taken_five_years_apart_and_censuses_before_estimates(db):
    growth = EXAMPLE["census2"] / EXAMPLE["census1"]
    db.load(pd.concat([rows(1997 + n, population=EXAMPLE["census1"] * growth ** (n / 10)) for n in range(11)]))
    db.load(yearly(range(1997, 2008)))

    def counts_used():
        db.compute("adjusted", period=2002)
        used = db.query("SELECT * FROM lineage WHERE is_current AND input_kind LIKE '%population'")
        return sorted(used["input_period"])

    assert counts_used() == ["2000", "2005"]
    load(db, deaths=yearly([2002]))
    assert counts_used() == ["1997", "2007"]
    assert db.verify().problems == []


def test_children_come_from_q5_or_from_given_values_and_never_from_their_counts(db):
    load(db)
    db.compute("adjusted", q5=0.15)
    made = table(db)
    model = lifedb.life_table(None, "log-quadratic", sex="female", q5=0.15)
    assert made["qx"].iloc[:2].tolist() == pytest.approx(model["qx"][:2].tolist(), rel=1e-12)
    assert made.loc[5, ["lx", "ex"]].tolist() == pytest.approx([85000, 47.631], abs=0.0005)
    assert "children_left_out" not in warnings_of(db)

    given = pd.DataFrame({"age": ["0", "1-4"], "qx": [0.1, 0.05]})
    db.load(given, place="Mozambique", sex="female", period="1997-2006")
    db.compute("adjusted")
    assert table(db).loc[5, ["lx", "ex"]].tolist() == pytest.approx([85500, 47.631], abs=0.0005)
    assert db.verify().problems == []


@pytest.mark.parametrize("close", ["inverse-rate", "calibrated", "kannisto"])
def test_a_known_completeness_gives_the_table_of_all_the_deaths(close):
    complete = peer("abridged_input").query("place == 'highland' and sex == 'male' and period == 2010")
    registered = complete.assign(deaths=0.8 * complete["deaths"])
    made = lifedb.life_table(registered, "adjusted", completeness=0.8, open_age=80, close=close)
    right = lifedb.life_table(complete, "direct", open_age=80, close=close).query("age >= 5")
    # A closure that is fitted weighs the ages by the table's population, and not by the counted one.
    assert made["ex"].to_numpy() == pytest.approx(right["ex"], abs=0.05 if close == "kannisto" else 1e-9)


def test_nothing_is_adjusted_where_more_deaths_are_registered_than_implied(db):
    load(db, deaths=rows("1997-2006", deaths=EXAMPLE["deaths"] * 1.5))
    db.compute("adjusted")
    assert parameter(db, "completeness").item() == pytest.approx(1.5 * COMPLETENESS)
    assert "not_adjusted" in warnings_of(db)
    registered = 0.15 * EXAMPLE["deaths"] / np.sqrt(EXAMPLE["census1"] * EXAMPLE["census2"])
    assert table(db)["mx"].to_numpy() == pytest.approx(registered[1:], rel=1e-9)


def test_both_sexes_are_added_up_and_a_withdrawn_census_takes_its_tables_along(db):
    load(db)
    for date, column in (("1997-01-01", "census1"), ("2007-01-01", "census2")):
        census = db.load(rows(date, population=EXAMPLE[column]).assign(sex="male"))
    db.load(rows("1997-2006", deaths=EXAMPLE["deaths"] / 2).assign(sex="male"))
    db.compute("adjusted")
    assert sorted(parameter(db, "completeness")) == pytest.approx(COMPLETENESS * np.array([0.5, 0.75, 1]), abs=1e-6)
    assert db.remove(load=census.load_id).tables_withdrawn == 2
    assert table(db)["sex"].unique().tolist() == ["female"]


@pytest.mark.parametrize("options", [{"ages": "40..55"}, {"completeness": 0.8, "fit": "seg"}, {"completeness": 85}])
def test_options_that_cannot_work_are_refused(options):
    with pytest.raises(lifedb.WrongCall, match=r"--ages|--completeness"):
        lifedb.life_table(rows(2000, deaths=1, population=100), "adjusted", **options)


def test_the_picture_shows_the_ages_and_estimates_of_the_stored_table(db, tmp_path):
    def drawn():
        db.plot("completeness", tmp_path / "balance.svg")
        return (tmp_path / "balance.svg").read_text()

    db.load(rows("1997-2006", deaths=EXAMPLE["deaths"]))
    with pytest.raises(lifedb.NotFound, match="no census is loaded"):
        drawn()
    load(db)
    assert all(text in drawn() for text in ("Mozambique, females, 1997 to 2007", "Ages 40 to 70", "GGB 70%"))
    db.compute("adjusted", ages="15..55")
    assert all(text in drawn() for text in ("Ages 15 to 55", "GGB 57%"))


def finding(db):
    return db.check().query("indicator == 'completeness'")


def test_check_reports_the_same_completeness_and_only_a_low_one_as_a_problem(db):
    load(db, deaths=yearly(range(1996, 2009)), dates=("1997-08-01", "2007-03-15"))
    unknown = pd.DataFrame({"place": ["Mozambique"], "sex": "female", "period": 2000, "age": "unknown", "deaths": 9000})
    db.load(pd.concat([rows(2000, deaths=EXAMPLE["deaths"] / 8), unknown]))
    db.compute("adjusted", period=2002)
    (found,) = finding(db).itertuples()
    assert found.value == pytest.approx(parameter(db, "completeness").item(), rel=1e-10)
    assert (found.period, found.is_problem) == ("2007", True)
    assert "censuses of 1997 and 2007" in found.finding
    assert "compute adjusted" in found.finding

    db.load(yearly(range(1996, 2009)).eval("deaths = 1.35 * deaths"))
    assert finding(db)["is_problem"].tolist() == [False]


def test_check_says_nothing_without_the_deaths_between_the_censuses(db):
    load(db, deaths=yearly([2005, 2006]))
    assert finding(db).empty
