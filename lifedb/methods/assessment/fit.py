"""Holding a fitted table against the observed one: its source, or the `direct` table of its counts."""

from collections.abc import Iterator

import numpy as np

from lifedb.methods.assessment.open_group import longest_ex
from lifedb.methods.official.direct import direct
from lifedb.methods.parts.departures import Departure, departures
from lifedb.values.ages import Floats, regroup
from lifedb.values.batches import Counts
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables

_OLD_AGES = range(90, 101)
_MOST_NAMED = 2


def against_source(fitted: LifeTables, source: LifeTables) -> LifeTables:
    """`source` has the same rows."""
    return _flagged(fitted, source, None)


def against_counts(fitted: LifeTables, counts: Counts) -> Iterator[LifeTables]:
    """`counts` has the same rows. A row whose counts give no table of their own is not judged."""
    for observed in direct(counts.renumbered(np.arange(len(counts)))):
        part = fitted.take(observed.rows)
        if isinstance(observed, LifeTables):
            yield _flagged(part, observed, _deaths_behind(observed, counts.take(observed.rows)))
        else:
            yield part


def _deaths_behind(observed: LifeTables, counts: Counts) -> Floats:
    """Given young ages have none, and the fit does not change them."""
    counted = tuple(age for age in observed.ages if age >= counts.ages[0])
    deaths = np.zeros_like(observed.qx)
    deaths[:, -len(counted) :] = regroup(counts.deaths, counts.ages, counted)
    return deaths


def _flagged(fitted: LifeTables, observed: LifeTables, deaths: Floats | None) -> LifeTables:
    found = departures(fitted, observed, deaths)
    found += [_endless_old_age(fitted, observed, age) for age in _OLD_AGES if age in fitted.ages[:-1]]

    def describe(row: int) -> str:
        named = [departure.describe(row) for departure in found if departure.rows[row]]
        return f"The fit departs from the observed table: {', and '.join(named[:_MOST_NAMED])}."

    return fitted.flagged(Flag.POOR_FIT, np.any([departure.rows for departure in found], axis=0), describe)


def _endless_old_age(fitted: LifeTables, observed: LifeTables, age: int) -> Departure:
    """Where the data are thin or absent, a curve is still held to what real populations show."""
    ours = fitted.ex[:, fitted.ages.index(age)]
    too_long = ours > longest_ex(age)
    if age in observed.ages:
        too_long &= observed.ex[:, observed.ages.index(age)] <= longest_ex(age)
    return Departure(too_long, lambda row: f"e{age} is {ours[row]:.1f}, more than in any real population")
