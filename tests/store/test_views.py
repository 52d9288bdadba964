import datetime
import hashlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lifedb.values.flags import MEANINGS, Flag
from tests.samples import ABRIDGED, counts_frame
from tests.store.view_helpers import frame


def test_deaths_are_the_current_ones_with_unknown_and_missing_kept_apart(db):
    db.load(frame([0, 1, 5], period="1929-1931", deaths=[9, 9, 9]))
    db.load(frame([0, 1, 5, "unknown"], period="1929-1931", deaths=[4, None, 30, 2]))
    assert db.rows("SELECT age, age_width, age_group, deaths, version FROM deaths ORDER BY age") == [
        (0, 1, "0", 4, 2),
        (1, 4, "1-4", None, 2),
        (5, None, "5+", 30, 2),
        (None, None, "unknown", 2, 2),
    ]
    assert db.rows("SELECT DISTINCT period, first_year, last_year, period_years, period_start FROM deaths") == [
        ("1929-1931", 1929, 1931, 3, datetime.date(1929, 1, 1))
    ]


def test_population_and_exposure_stand_in_for_each_other(db):
    db.load(frame([0, "unknown"], "Heads", period="2017-2019", population=[100, 5]))
    db.load(frame([0], "Years", period="2017-2019", exposure=[600]))
    db.load(frame([0, 1, 5], "Both", population=[10, 40, 900]), frame([0, 5, 50], "Both", exposure=[51, 600, 290]))
    assert db.rows(
        "SELECT place, age_group, population, exposure, exposure_basis FROM populations ORDER BY 1, age"
    ) == [
        ("Both", "0-4", 50, 51, "exposure"),
        ("Both", "5+", 900, 890, "exposure"),
        ("Heads", "0+", 100, 300, "population"),
        ("Heads", "unknown", 5, 15, "population"),
        ("Years", "0+", 200, 600, "exposure"),
    ]


def test_dated_counts_keep_their_day_and_give_an_exposure(db):
    for year, people in ((2019, [100, 1000, 10]), (2020, [120, 1100, 30])):
        db.load(frame([0, 5, "unknown"], period=year, population=people), date=f"{year}-01-01")
    db.load(frame([0, 5], "Census", period=2020, population=[7, 70]), date="2020-03-15")
    found = db.rows(
        "SELECT place, period, population, exposure, counted_on::text FROM populations"
        " WHERE age IS DISTINCT FROM 5 ORDER BY place, period, age"
    )
    assert found == [
        ("Census", "2020", 7, 7, "2020-03-15"),
        ("Utopia", "2019", 100, 110, "2019-01-01"),
        ("Utopia", "2019", 10, 20, "2019-01-01"),
        ("Utopia", "2020", 120, None, "2020-01-01"),
        ("Utopia", "2020", 30, None, "2020-01-01"),
    ]


def test_death_rates_meet_on_shared_ages(db):
    db.load(frame([0, 1, 2, 3, 4, 5, 10, 15, 20, 30], period="2018-2019", deaths=[5, 4, 3, 2, 1, 1, None, 0, 8, 9]))
    db.load(frame([0, 5, 15, 20, 25], period="2018-2019", population=[500, 900, 0, 30, 70]))
    assert db.rows("SELECT age_group, deaths, population, exposure, mx FROM death_rates ORDER BY age") == [
        ("0-4", 15, 500, 1000, 0.015),
        ("5-14", None, 900, 1800, None),
        ("15-19", 0, 0, 0, None),
        ("20+", 17, 100, 200, 0.085),
    ]


@pytest.mark.parametrize("ages", [ABRIDGED, tuple(range(101))], ids=["abridged", "complete"])
def test_derived_columns_follow_the_textbook(db, ages):
    counts = counts_frame(ages=ages)
    db.load(counts)
    db.compute()
    table = db.show()
    lived, above = table["person_years"].to_numpy(), table["person_years_above"].to_numpy()
    assert_allclose(table["mx"], counts["deaths"] / counts["population"], rtol=1e-12)
    assert_allclose(table["dx"], -np.diff(table["lx"], append=0), rtol=1e-9)
    assert_allclose(table["px"], 1 - table["qx"])
    assert_allclose(lived, table["dx"] / table["mx"], rtol=1e-12)
    assert_allclose(above, lived[::-1].cumsum()[::-1], rtol=1e-12)
    ratios = [*(lived[1:-1] / lived[:-2]), above[-1] / above[-2], np.nan]
    if ages == ABRIDGED:
        ratios[:2] = lived[:2].sum() / 500_000, lived[2] / lived[:2].sum()
    assert_allclose(table["survival_ratio"], ratios, rtol=1e-12)


