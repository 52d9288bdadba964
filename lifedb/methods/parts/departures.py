"""The one rule for a poor fit: where a fitted table departs from the observed one, and by how much."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifedb.methods.parts.chance import at_least, at_most
from lifedb.values.ages import Floats, Mask, positions, shared, sum_from
from lifedb.values.life_tables import RADIX, LifeTables

_YEARS = 1.0
_INFANT_RATIO = 1.5
_OLD_AGE_RATIOS = {80: 1.3, 85: 1.3, 90: 1.3, 95: 2.0}  # of ex; by 95 the stated ages are themselves in doubt
_SURVIVORS = 0.03
_SURVIVORS_BY_CHANCE = 1.5  # over the root of all deaths, as in Kolmogorov's test
_DEATHS_BEHIND_A_TABLE = 20_000  # where the counts are unknown: those of a population of about two million


class Departure(NamedTuple):
    rows: Mask
    describe: Callable[[int], str]


def departures(fitted: LifeTables, observed: LifeTables, deaths: Floats | None = None) -> list[Departure]:
    """Life expectancy off by over a year; or, beyond chance, q0 by half, old people's ex by 30%, or survivors by 3%.

    The tables have the same rows. `deaths` are those behind `observed`, on its ages.
    """
    ages = shared(fitted.ages, observed.ages)
    if not ages:
        return []
    if deaths is None:
        deaths = observed.dx * (_DEATHS_BEHIND_A_TABLE / RADIX)
    found = [_life_expectancy(fitted, observed, ages[0])]
    if ages[:2] == (0, 1):
        found.append(_infants(fitted, observed, deaths[:, 0]))
    found += [_old_people(fitted, observed, age, deaths) for age in _OLD_AGE_RATIOS if age in ages]
    return [*found, _survivors(fitted, observed, deaths.sum(axis=1))]


def _ex(tables: LifeTables, age: int) -> Floats:
    return tables.ex[:, tables.ages.index(age)]


def _life_expectancy(fitted: LifeTables, observed: LifeTables, age: int) -> Departure:
    ours = _ex(fitted, age)
    theirs = _ex(observed, age)
    return Departure(~(np.abs(ours - theirs) <= _YEARS), lambda i: f"e{age} is {ours[i]:.1f} against {theirs[i]:.1f}")


def _infants(fitted: LifeTables, observed: LifeTables, deaths: Floats) -> Departure:
    ours = fitted.qx[:, 0]
    theirs = observed.qx[:, 0]
    return Departure(
        _is_far(deaths * ours / theirs, deaths, _INFANT_RATIO), lambda i: f"q0 is {ours[i]:.2g} against {theirs[i]:.2g}"
    )


def _old_people(fitted: LifeTables, observed: LifeTables, age: int, deaths: Floats) -> Departure:
    ours = _ex(fitted, age)
    theirs = _ex(observed, age)
    above = sum_from(deaths)[:, observed.ages.index(age)]
    return Departure(
        _is_far(above * theirs / ours, above, _OLD_AGE_RATIOS[age]),
        lambda i: f"e{age} is {ours[i]:.1f} against {theirs[i]:.1f}",
    )


def _is_far(expected: Floats, deaths: Floats, ratio: float) -> Mask:
    """Both must hold: large populations fail any test of significance, and small ones any of closeness."""
    too_few = expected < np.minimum(deaths / ratio, at_least(deaths))
    return np.asarray(too_few | (expected > np.maximum(deaths * ratio, at_most(deaths))))


def _survivors(fitted: LifeTables, observed: LifeTables, deaths: Floats) -> Departure:
    ages = shared(fitted.ages, observed.ages)
    ours, theirs = (tables.lx[:, positions(tables.ages, ages)] for tables in (fitted, observed))
    ours = ours / ours[:, :1]
    theirs = theirs / theirs[:, :1]
    gaps = np.abs(ours - theirs)
    worst = gaps.argmax(axis=1)
    return Departure(
        gaps.max(axis=1) > np.maximum(_SURVIVORS, _SURVIVORS_BY_CHANCE / np.sqrt(deaths)),
        lambda i: f"{ours[i, worst[i]]:.0%} reach age {ages[worst[i]]} against {theirs[i, worst[i]]:.0%}",
    )
