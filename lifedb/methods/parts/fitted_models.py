"""What all fitted models share: their flags and parameters, and a comparison with the data afterwards."""

from collections.abc import Iterator

import numpy as np

from lifedb.methods.parts.departures import departures
from lifedb.methods.parts.steps import AnyBatch
from lifedb.values.ages import Floats, Mask
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables, Result

_HOPELESS_YEARS = 5.0
_ABOUT_CLOSURE = (
    Flag.AX_FALLBACK
    | Flag.EARLY_OPEN_GROUP
    | Flag.VERY_EARLY_OPEN_GROUP
    | Flag.BIASED_OPEN_GROUP
    | Flag.INEQUALITY_WITHHELD
    | Flag.ERRATIC_OPEN_GROUP
    | Flag.IMPLAUSIBLE_OLD_AGES
    | Flag.CLOSE_NOT_APPLIED
    | Flag.OPEN_AGE_NOT_REACHED
)


def without_closure_flags(source: AnyBatch) -> AnyBatch:
    """Drop the source's doubts about its ax and its open group, for a model that takes over neither."""
    return source.unflagged(_ABOUT_CLOSURE)


def as_parameters(values: dict[str, float]) -> dict[str, Floats]:
    """Fitted numbers in the form that a one-row batch holds them."""
    return {name: np.array([value], dtype=np.float64) for name, value in values.items()}


def departs(fitted: LifeTables, observed: LifeTables) -> Mask:
    """The rows that fit poorly by the rule of `departures`. The tables have the same rows."""
    poor = np.zeros(len(fitted), dtype=bool)
    with np.errstate(divide="ignore", invalid="ignore"):
        for departure in departures(fitted, observed):
            poor |= departure.rows
    return poor


def judged(fitted: LifeTables, observed: LifeTables, most_years: float = _HOPELESS_YEARS) -> Iterator[Result]:
    """Skip the tables that miss life expectancy by `most_years`. The runner flags those that miss by less."""
    ours = fitted.ex[:, 0]
    theirs = observed.ex[:, 0]
    hopeless = np.abs(ours - theirs) > most_years
    yield from fitted.skip(
        hopeless,
        lambda i: f"the model does not suit these data: its e{fitted.ages[0]} is {ours[i]:.1f}, theirs {theirs[i]:.1f}",
    )
    if not hopeless.all():
        yield fitted.take(~hopeless)
