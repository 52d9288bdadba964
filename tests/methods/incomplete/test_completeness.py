from dataclasses import replace

import numpy as np
import pytest

from lifedb.methods.incomplete.completeness import combined, estimate_completeness, extinct_generations, growth_balance
from lifedb.values.censuses import Intercensal
from lifedb.values.errors import CannotCompute
from tests.support import peer


def example(place):
    """The counts, and the yearly migrants."""
    rows = peer("completeness_input").query("place == @place")
    first, second, deaths, migrants = (
        rows[[name]].to_numpy(dtype=float).T for name in ("census1", "census2", "deaths", "migrants")
    )
    years = rows["years"].to_numpy()[:1]
    counts = Intercensal(
        ages=tuple(rows["age"].tolist()), first=first, second=second, deaths=deaths / years, years=years
    )
    return counts, migrants / years


@pytest.mark.parametrize("case", list(peer("completeness_expected").itertuples()), ids=lambda case: str(case.Index))
def test_the_three_methods_agree_with_ddm(case):
    counts, migrants = example(case.place)
    migrants = migrants if case.uses_migrants == "yes" else 0
    ages, open_ex = (case.from_age, case.to_age), np.array([5.0])
    balance = growth_balance(counts, ages, migrants)
    ratio = balance.census_ratio
    ours = {
        "intercept": balance.intercept,
        "slope": balance.slope,
        "census_ratio": ratio,
        "ggb": balance.completeness * np.sqrt(np.minimum(ratio, 1 / ratio)),
        "seg": extinct_generations(counts, ages, open_ex, migrants),
        "ggb_seg": combined(counts, ages, open_ex, ratio, migrants) * np.sqrt(ratio),
    }
    for name, value in ours.items():
        assert value[0] == pytest.approx(getattr(case, name), abs=1e-11), name


def stable_population(growth, completeness, second_coverage=1.0):
    """Gompertz mortality and steady growth, in single years to 100+."""
    age = np.arange(0.005, 120, 0.01)
    force = 0.002 + 0.00005 * np.exp(0.095 * age)
    people = 1000 * np.exp(-growth * age - np.cumsum(force) * 0.01)
    first, deaths = (np.add.reduceat(values, range(0, 10001, 100))[None, :] for values in (people, people * force))
    return Intercensal(
        ages=tuple(range(101)),
        first=first,
        second=first * np.exp(10 * growth) * second_coverage,
        deaths=deaths * np.exp(5 * growth) * completeness,
        years=np.array([10.0]),
    )


@pytest.mark.parametrize("growth", [0, 0.025])
def test_all_three_find_the_completeness_of_a_stable_population(growth):
    for found in estimate_completeness(stable_population(growth, 0.7)).by_fit.values():
        assert found[0] == pytest.approx(0.7, abs=0.025)


def test_a_short_census_misleads_only_extinct_generations():
    even, short = (estimate_completeness(stable_population(0.02, 0.7, coverage)) for coverage in (1, 0.95))
    assert short.balance.census_ratio / even.balance.census_ratio == pytest.approx(1 / 0.95, abs=0.001)
    for fit in ("ggb", "ggb-seg"):
        assert short.by_fit[fit] == pytest.approx(even.by_fit[fit] / np.sqrt(0.95), abs=0.003)
    assert short.by_fit["seg"] < even.by_fit["seg"] - 0.04


def test_points_that_do_not_rise_give_no_completeness():
    counts, _ = example("Mozambique")
    deaths = np.zeros_like(counts.deaths)
    deaths[:, 8] = 1000  # the death rate above x then falls with x
    assert np.isnan(growth_balance(replace(counts, deaths=deaths), (40, 70)).completeness).all()


def test_ages_that_do_not_suit_are_refused_with_a_remedy():
    counts, _ = example("Mozambique")
    with pytest.raises(CannotCompute, match=r"reach the open group, 65\+; try --ages 35..60"):
        estimate_completeness(counts.regrouped(tuple(range(0, 70, 5))))
    with pytest.raises(CannotCompute, match="five-year groups from 35 to 75"):
        estimate_completeness(counts.regrouped(tuple(range(0, 90, 10))))