def test_no_survival_ratio_between_unequal_widths(db):
    db.load(counts_frame(ages=(0, 15, 30, 50, 70, 85)))
    db.compute()
    assert db.show()["survival_ratio"].notna().tolist() == [True, False, True, False, True, False]


def test_the_period_before_has_the_same_length_if_there_is_one(db):
    db.load(counts_frame(years=["1980-1984", 1990, "1989-1991", "1990-1992", 1995, "1993-1995", 2019]))
    db.load(counts_frame(years=[2010]).drop(columns="population"))
    db.compute()
    found = db.query("SELECT * FROM period_changes").set_index("period")
    assert found["previous_period"].fillna("").to_dict() == {
        "1980-1984": "",
        "1989-1991": "1980-1984",
        "1990": "1980-1984",
        "1990-1992": "1980-1984",
        "1993-1995": "1990-1992",
        "1995": "1990",
        "2019": "1995",
    }
    tables = db.summaries().set_index("period")
    for period, before, years in (("2019", "1995", 24), ("1990-1992", "1980-1984", 9)):
        for name in ("e0", "e65"):
            change = tables.at[period, name] - tables.at[before, name]
            assert found.at[period, f"previous_{name}"] == tables.at[before, name]
            assert_allclose(
                found.loc[period, [f"{name}_change", f"{name}_change_per_year"]].tolist(), [change, change / years]
            )
        errors = (tables["e0_upper"] - tables["e0"])[[period, before]] / 1.959964
        assert found.at[period, "e0_change_se"] == pytest.approx(np.hypot(*errors))


def test_a_change_is_significant_only_beyond_its_error(db):
    counts = counts_frame()
    db.load(pd.concat([counts.assign(period=2000), counts.assign(period=2001), counts_frame(years=[2030])]))
    db.compute()
    assert db.rows("SELECT is_significant FROM period_changes ORDER BY first_year") == [(None,), (False,), (True,)]


def test_lineage_leads_to_files_tables_and_standards(db, tmp_path):
    path, counts = tmp_path / "counts.csv", counts_frame()
    counts.to_csv(path, index=False)
    db.seed(examples=False)
    db.load(path)
    db.compute()
    db.compute("brass", standard="brass-general")
    db.load(counts.drop(columns="population").assign(deaths=counts["deaths"] + 1))
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    assert db.rows("SELECT method, input_kind, input_name, input_is_current, sha256 FROM lineage ORDER BY 1, 2") == [
        ("brass", "standard", "brass-general", True, None),
        ("brass", "table", "direct", True, None),
        ("direct", "deaths", None, False, digest),
        ("direct", "population", None, True, digest),
    ]
    assert db.rows("SELECT method, is_stale, is_preferred FROM summaries_by_method ORDER BY 1") == [
        ("brass", True, False),
        ("direct", True, True),
    ]
    assert db.rows("SELECT new, revised FROM loads ORDER BY load_id") == [(2, 0), (0, 1)]
    assert db.rows("SELECT method, tables FROM runs ORDER BY run_id") == [("direct", 1), ("brass", 1)]
    assert {"alpha", "beta"} <= set(db.query("SELECT parameter FROM model_parameters")["parameter"])


def test_flags_and_skips_are_explained(db):
    db.load(frame([0, 50, 80], deaths=[2, 20, 50], population=[2000, 1000, 300]))
    db.load(frame([0, 50, 80], period=2020, deaths=5))
    db.compute()
    flags = dict(db.rows("SELECT flag, meaning FROM flags"))
    assert flags["few_deaths"] == MEANINGS[Flag.FEW_DEATHS]
    assert set(db.summaries()["flags"][0].split(", ")) == set(flags)
    ((period, reason),) = db.rows("SELECT period, reason FROM skipped")
    assert (period, reason[:13]) == ("2020", "no population")


def test_a_fit_is_set_against_the_deaths(db):
    counts = counts_frame(ages=range(101))
    db.load(counts)
    db.compute("whittaker")
    fit = db.query("SELECT * FROM graduation_fits JOIN life_tables USING (age) ORDER BY age")
    used = counts.set_index("age").loc[fit["age"]]
    observed, expected = used["deaths"].to_numpy(), used["population"].to_numpy() * fit["mx"].to_numpy()
    assert_allclose(fit[["observed", "expected"]].T, [observed, expected], rtol=1e-9)
    assert_allclose(fit["deviance"], 2 * (observed * np.log(observed / expected) - observed + expected), atol=1e-7)
    assert_allclose(fit["chi_square"], (observed - expected) ** 2 / expected, atol=1e-7)
