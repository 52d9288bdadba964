import numpy as np
import pandas as pd
import pytest

from lifedb.methods.ungrouping import beers
from lifedb.values.ages import regroup
from tests.methods.paper_examples import (
    CENSUSES,
    as_she_projected,
    at,
    flags,
    mexico,
    modern_counts,
    printed,
    reason,
    table,
    table_of,
)
from tests.support import DATA

FIVES = (0, 1, *range(5, 81, 5))
PROJECTED = {sex: as_she_projected(sex, list(range(1985, 2011, 5))) for sex in ("male", "female")}


@pytest.mark.parametrize(("own", "panel"), list(enumerate([beers.FIRST_PANEL, beers.SECOND_PANEL, beers.MIDDLE_PANEL])))
def test_the_panels_keep_totals_and_levels(own, panel):
    assert panel.sum(axis=1) == pytest.approx([0.2] * 5)
    assert panel.sum(axis=0) == pytest.approx(np.eye(5)[own])


def test_her_split_of_the_person_years():
    for (sex, year), rows in printed("mexico-beers-Lx").groupby(["sex", "year"]):
        totals = regroup(PROJECTED[sex][year].person_years[0], FIVES, tuple(range(0, 81, 5)))[:-1]
        assert beers.beers_split(totals)[rows.age] == pytest.approx(rows.Lx, abs=1)


def test_the_complete_table_of_males_in_1980():
    source = mexico("male", 1980)
    ours = table("single-years", source)
    assert at(ours, "lx", 2, 6, 42, 79) == pytest.approx([93625.11, 92780.52, 82233.84, 31935.24], abs=0.01)
    assert at(ours, "person_years", 0, 80) == pytest.approx(at(source, "person_years", 0, 80))


def test_all_mexican_tables_are_valid_where_hers_are_not():
    sources = [mexico(sex, year) for sex in ("male", "female", "both") for year in CENSUSES]
    for source in (*sources, *PROJECTED["male"].values(), *PROJECTED["female"].values()):
        ours = table("single-years", source)
        assert flags(ours) - flags(source) == {"split_groups"}
        assert (ours.qx > 0).all()
        assert (np.diff(ours.qx[0, 35:]) > 0).all()
        assert at(ours, "lx", *FIVES) == pytest.approx(source.lx[0], abs=1e-8)


def test_a_complete_table_comes_back():
    rows = printed("buenos-aires-graduated").query("method == 'poisson-charlier'")
    whole = table_of(rows.age, rows.lx)
    ours = table("single-years", whole.regrouped(FIVES))
    assert ours.lx[0] == pytest.approx(whole.lx[0, :81], rel=0.0012)
    assert ours.qx[0, 30:80] == pytest.approx(whole.qx[0, 30:80], rel=0.002)
    assert ours.qx[0, 1:30] == pytest.approx(whole.qx[0, 1:30], rel=0.15)


def test_jagged_tables_keep_their_knots_and_never_rise():
    random = np.random.default_rng(5)
    qx = random.uniform(0, 0.4, (500, 17)) * (random.random((500, 17)) > 0.2)
    lx = np.hstack([np.ones((500, 1)), (1 - qx).cumprod(axis=1)])
    yearly, fell_back = beers.complete_survivors(FIVES, lx)
    assert yearly[:, FIVES] == pytest.approx(lx)
    assert (np.diff(yearly) <= 1e-15).all()
    assert 0 < fell_back.sum() < 500


def test_single_years_are_regrouped_from_age_5():
    source = table("direct", modern_counts())
    ours = table("single-years", source)
    assert {"regrouped", "split_groups"} <= flags(ours)
    assert ours.qx[0, :5] == pytest.approx(source.qx[0, :5])
    assert at(ours, "ex", 0) == pytest.approx(at(source, "ex", 0), abs=0.005)
    assert ours.ex_se is None


def test_the_oldest_ages_rise_and_do_not_wave():
    case = pd.read_csv(DATA / "cases" / "tables" / "c04-abridged-to-100.csv")
    source = table_of(case.age, 1e5 * np.append(1, np.cumprod(1 - case.qx[:-1])))
    ours = table("single-years", source)
    assert ours.qx[0, 95:100] == pytest.approx([0.310, 0.325, 0.340, 0.355, 0.369], rel=0.02)
    assert (np.diff(ours.qx[0, 60:]) > 0).all()
    assert at(ours, "lx", *source.ages) == pytest.approx(source.lx[0])
    formerly = table("single-years", source, old_ages="beers")
    assert formerly.qx[0, 95:100] == pytest.approx([0.252, 0.218, 0.207, 0.287, 0.622], abs=0.001)


def test_a_table_that_starts_inside_a_group():
    source = table("direct", modern_counts((18, *range(20, 91, 5))))
    ours = table("single-years", source)
    assert ours.ages == tuple(range(18, 91))
    assert at(ours, "lx", *source.ages) == pytest.approx(source.lx[0])


@pytest.mark.parametrize(
    ("ages", "why"),
    [
        (range(0, 86, 5), "infants"),
        ((0, 1, *range(5, 86, 10)), "has 5-14"),
        (range(65, 86, 5), "at least five"),
    ],
)
def test_grids_that_cannot_be_split(ages, why):
    assert why in reason("single-years", table("direct", modern_counts(ages)))
