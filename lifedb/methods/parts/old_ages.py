"""Two closures for data that stop early: a calibrated regression, and Kannisto's curve."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifedb.methods.intervals import chiang_standard_errors
from lifedb.methods.parts.calibration import OPEN_AGES, estimate_open_ex
from lifedb.methods.parts.kannisto import fit_kannisto, kannisto_rates
from lifedb.values.ages import Floats, Grid, Mask, regroup, widths
from lifedb.values.batches import Counts
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables
from lifedb.values.limits import MAX_AGE

# What a table's flags say of the closure that another replaces.
_OF_THE_CLOSURE = (
    Flag.EARLY_OPEN_GROUP
    | Flag.VERY_EARLY_OPEN_GROUP
    | Flag.BIASED_OPEN_GROUP
    | Flag.INEQUALITY_WITHHELD
    | Flag.EXTRAPOLATED_OLD_AGES
)

_MIN_KANNISTO_OPEN_AGE = 60
_MIN_KANNISTO_DEATHS = 50
_KANNISTO_YEARS = 20
_KANNISTO_LATEST_START = 80
_KANNISTO_SLOPES = (0.03, 0.3)  # human populations lie near 0.1; far from it, the fit follows noise


def with_open_ex(tables: LifeTables, open_ex: Floats, applies: Mask) -> LifeTables:
    """Set life expectancy in the open group where the closure applies, and flag the other rows."""
    ax = tables.ax.copy()
    ax[applies, -1] = open_ex[applies]
    closed = replace(tables.unflagged(_OF_THE_CLOSURE, applies), ax=ax)
    if tables.e0_limits is not None:
        closed = replace(closed, e0_limits=tables.e0_limits + (closed.ex[:, :1] - tables.ex[:, :1]))
    return closed.flagged(Flag.CLOSE_NOT_APPLIED, ~applies)


def close_calibrated(tables: LifeTables, counts: Counts | None) -> Iterator[LifeTables]:
    """Close by the regression of `calibration`, on the counts or else on the tables' own rates."""
    estimate = estimate_open_ex(*evidence(tables, counts)) if tables.ages[-1] in OPEN_AGES else None
    if estimate is None:
        yield tables.flagged(Flag.CLOSE_NOT_APPLIED)
    else:
        closed = _reclosed(tables, counts, estimate.open_ex, estimate.has_enough_deaths)
        yield closed.flagged(Flag.OUTSIDE_METHOD_RANGE, estimate.is_out_of_range)


def close_kannisto(tables: LifeTables, counts: Counts | None, extend_to: int | None) -> Iterator[LifeTables]:
    """Replace the open group by Kannisto's curve through the closed groups before it.

    Those are the last 20 years, or all from age 80 if that is more. With `extend_to` the curve is
    tabulated up to that age, in groups as wide as the last closed one.
    """
    open_age = tables.ages[-1]
    ages, deaths, exposure = evidence(tables, counts)
    starts = np.asarray(ages[:-1])
    used = np.flatnonzero(starts >= min(open_age - _KANNISTO_YEARS, _KANNISTO_LATEST_START))
    if open_age < _MIN_KANNISTO_OPEN_AGE or len(used) < 2 or len(tables.ages) < 2:
        yield tables.flagged(Flag.CLOSE_NOT_APPLIED)
        return
    middles = (starts + widths(ages) / 2)[used] - open_age
    level, slope = fit_kannisto(deaths[:, used], exposure[:, used], middles)
    applies = (slope >= _KANNISTO_SLOPES[0]) & (slope <= _KANNISTO_SLOPES[1])
    applies &= deaths[:, used].sum(axis=1) >= _MIN_KANNISTO_DEATHS
    if not applies.all():
        yield tables.take(~applies).flagged(Flag.CLOSE_NOT_APPLIED)
    if not applies.any():
        return

    tables = tables.take(applies)
    counts = None if counts is None else counts.take(applies)
    years = tuple(range(open_age, MAX_AGE + 1))
    rates = kannisto_rates(level[applies], slope[applies], np.arange(0.5, len(years), dtype=np.float64))
    tail = LifeTables.from_mx(tables, years, rates, np.full_like(rates[:, 1:], 0.5))
    closed = _reclosed(tables, counts, tail.ex[:, 0], np.ones(len(tables), dtype=bool))
    if extend_to is not None and extend_to > open_age:
        width = open_age - tables.ages[-2]
        closed = _with_tail(closed, tail.regrouped((*range(open_age, extend_to, width), extend_to)))
    yield closed.flagged(Flag.EXTRAPOLATED_OLD_AGES)


def evidence(tables: LifeTables, counts: Counts | None) -> tuple[Grid, Floats, Floats]:
    """Deaths and person-years that end in the tables' open group: counted ones, or the tables' own."""
    open_age = tables.ages[-1]
    if counts is None or open_age not in counts.ages:
        return tables.ages, tables.dx, tables.person_years
    cut = counts.regrouped(counts.ages[: counts.ages.index(open_age) + 1])
    return cut.ages, cut.deaths, cut.exposure


def _reclosed(tables: LifeTables, counts: Counts | None, open_ex: Floats, applies: Mask) -> LifeTables:
    """The tables with a new open group, and with intervals that follow it."""
    closed = with_open_ex(tables, open_ex, applies)
    if tables.ex_se is None or counts is None:
        return closed
    counted = tuple(age for age in tables.ages if age >= counts.ages[0])
    if not counted or not set(counted) <= set(counts.ages):
        return closed
    deaths = np.zeros_like(tables.qx)
    deaths[:, -len(counted) :] = regroup(counts.deaths, counts.ages, counted)
    renewed = applies[:, None] & ~np.isnan(tables.ex_se)
    return closed.with_errors(np.where(renewed, chiang_standard_errors(closed, deaths), tables.ex_se))


def _with_tail(tables: LifeTables, tail: LifeTables) -> LifeTables:
    """Put the tail's groups in place of the open one. They are extrapolated, so they get no interval."""
    unknown = np.full_like(tail.qx[:, 1:], np.nan)
    return replace(
        tables,
        ages=tables.ages[:-1] + tail.ages,
        qx=np.hstack([tables.qx[:, :-1], tail.qx]),
        ax=np.hstack([tables.ax[:, :-1], tail.ax]),
        ex_se=None if tables.ex_se is None else np.hstack([tables.ex_se, unknown]),
    )
