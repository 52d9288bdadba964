import numpy as np
import pandas as pd
import pytest

from lifedb.values.summaries import summarise
from tests.methods.peer_examples import FIVE_YEARS_TO_85, hmd_counts
from tests.samples import ABRIDGED, direct_table, gompertz_counts
from tests.support import DATA, peer


def figures(table):
    return {name: values[0] for name, values in summarise(table).items()}


def test_inequality_matches_lifeineq():
    case = peer("complete_inequality")
    found = figures(direct_table(tuple(case.age), case.deaths, case.population, "male"))
    assert found["e_dagger"] == pytest.approx(case.edagger[0], abs=1e-10)
    assert found["gini"] == pytest.approx(case.gini[0], abs=1e-10)
    assert found["q15_60"] == pytest.approx(1 - case.lx[60] / case.lx[15])
    assert found["median_age"] == pytest.approx(np.interp(0.5, case.lx[::-1], case.age[::-1]))


@pytest.mark.parametrize(("ages", "tolerance"), [(tuple(range(111)), 0.05), ((*ABRIDGED, 95, 100), 0.5)])
def test_the_mode_is_that_of_gompertzs_law(ages, tolerance):
    # With mu = c + a exp(b x), deaths peak where mu squared is b (mu - c).
    mu = (0.1 + np.sqrt(0.1**2 - 4 * 0.1 * 0.0002)) / 2
    mode = np.log((mu - 0.0002) / 0.00002) / 0.1
    assert figures(direct_table(ages, *gompertz_counts(ages)))["modal_age"] == pytest.approx(mode, abs=tolerance)


def test_what_the_ages_do_not_allow_is_missing():
    ages = tuple(range(20, 80, 10))
    assert np.isnan(list(figures(direct_table(ages, *gompertz_counts(ages))).values())).all()


@pytest.mark.parametrize("year", [1950, 1980, 2000, 2019])
@pytest.mark.parametrize(("code", "sex"), [("ESP", "female"), ("JPN", "female"), ("USA", "male")])
def test_a_table_cut_at_85_gives_the_inequality_of_the_whole(code, sex, year):
    _, counts = hmd_counts(code, sex, year)
    whole = direct_table(counts.ages, counts.deaths[0], counts.exposure[0], sex)
    assert_same_lifespans(figures(whole.regrouped(FIVE_YEARS_TO_85)), figures(whole))


@pytest.mark.parametrize("level", [0.5, 1, 2])
def test_an_open_group_goes_on_ageing(level):
    ages = tuple(range(111))
    whole = direct_table(ages, *gompertz_counts(ages, level=level))
    assert_same_lifespans(figures(whole.regrouped(ages[:86])), figures(whole))


def assert_same_lifespans(cut, whole):
    assert cut["gini"] == pytest.approx(whole["gini"], abs=0.001)
    assert cut["e_dagger"] == pytest.approx(whole["e_dagger"], abs=0.25)
    assert cut["median_age"] == pytest.approx(whole["median_age"], abs=0.3)


def test_inequality_is_withheld_where_the_open_group_is_far_off_or_holds_too_many():
    case = pd.read_csv(DATA / "cases" / "tables" / "c05-long-lived-85.csv")
    found = figures(direct_table(tuple(case.age), case.deaths, case.population))
    assert np.isnan([found["gini"], found["e_dagger"], found["median_age"]]).all()
    early = figures(direct_table(ABRIDGED, *gompertz_counts(level=2), open_age=75, close="calibrated"))
    assert np.isnan([early["gini"], early["e_dagger"]]).all()
    assert early["median_age"] < 75
