"""Steps that the methods for grouped ages share: group the counts, end them where a formula fails, and apply it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifedb.methods.abridged.person_years import years_from_rate
from lifedb.methods.ax import constant_hazard_ax, lacks_infant_group, rule_ax
from lifedb.values.ages import Floats, Grid, Mask, abridged, labels, widths
from lifedb.values.batches import Counts, Skipped
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables, qx_from_mx

WIDEST_GROUP = 10
_YOUNGEST_CLOSURE = 65  # an open group that starts earlier says too little about life expectancy


def grouped_ages(ages: Grid) -> Grid:
    """Runs of single years merged into 0, 1-4, 5-9, ...; groups that are already wider stay as they are."""
    wide = np.flatnonzero(widths(ages) > 1)
    return tuple(sorted({*abridged(ages), *(ages[i] for i in wide), *(ages[i + 1] for i in wide)}))


def in_groups(counts: Counts, ages: Grid) -> Counts:
    return counts.regrouped(ages).flagged(Flag.REGROUPED, ages != counts.ages)


def closed_rates(counts: Counts) -> Floats:
    return counts.mx[:, :-1]


def close_below(counts: Counts, invalid: Mask, from_age: int = 0) -> Iterator[Counts | Skipped]:
    """Start the open group at the first closed group, from `from_age` on, whose formula is `invalid`.

    A group wider than ten years counts as invalid. Where that group is young, the row is skipped.
    """
    n = widths(counts.ages)
    last = len(counts.ages) - 1
    invalid = (invalid | (n > WIDEST_GROUP)) & (np.asarray(counts.ages[:-1]) >= from_age)
    ends = np.hstack([invalid, np.ones((len(counts), 1), dtype=bool)]).argmax(axis=1)
    for end, part in counts.split_by(ends):
        group = labels(counts.ages)[end]
        if end == last:
            yield part
        elif counts.ages[end] >= _YOUNGEST_CLOSURE:
            yield part.regrouped(part.ages[: end + 1]).flagged(Flag.CLOSED_EARLY)
        elif n[end] > WIDEST_GROUP:
            yield Skipped(part.rows, f"the group {group} is wider than the ten years that the formula allows")
        else:
            yield Skipped(part.rows, f"the death rate at age {group} is too high for the formula; try direct")


def tables_from_formula(counts: Counts, qx: Floats, from_age: int) -> LifeTables:
    """Tables with the given q and L = d/m from `from_age` on, the usual rule below it, and l/m at the top."""
    mx = closed_rates(counts)
    n = widths(counts.ages)
    by_rule = np.asarray(counts.ages[:-1]) < from_age
    usual_ax, _fell_back = rule_ax(counts.ages, counts.mx, counts.sex)
    dying = qx > 0
    ax = np.broadcast_to(n / 2, qx.shape).copy()
    ax[dying] = (years_from_rate(qx[dying], mx[dying]) - (n * (1 - qx))[dying]) / qx[dying]
    impossible = ~((ax >= 0) & (ax <= n)) & ~by_rule
    ax = np.where(by_rule, usual_ax, np.where(impossible, constant_hazard_ax(mx, n), ax))
    qx = np.where(by_rule | impossible, qx_from_mx(mx, ax, n), qx)
    tables = LifeTables.from_qx(counts, counts.ages, qx, ax, 1 / counts.mx[:, -1])
    tables = tables.flagged(Flag.FORMULA_FALLBACK, np.asarray(impossible.any(axis=1)))
    return tables.flagged(Flag.NO_INFANT_GROUP, lacks_infant_group(counts.ages))


def with_person_years(tables: LifeTables, person_years: Floats) -> LifeTables:
    """Take these person-years for the closed groups, but keep the tables' own where they are NaN.

    They are kept too, with a flag, where the new ones could not have been lived by the survivors.
    """
    n = widths(tables.ages)
    dx = tables.dx[:, :-1]
    offered = ~np.isnan(person_years) & (dx > 0)
    ax = np.divide(person_years - n * tables.lx[:, 1:], dx, out=np.full_like(dx, np.nan), where=offered)
    possible = (ax >= 0) & (ax <= n)
    all_ax = tables.ax.copy()
    all_ax[:, :-1][possible] = ax[possible]
    fell_back = np.asarray((offered & ~possible).any(axis=1))
    return replace(tables, ax=all_ax).flagged(Flag.FORMULA_FALLBACK, fell_back)
