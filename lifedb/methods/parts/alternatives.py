"""Choosing among several fits of one model to one population."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from lifedb.methods.parts.departures import departures
from lifedb.values.errors import CannotCompute
from lifedb.values.life_tables import LifeTables

Fitted = TypeVar("Fitted")


def first_good_fit(
    attempts: Sequence[Callable[[], Fitted]], as_table: Callable[[Fitted], LifeTables], observed: LifeTables
) -> Fitted:
    """The first fit whose table does not depart from the observed one; else the one that departs least.

    An attempt may raise `CannotCompute`. If all do, so does this, with the reason of the first.
    """
    poor: dict[tuple[int, float], Fitted] = {}  # by the number of ways in which they depart, and their error in years
    refusals = []
    for attempt in attempts:
        try:
            fitted = attempt()
            table = as_table(fitted)
        except CannotCompute as refusal:
            refusals.append(refusal)
            continue
        faults = sum(bool(departure.rows[0]) for departure in departures(table, observed))
        if not faults:
            return fitted
        poor.setdefault((faults, abs(table.ex[0, 0] - observed.ex[0, 0])), fitted)
    if not poor:
        raise refusals[0]
    return poor[min(poor)]
