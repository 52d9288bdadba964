"""Choosing among several fits of one model to one population."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from lifedb.methods.parts.fitted_models import departs
from lifedb.values.errors import CannotCompute
from lifedb.values.life_tables import LifeTables

Fitted = TypeVar("Fitted")


def first_good_fit(
    attempts: Sequence[Callable[[], Fitted]], as_table: Callable[[Fitted], LifeTables], observed: LifeTables
) -> Fitted:
    """The first fit whose table does not depart from the observed one; else the closest in life expectancy.

    An attempt may raise `CannotCompute`. If all do, so does this, with the reason of the first.
    """
    poor: dict[float, Fitted] = {}  # by their error in years
    refusals = []
    for attempt in attempts:
        try:
            fitted = attempt()
            table = as_table(fitted)
        except CannotCompute as refusal:
            refusals.append(refusal)
            continue
        if not departs(table, observed)[0]:
            return fitted
        poor.setdefault(abs(table.ex[0, 0] - observed.ex[0, 0]), fitted)
    if not poor:
        raise refusals[0]
    return poor[min(poor)]
