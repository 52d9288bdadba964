import json

import numpy as np
import pandas as pd
import pytest

from tests.support import peer, real_file


def sound(sex="male", period=2010, **changes):
    """The peers' large single-year population, with columns multiplied by `changes`."""
    rows = peer("complete_input").query("sex == @sex and period == 2010").assign(period=period)
    return rows.assign(**{name: rows[name] * factor for name, factor in changes.items()})


@pytest.fixture
def findings(db, tmp_path):
    def load_and_check(*frames):
        pd.concat(frames).to_csv(tmp_path / "counts.csv", index=False)
        db.load(tmp_path / "counts.csv")
        return db.query("SELECT * FROM lifedb.data_quality")

    return load_and_check


def problems(found):
    return set(found[found["is_problem"]][["indicator", "subject"]].itertuples(index=False, name=None))


def one(found, indicator, subject):
    (row,) = found.query("indicator == @indicator and subject == @subject").itertuples()
    return row


def heaped():
    return peer("heaping_input").assign(place="Heapland", sex="male", period=2000)


@pytest.mark.parametrize(("indicator", "ages"), [("whipple", "23-62"), ("myers", "10-89")])
def test_heaping_matches_demotools(findings, indicator, ages):
    row = one(findings(heaped()), indicator, "population")
    expected = peer("heaping_expected").set_index("index")["value"][f"{indicator}_{ages.replace('-', '_')}"]
    assert (row.ages, row.is_problem) == (ages, True)
    assert row.value == pytest.approx(expected, abs=1e-10)


def test_myers_takes_the_whole_decades_that_the_data_have(findings):
    straight = heaped().query("age <= 85").assign(population=lambda rows: 1e5 - 900 * rows["age"])
    row = one(findings(straight), "myers", "population")
    assert row.ages == "10-79"
    assert row.value == pytest.approx(0, abs=1e-10)


def test_grouped_ages_have_no_index_of_heaping(findings):
    assert not {"whipple", "myers"} & set(findings(peer("abridged_input"))["indicator"])


def test_sound_data_raise_no_problem(findings):
    found = findings(*(sound(sex, period) for sex in ("female", "male") for period in (2010, 2011)))
    assert found["indicator"].nunique() == 7
    assert found["finding"].str.endswith(".").all()
    assert not problems(found)


def test_chance_in_a_small_area_raises_no_problem(findings):
    rng = np.random.default_rng(2)
    small = pd.concat(sound(sex, year) for sex in ("female", "male") for year in range(2000, 2020))
    small = small.assign(deaths=rng.poisson(small["deaths"] / 300), population=small["population"] / 300)
    assert not problems(findings(small))


def test_unknown_ages(findings):
    rows = sound()
    unknown = rows.head(1).assign(age="unknown", deaths=rows["deaths"].sum() / 9, population=10)
    found = findings(rows, unknown)
    assert one(found, "unknown_age_share", "deaths").value == pytest.approx(0.1)
    assert problems(found) == {("unknown_age_share", "deaths")}


def test_missing_counts(findings):
    found = findings(sound(deaths=np.where(np.arange(111) // 2 == 20, np.nan, 1)))
    assert "2 of 111 age groups, first at age 40" in one(found, "missing_groups", "deaths").finding
    assert problems(found) == {("missing_groups", "deaths")}


def test_too_many_males(findings):
    found = findings(sound("female"), sound(deaths=1.5, population=1.5))
    ratio = 150 * sound()["population"].sum() / sound("female")["population"].sum()
    assert one(found, "sex_ratio", "population").value == pytest.approx(ratio)
    assert problems(found) == {("sex_ratio", "population"), ("child_sex_ratio", "population")}


def test_swapped_sexes(findings):
    found = findings(sound("female").assign(sex="male"), sound().assign(sex="female"))
    assert "swapped" in one(found, "mortality_sex_ratio", "death rates").finding


def test_a_jump_is_measured_per_year(findings):
    found = findings(sound(period="2005-2009", deaths=5), sound(period=2010), sound(period=2011, deaths=0.6))
    changes = found.query("indicator == 'change' and subject == 'deaths'").sort_values("period")
    assert changes["value"].tolist() == pytest.approx([0, -0.4])
    assert changes["is_problem"].tolist() == [False, True]
    assert changes["finding"].iloc[1].startswith("Deaths per year fell by 40.0% since 2010.")


def test_rates_that_fall_at_old_ages(findings):
    rows = sound(deaths=np.where(np.arange(111) >= 85, 0.4, 1))
    bands = rows.groupby(rows["age"] // 5 * 5)[["deaths", "population"]].sum()
    rates = bands["deaths"] / bands["population"]
    row = one(findings(rows), "old_age_rise", "death rates")
    assert (row.ages, row.is_problem) == ("85-89", True)
    assert row.value == pytest.approx(rates[85] / rates[80])


def test_zeros_everywhere_are_no_error(findings):
    assert findings(*(sound(sex, year, deaths=0, population=0) for sex in ("female", "male") for year in (1, 2))).empty


def test_only_the_current_version_is_checked(findings):
    assert problems(findings(heaped()))
    assert not problems(findings(heaped().assign(population=1000)))


def test_luxembourg_is_all_but_clean(db):
    db.load([real_file(f"hmd/LUX/LUX.{name}_1x1.txt") for name in ("Deaths", "Exposures")])
    found = db.query("SELECT is_problem FROM lifedb.data_quality")["is_problem"]
    assert len(found) > 1000
    assert found.mean() < 0.005


def test_a_filter_on_place_reads_no_other_place(findings, sql):
    rows = heaped()
    findings(*(rows.assign(place=f"Place {number}") for number in range(600)))
    sql.execute("ANALYZE")
    query = "EXPLAIN (ANALYZE, FORMAT JSON) SELECT * FROM lifedb.data_quality WHERE place = 'Place 7'"

    def schedules_read(node):
        own = (node["Actual Rows"] + node.get("Rows Removed by Filter", 0)) * node["Actual Loops"]
        return own * (node.get("Relation Name") == "schedule") + sum(map(schedules_read, node.get("Plans", ())))

    assert 0 < schedules_read(sql.execute(query).fetchone()[0][0]["Plan"]) < 30


def test_the_command_prints_the_problems_and_counts_the_rest(findings, cli):
    findings(heaped(), sound().drop(columns="deaths"))
    ran = cli("check")
    assert "Heapland" in ran.stdout
    assert "midland" not in ran.stdout
    assert "Problems in 2 of 4 checks" in ran.stderr
    clean = json.loads(cli("check", "--place", "midland", "--all", "--format", "json").stdout)
    assert [(row["indicator"], row["is_problem"]) for row in clean] == [("myers", False), ("whipple", False)]
