"""The share of adult deaths that are registered, from two censuses and the deaths between them.

All three methods assume that this share, and each census's coverage, are the same at all adult ages. Their results
are relative to the censuses as counted. (x+) below sums from age x on.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lifedb.values.ages import Floats, Grid, Mask, sum_from
from lifedb.values.censuses import Intercensal
from lifedb.values.errors import CannotCompute

FITTED_AGES = (40, 70)  # few people migrate at these ages
YOUNGER_AGES = (15, 55)  # a second opinion, which migration does move
_OLDEST_OPEN_AGE = 85
FEWEST_POINTS = 5


class GrowthBalance(NamedTuple):
    """The points are at `ages`, and the line goes through those that are `fitted`."""

    ages: Grid
    fitted: Mask
    death_rates: Floats
    residual_rates: Floats
    intercept: Floats
    slope: Floats  # NaN unless the points rise
    census_ratio: Floats  # the first census's coverage over the second's

    @property
    def completeness(self) -> Floats:
        return 1 / self.slope


class Estimates(NamedTuple):
    balance: GrowthBalance
    by_fit: dict[str, Floats]  # ggb, seg and ggb-seg
    younger: Floats  # growth balance at YOUNGER_AGES; NaN where the data do not reach down to them


def estimate_completeness(counts: Intercensal, ages: Sequence[int] = FITTED_AGES) -> Estimates:
    """All the estimates, from counts in any groups that add up to five-year ones. e(w) = c P(w) / D(w)."""
    counts = in_five_year_groups(counts, ages)
    balance = growth_balance(counts, ages)
    open_ex = balance.completeness * np.sqrt(counts.first[:, -1] * counts.second[:, -1]) / counts.deaths[:, -1]
    by_fit = {
        "ggb": balance.completeness,
        "seg": extinct_generations(counts, ages, open_ex),
        "ggb-seg": combined(counts, ages, open_ex, balance.census_ratio),
    }
    younger = np.full(len(counts.years), np.nan)
    if counts.ages[0] < YOUNGER_AGES[0] and counts.ages[-1] > YOUNGER_AGES[1]:
        younger = growth_balance(counts, YOUNGER_AGES).completeness
    return Estimates(balance, by_fit, younger)


def fitted_ages(ages: Sequence[int]) -> Grid:
    """Every fifth age in the range."""
    return tuple(age for age in range(max(ages[0], 5), ages[1] + 1) if age % 5 == 0)


def in_five_year_groups(counts: Intercensal, ages: Sequence[int]) -> Intercensal:
    """The unbroken run of five-year groups around the range, open at 85 if the range allows."""
    points = fitted_ages(ages)
    if len(points) < FEWEST_POINTS:
        raise CannotCompute(f"the ages {ages[0]} to {ages[1]} hold fewer than five points; widen --ages")
    first, last = points[0] - 5, points[-1] + 5
    if last > counts.ages[-1]:
        top = counts.ages[-1] // 5 * 5 - 5
        advice = f"try --ages {max(top - 25, 5)}..{top}" if top >= 25 else "give --completeness"
        raise CannotCompute(f"the ages {ages[0]} to {ages[1]} reach the open group, {counts.ages[-1]}+; {advice}")
    if not set(range(first, last + 1, 5)) <= set(counts.ages):
        raise CannotCompute(
            f"completeness needs deaths and both censuses in five-year groups from {first} to {last}; "
            "choose other --ages, or give --completeness"
        )
    while first - 5 in counts.ages:
        first -= 5
    while last + 5 in counts.ages and last < _OLDEST_OPEN_AGE:
        last += 5
    return counts.regrouped(tuple(range(first, last + 1, 5)))


def growth_balance(counts: Intercensal, ages: Sequence[int], migrants: Floats | float = 0) -> GrowthBalance:
    """Generalised growth balance (Hill 1987), on five-year groups. `migrants` are net arrivals a year.

    Y = sqrt(N1(x+) N2(x+));   entries = sqrt(N1(x-5) N2(x)) / 5
    y = (entries - (N2(x+) - N1(x+)) / t + I(x+)) / Y;   d = D(x+) / Y
    slope = sd(y) / sd(d) = 1 / completeness;   census ratio = exp(intercept t)
    """
    first, second = sum_from(counts.first)[:, 1:], sum_from(counts.second)[:, 1:]
    arrivals = sum_from(migrants + np.zeros_like(counts.deaths))[:, 1:]
    lived = np.sqrt(first * second)
    entries = np.sqrt(counts.first[:, :-1] * counts.second[:, 1:]) / 5
    # The last point is dropped: the open group is wider than five years, so it does not give the entries at its age.
    residual_rates = ((entries - (second - first) / counts.years[:, None] + arrivals) / lived)[:, :-1]
    death_rates = (sum_from(counts.deaths)[:, 1:] / lived)[:, :-1]
    point_ages = counts.ages[1:-1]
    fitted = np.isin(point_ages, fitted_ages(ages))
    y, d = residual_rates[:, fitted], death_rates[:, fitted]
    rises = ((y - y.mean(axis=1, keepdims=True)) * (d - d.mean(axis=1, keepdims=True))).sum(axis=1) > 0
    slope = np.where(rises, y.std(axis=1) / d.std(axis=1), np.nan)
    intercept = y.mean(axis=1) - slope * d.mean(axis=1)
    census_ratio = np.exp(intercept * counts.years)
    return GrowthBalance(point_ages, fitted, death_rates, residual_rates, intercept, slope, census_ratio)


def extinct_generations(
    counts: Intercensal, ages: Sequence[int], open_ex: Floats, migrants: Floats | float = 0
) -> Floats:
    """Synthetic extinct generations (Bennett and Horiuchi 1981, 1984), with e the life expectancy at the open age w.

    P = sqrt(N1 N2);   r = ln(N2 / N1) / t - I / P
    n(w) = D(w) (exp(r e) - (r e)^2 / 6);   n(x) = n(x+5) exp(5 r) + D(x) exp(2.5 r)
    completeness = mean over the ages of 2.5 (n(x) + n(x+5)) / P(x)
    """
    people = np.sqrt(counts.first * counts.second)
    growth = np.log(counts.second / counts.first) / counts.years[:, None] - migrants / people
    reaching = np.empty_like(people)
    open_growth = growth[:, -1] * open_ex
    reaching[:, -1] = counts.deaths[:, -1] * (np.exp(open_growth) - open_growth**2 / 6)
    for group in reversed(range(len(counts.ages) - 1)):
        rate = growth[:, group]
        reaching[:, group] = reaching[:, group + 1] * np.exp(5 * rate) + counts.deaths[:, group] * np.exp(2.5 * rate)
    by_age = 2.5 * (reaching[:, :-1] + reaching[:, 1:]) / people[:, :-1]
    return np.asarray(by_age[:, np.isin(counts.ages[:-1], fitted_ages(ages))].mean(axis=1))


def combined(
    counts: Intercensal, ages: Sequence[int], open_ex: Floats, census_ratio: Floats, migrants: Floats | float = 0
) -> Floats:
    """Extinct generations, once growth balance has evened out the censuses (Hill, You and Choi 2009)."""
    evened = replace(counts, first=counts.first / census_ratio[:, None])
    return np.asarray(extinct_generations(evened, ages, open_ex, migrants) / np.sqrt(census_ratio))
