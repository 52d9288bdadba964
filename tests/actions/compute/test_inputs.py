"""How stored schedules become the counts of a table."""

import numpy as np
import pandas as pd
import pytest

import lifedb
from tests.samples import ABRIDGED, counts_frame

KEYS = ["place", "sex", "period", "age"]
FRAME = counts_frame()
DEATHS, PEOPLE = FRAME[[*KEYS, "deaths"]], FRAME[[*KEYS, "population"]]


def rates(db, **choice):
    return db.show(**choice).mx.to_numpy()


def flags(db):
    return db.summaries()["flags"][0]


def test_deaths_wait_for_their_population(db):
    db.load(DEATHS)
    report = db.compute()
    assert report.all_skipped
    assert db.rows("select reason from skipped") == [("no population or exposure is loaded for this period",)]
    db.load(PEOPLE)
    assert db.compute().written == 1
    assert db.rows("select * from skipped") == []


def test_a_population_counts_once_for_each_year_of_its_period(db):
    db.load(FRAME.assign(period="2018-2020"))
    db.compute()
    np.testing.assert_allclose(rates(db), FRAME.deaths / (3 * FRAME.population))


def test_exposure_outranks_population_and_makes_the_table_stale(db):
    db.load(FRAME)
    db.compute()
    assert db.load(FRAME[KEYS].assign(exposure=FRAME.population / 2)).stale == 1
    db.refresh()
    np.testing.assert_allclose(rates(db), 2 * FRAME.deaths / FRAME.population)


def test_grids_that_do_not_nest_meet_on_their_shared_ages(db):
    db.load(
        counts_frame(ages=(0, 1, 10, *range(15, 90, 5)))[[*KEYS, "deaths"]],
        counts_frame(ages=range(0, 105, 5))[[*KEYS, "population"]],
    )
    db.compute()
    assert list(db.show().age) == [0, 10, *range(15, 90, 5)]
    assert flags(db) == "no_infant_group, grids_differ, biased_open_group"


def test_both_sexes_are_pooled_unless_a_total_is_loaded(db):
    frame = counts_frame(sexes=["female", "male"])
    db.load(frame)
    db.compute()
    total = frame.groupby("age")[["deaths", "population"]].sum()
    np.testing.assert_allclose(rates(db, sex="both"), total.deaths / total.population)
    assert db.load(DEATHS.assign(sex="both", deaths=total.deaths.to_numpy() + 1)).stale == 1
    db.refresh()
    np.testing.assert_allclose(rates(db, sex="both"), (total.deaths + 1) / total.population)


def test_pooling_makes_rolling_periods_of_consecutive_years(db):
    frame = counts_frame(years=[2015, 2017, 2018, 2019, 2020])
    db.load(frame)
    db.compute("direct", pool=3)
    assert list(db.summaries().period) == ["2017-2019", "2018-2020"]
    total = frame[frame.period >= 2018].groupby("age")[["deaths", "population"]].sum()
    np.testing.assert_allclose(rates(db, period="2018-2020"), total.deaths / total.population)


def test_a_missing_count_is_never_taken_as_zero(db):
    db.load(FRAME.assign(deaths=FRAME.deaths.where(FRAME.age != 90)))
    (skip,) = db.compute().skipped
    assert skip.reason.startswith("deaths are missing at ages 90+")
    assert db.compute("direct", open_age=85).all_skipped


def test_deaths_of_unknown_age_are_spread_and_flagged(db):
    unknown = DEATHS.head(1).assign(age="unknown", deaths=FRAME.deaths.sum() / 10)
    db.load(pd.concat([DEATHS, unknown]), PEOPLE)
    db.compute()
    np.testing.assert_allclose(rates(db), 1.1 * FRAME.deaths / FRAME.population)
    assert flags(db) == "unknown_ages_spread"


def test_given_rates_fill_the_ages_below_the_counts(db):
    young = FRAME.head(2)[KEYS].assign(qx=[0.03, np.nan], mx=[0.5, 0.002], ax=[0.2, np.nan])
    db.load(FRAME[FRAME.age >= 5])
    db.compute()
    assert db.summaries().e0.isna().all()
    assert db.load(young).stale == 1
    db.refresh()
    table = db.show()
    assert tuple(table.age) == ABRIDGED
    assert (table.qx[0], table.ax[0], table.mx[1]) == pytest.approx((0.03, 0.2, 0.002))
    assert flags(db) == "given_young_ages"


def test_counts_of_1_january_become_exposures_and_follow_revisions(db):
    def count(year, factor):
        return db.load(PEOPLE.assign(period=year, population=PEOPLE.population * factor), date=f"{year}-01-01")

    db.load(DEATHS)
    count(2019, 1)
    assert "start of this year only" in db.compute().skipped[0].reason
    count(2020, 1.2)
    db.compute()
    np.testing.assert_allclose(rates(db), FRAME.deaths / (1.1 * FRAME.population))
    assert flags(db) == ""
    assert count(2020, 1.4).stale == 1
    db.refresh()
    np.testing.assert_allclose(rates(db), FRAME.deaths / (1.2 * FRAME.population))
    assert db.verify().ok


def test_two_censuses_are_interpolated_and_flagged(db):
    db.load(DEATHS)
    for year, factor in ((2010, 1), (2020, 2)):
        db.load(PEOPLE.assign(period=year, population=PEOPLE.population * factor), date=f"{year}-07-02")
    db.compute()
    np.testing.assert_allclose(rates(db), FRAME.deaths / (1.9 * FRAME.population), rtol=1e-3)
    assert "interpolated_exposure" in flags(db)


def test_nothing_to_compute_is_an_error_that_says_what_is_needed(db):
    db.load(FRAME)
    with pytest.raises(lifedb.NotFound, match="given mx, qx or lx"):
        db.compute("published")
    with pytest.raises(lifedb.NotFound, match="Did you mean 'Utopia'"):
        db.compute(place="Utopai")
