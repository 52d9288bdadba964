import numpy as np
import pytest

from lifedb.values.summaries import summarise
from tests.samples import ABRIDGED, direct_table, gompertz_counts
from tests.support import peer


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
