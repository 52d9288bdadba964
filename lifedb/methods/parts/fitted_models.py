"""What all fitted models share: their flags and parameters, and a comparison with the data afterwards."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifedb.methods.parts.steps import AnyBatch
from lifedb.values.ages import Floats, Mask, positions, shared
from lifedb.values.flags import Flag
from lifedb.values.life_tables import RADIX, LifeTables, Result

_POOR_YEARS = 1.0
_POOR_SURVIVORS = 0.03 * RADIX
_HOPELESS_YEARS = 5.0
_ABOUT_CLOSURE = Flag.AX_FALLBACK | Flag.EARLY_OPEN_GROUP | Flag.IMPLAUSIBLE_OLD_AGES | Flag.CLOSE_NOT_APPLIED


def without_closure_flags(source: AnyBatch) -> AnyBatch:
    """Drop the source's doubts about its ax and its open group, for a model that takes over neither."""
    return replace(source, flags=source.flags & ~int(_ABOUT_CLOSURE))


def as_parameters(values: dict[str, float]) -> dict[str, Floats]:
    """Fitted numbers in the form that a one-row batch holds them."""
    return {name: np.array([value], dtype=np.float64) for name, value in values.items()}


def departs(fitted: LifeTables, observed: LifeTables) -> Mask:
    """The rows that miss life expectancy by over a year, or survivors at some age by 3% of the radix.

    Both have the same rows and start at the same age.
    """
    ages = shared(fitted.ages, observed.ages)
    gaps = fitted.lx[:, positions(fitted.ages, ages)] - observed.lx[:, positions(observed.ages, ages)]
    years = np.abs(fitted.ex[:, 0] - observed.ex[:, 0])
    return np.asarray(~(years <= _POOR_YEARS) | (np.abs(gaps).max(axis=1) > _POOR_SURVIVORS))


def judged(fitted: LifeTables, observed: LifeTables, most_years: float = _HOPELESS_YEARS) -> Iterator[Result]:
    """Flag the tables that depart from the data, and skip those that miss life expectancy by `most_years`."""
    ours, theirs, age = fitted.ex[:, 0], observed.ex[:, 0], fitted.ages[0]
    hopeless = np.abs(ours - theirs) > most_years
    yield from fitted.skip(
        hopeless,
        lambda i: f"the model does not suit these data: its e{age} is {ours[i]:.1f}, theirs {theirs[i]:.1f}",
    )
    if not hopeless.all():
        yield fitted.flagged(Flag.POOR_FIT, departs(fitted, observed)).take(~hopeless)
