"""Age groups too wide to give a sound life expectancy."""

import numpy as np

from lifedb.methods.assessment.open_group import exceeds_chance, excess_over_calibrated
from lifedb.values.ages import Floats, labels, regroup, widths
from lifedb.values.batches import Counts
from lifedb.values.flags import Flag
from lifedb.values.life_tables import RADIX, LifeTables

_WIDEST_ADULT_GROUP = 10
_WIDEST_HARMLESS_GROUP = 5
_ADULT_AGE = 20
_AGEING_FROM = 40
_AGEING_RATE = 0.09  # the yearly rise of ln m
_YEARS_THAT_MATTER = 0.2


def doubt_wide_groups(tables: LifeTables) -> LifeTables:
    wide = (widths(tables.ages) > _WIDEST_ADULT_GROUP) & (np.asarray(tables.ages[1:]) > _ADULT_AGE)
    if not wide.any():
        return tables
    group = labels(tables.ages)[np.flatnonzero(wide)[-1]]
    sentence = f"Adult age groups such as {group} are wider than ten years, so life expectancy is rough."
    return tables.flagged(Flag.WIDE_AGE_GROUPS, detail=lambda _: sentence)


def doubt_ten_year_groups(tables: LifeTables, counts: Counts) -> LifeTables:
    """Warn where groups of six to ten years, with the open one, move life expectancy. The rates are those counted."""
    is_old = np.asarray(tables.ages[:-1]) >= _AGEING_FROM
    has_wide_groups = (widths(tables.ages)[is_old] > _WIDEST_HARMLESS_GROUP).any()
    if not has_wide_groups or len(tables.ages) < 3 or not set(tables.ages) <= set(counts.ages):
        return tables
    excess = _excess_by_group(tables, counts)[:, is_old].sum(axis=1)
    excess += excess_over_calibrated(tables, counts, tables.ages[-1])
    matters = (np.abs(excess) > _YEARS_THAT_MATTER) & ~tables.has_flag(Flag.WIDE_AGE_GROUPS | Flag.BIASED_OPEN_GROUP)
    matters &= exceeds_chance(excess, tables, counts)

    def describe(row: int) -> str:
        side = "high" if excess[row] > 0 else "low"
        return f"The width of the age groups puts e{tables.ages[0]} about {abs(excess[row]):.2f} years too {side}."

    return tables.flagged(Flag.BIASED_AGE_GROUPS, matters, describe)


def _excess_by_group(tables: LifeTables, counts: Counts) -> Floats:
    """The years that each closed group adds by being younger than in the table's own population (Keyfitz 1966).

    Where the people thin out with age faster than the table's, by r a year, the counted rate is too low by
    n^2 k r / 12 of itself, k being the rise of ln m.
    """
    n = widths(tables.ages)
    people = regroup(counts.exposure, counts.ages, tables.ages)[:, :-1]
    thinning = -np.gradient(np.log(people / tables.person_years[:, :-1]), np.asarray(tables.ages[:-1]) + n / 2, axis=1)
    years_lost = tables.dx[:, :-1] * (tables.ex[:, :-1] + tables.ex[:, 1:]) / (2 * RADIX)
    return np.asarray(n**2 / 12 * _AGEING_RATE * thinning * years_lost)
