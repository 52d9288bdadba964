"""Salvia's decompositions of the deaths of a life table, given his kind of split between the components.

Deaths are per million born, by single years from birth. The last is that of the open group.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lifedb.methods.graduation import charlier_series
from lifedb.methods.graduation.from_curve import YEARS
from lifedb.values.ages import Floats
from lifedb.values.errors import CannotCompute

Split = Mapping[int, Mapping[int, float]]  # deaths by component, and by the first age of a group

_LAST_GROUP = 100
_YOUNGEST_LAST_GROUP = 90
_UNSHARED_BELOW = 15  # the second component does not yield to the first in these groups
_GRAM_SECOND_END = 60
_POISSON_SECOND_END = 55
_CHILDHOOD = 10
_INFANCY = 4
_CONSTANTS_FROM_SPLIT = 14


@dataclass(frozen=True)
class Decomposition:
    """The deaths of each component over `YEARS`, on one scale, and the constants behind them."""

    components: tuple[Floats, ...]
    parameters: dict[str, float]
    free_parameters: int


def gram_from_split(dx: Floats, split: Split) -> Decomposition:
    """Two Gram-Charlier curves, for old and for young adults, and a power of age in their place below 10."""
    centres, grouped = _in_fives(dx)
    old = charlier_series.fit_gram_charlier(*_old_deaths(centres, grouped, split[1]))
    young = charlier_series.fit_gram_charlier(*_young_deaths(centres, grouped, old, split.get(2, {}), _GRAM_SECOND_END))
    intercept, slope = charlier_series.fit_childhood_line(dx[:_CHILDHOOD])
    child = YEARS < _CHILDHOOD
    components = (
        old(YEARS) * ~child,
        young(YEARS) * ~child,
        10**intercept * charlier_series.childhood_time(YEARS) ** slope * child,
    )
    constants = _numbered(old, young) | {"intercept_3": intercept, "slope_3": slope}
    return Decomposition(_until_first_ends(components), constants, _CONSTANTS_FROM_SPLIT)


def poisson_from_split(dx: Floats, split: Split) -> Decomposition:
    """Four Poisson-Charlier curves: old age, young adults, childhood and infancy."""
    centres, grouped = _in_fives(dx)
    old = charlier_series.fit_poisson_charlier(*_old_deaths(centres, grouped, split[1]), origin=centres[-1], h=-5)
    young_deaths = _young_deaths(centres, grouped, old, split.get(2, {}), _POISSON_SECOND_END)
    young = charlier_series.fit_poisson_charlier(*young_deaths, origin=centres[0], h=5)
    ages = YEARS[:_CHILDHOOD]
    left = dx[:_CHILDHOOD] - young(ages)
    child = charlier_series.fit_poisson_moments(_overridden(ages, left, split.get(3, {})))
    infant = charlier_series.fit_poisson_moments((left - child(ages))[:_INFANCY])
    curves = (old, young, child, infant)
    components = tuple(curve(YEARS) for curve in curves)
    return Decomposition(_until_first_ends(components), _numbered(*curves), _CONSTANTS_FROM_SPLIT)


def _in_fives(dx: Floats) -> tuple[Floats, Floats]:
    """The middle ages of the groups 0-4, 5-9, ..., and their deaths."""
    if len(dx) <= _YOUNGEST_LAST_GROUP:
        raise CannotCompute(f"a given split needs deaths by single years up to age {_YOUNGEST_LAST_GROUP} at least")
    starts = np.arange(0, min(len(dx), _LAST_GROUP + 1), 5)
    return YEARS[starts + 2], np.add.reduceat(dx, starts)


def _old_deaths(centres: Floats, grouped: Floats, given: Mapping[int, float]) -> tuple[Floats, Floats]:
    """The middle ages and deaths of the first component: those of the split, and all deaths in the later groups."""
    used = centres > min(given)
    return centres[used], _overridden(centres - 2, grouped, given)[used]


def _young_deaths(
    centres: Floats,
    grouped: Floats,
    old: charlier_series.GramCharlier | charlier_series.PoissonCharlier,
    given: Mapping[int, float],
    end: int,
) -> tuple[Floats, Floats]:
    """The same for the second component, up to `end`: those of the split, and elsewhere what the first leaves."""
    left = grouped - charlier_series.five_year_sums(old, centres) * (centres > _UNSHARED_BELOW)
    return centres[centres < end], _overridden(centres - 2, left, given)[centres < end]


def _overridden(starts: Floats, deaths: Floats, given: Mapping[int, float]) -> Floats:
    return np.array([given.get(int(start), value) for start, value in zip(starts, deaths, strict=True)])


def _until_first_ends(components: tuple[Floats, ...]) -> tuple[Floats, ...]:
    """Stop all components where that of old age reaches zero: the tails of the others are not mortality."""
    old = components[0]
    ended = np.logical_or.accumulate((old <= 0) & (old.argmax() < YEARS))
    return tuple(part * ~ended for part in components)


def _numbered(*curves: charlier_series.GramCharlier | charlier_series.PoissonCharlier) -> dict[str, float]:
    return {
        f"{name}_{number}": float(value)
        for number, curve in enumerate(curves, start=1)
        for name, value in curve._asdict().items()
    }
