"""A cause's share of the deaths, on the ages of a table."""

from dataclasses import dataclass

import numpy as np

from lifedb.values.ages import Floats, Grid
from lifedb.values.life_tables import LifeTables


@dataclass(frozen=True, kw_only=True)
class TablesWithCause(LifeTables):
    """`shares` is the cause's share of the deaths in each group."""

    shares: Floats


def shares_at(deaths: Floats, totals: Floats, ages: Grid, wanted: Grid) -> Floats:
    """One cause's share of the deaths in each wanted group, from all the groups of `ages` that overlap it.

    A group without deaths takes the share of the nearest younger one that has some, or else of the nearest older.
    The wanted groups must not start below `ages`.
    """
    firsts = np.searchsorted(ages, wanted, side="right") - 1
    ends = [*np.searchsorted(ages, wanted[1:], side="left"), len(ages)]
    share = next((part / whole for part, whole in zip(deaths, totals, strict=True) if whole != 0), np.nan)
    shares = []
    for first, end in zip(firsts, ends, strict=True):
        whole = totals[first:end].sum()
        if whole != 0:
            share = deaths[first:end].sum() / whole
        shares.append(share)
    return np.array(shares)
