"""Doubts about the way that a table ends."""

from collections.abc import Iterator

import numpy as np

from lifedb.methods.intervals import chiang_standard_errors
from lifedb.methods.parts.calibration import OPEN_AGES, estimate_open_ex
from lifedb.methods.parts.old_ages import evidence
from lifedb.values.ages import Floats, Mask, regroup
from lifedb.values.batches import Counts
from lifedb.values.flags import Flag
from lifedb.values.life_tables import RADIX, Z95, LifeTables, Result

_YEARS_THAT_MATTER = 0.1
_YEARS_BETWEEN_CLOSURES = 0.5  # another closure is the user's choice, and the calibrated one has an error too
_YEARS_THAT_SPOIL_INEQUALITY = 0.25
_FEW_OLD_DEATHS = 10
_ABSURD_MEAN_AGE = 100


def longest_ex(age: Floats | int) -> Floats:
    """More years than any real population has had left at an old age."""
    return np.asarray(np.maximum(103 - age, 8))


def doubt_inverse_rate(tables: LifeTables, counts: Counts | None) -> LifeTables:
    """Warn where the calibrated closure would move life expectancy. The tables are closed by 1/M."""
    observed = ~tables.has_flag(Flag.EXTRAPOLATED_OLD_AGES)
    if tables.ages[-1] < OPEN_AGES[0]:
        return tables.flagged(Flag.VERY_EARLY_OPEN_GROUP, observed & (_open_share(tables) > _YEARS_THAT_MATTER))
    return _against_calibrated(tables, counts, tables.ages[-1], "1/M", np.where(observed, _YEARS_THAT_MATTER, np.inf))


def doubt_chosen_closure(tables: LifeTables, counts: Counts, rule: str) -> LifeTables:
    """Warn where the closure that the user chose is far from the calibrated one."""
    open_age = min(tables.ages[-1], counts.ages[-1])
    applied = ~tables.has_flag(Flag.CLOSE_NOT_APPLIED) & ~counts.has_flag(Flag.EXTRAPOLATED_OLD_AGES)
    tolerance = np.where(applied, _YEARS_BETWEEN_CLOSURES, np.inf)
    return _against_calibrated(tables, counts, open_age, f"--close {rule}", tolerance)


def excess_over_calibrated(tables: LifeTables, counts: Counts | None, open_age: int) -> Floats:
    """The years by which life expectancy would fall under the calibrated closure; 0 where that does not apply."""
    estimate = None
    if open_age in tables.ages and open_age <= OPEN_AGES[-1]:
        at = tables.ages.index(open_age)
        estimate = estimate_open_ex(*evidence(tables.regrouped(tables.ages[: at + 1]), counts))
    if estimate is None:
        return np.zeros(len(tables))
    return np.where(estimate.has_enough_deaths, (tables.ex[:, at] - estimate.open_ex) * tables.lx[:, at] / RADIX, 0)


def exceeds_chance(years: Floats, tables: LifeTables, counts: Counts | None) -> Mask:
    """Whether the years are over half a standard error of life expectancy, or there is none."""
    return ~(np.abs(years) <= _standard_errors(tables, counts) / 2)


def _against_calibrated(
    tables: LifeTables, counts: Counts | None, open_age: int, closure: str, tolerance: Floats
) -> LifeTables:
    excess = excess_over_calibrated(tables, counts, open_age)
    matters = np.abs(excess) > tolerance
    if not matters.any():
        return tables
    matters &= exceeds_chance(excess, tables, counts)
    advice = "" if open_age in OPEN_AGES else f" Calibration needs --open-age {open_age // 5 * 5}."

    def describe(row: int) -> str:
        side = "high" if excess[row] > 0 else "low"
        return (
            f"Closing at {open_age}+ by {closure} puts e{tables.ages[0]} about {abs(excess[row]):.2f} years too {side}."
            + advice
        )

    tables = tables.flagged(Flag.INEQUALITY_WITHHELD, matters & (np.abs(excess) > _YEARS_THAT_SPOIL_INEQUALITY))
    return tables.flagged(Flag.BIASED_OPEN_GROUP, matters, describe)


def _standard_errors(tables: LifeTables, counts: Counts | None) -> Floats:
    """Of life expectancy at the first age: the tables' own, or else Chiang's. NaN if there is no telling."""
    errors = np.full(len(tables), np.nan)
    if tables.e0_limits is not None:
        errors = np.diff(tables.e0_limits, axis=1)[:, 0] / (2 * Z95)
    elif tables.ex_se is not None:
        errors = tables.ex_se[:, 0]
    if counts is None or not np.isnan(errors).any() or not set(tables.ages) <= set(counts.ages):
        return errors
    deaths = regroup(counts.deaths, counts.ages, tables.ages)
    return np.where(np.isnan(errors), chiang_standard_errors(tables, deaths)[:, 0], errors)


def _open_share(tables: LifeTables) -> Floats:
    """The years of life expectancy that are lived in the open group."""
    return np.asarray(tables.lx[:, -1] * tables.ax[:, -1] / RADIX)


def doubt_long_lives(tables: LifeTables, counts: Counts | None) -> Iterator[Result]:
    """Flag a life too long to believe, and skip it where it rests on few deaths, and so is mere chance."""
    first = tables.ages[0]
    too_long = tables.ax[:, -1] > longest_ex(tables.ages[-1])
    absurd = tables.ex[:, 0] > max(_ABSURD_MEAN_AGE - first, 15)
    if not (too_long | absurd).any():
        yield tables
        return
    few_old_deaths = _has_few_old_deaths(tables, counts)
    is_harmless = few_old_deaths & (_open_share(tables) < _YEARS_THAT_MATTER)
    tables = tables.flagged(Flag.IMPLAUSIBLE_OLD_AGES, too_long & ~is_harmless)
    tables = tables.flagged(Flag.ERRATIC_OPEN_GROUP, too_long & is_harmless)
    absurd &= few_old_deaths | tables.has_flag(Flag.FEW_DEATHS | Flag.POOLED_TOP_AGES)
    yield from tables.skip(
        absurd, lambda i: f"too few deaths at old ages: e{first} would be {tables.ex[i, 0]:.0f} years; try --pool"
    )
    if not absurd.all():
        yield tables.take(~absurd)


def _has_few_old_deaths(tables: LifeTables, counts: Counts | None) -> Mask:
    if counts is None:
        return np.zeros(len(tables), dtype=bool)
    oldest = np.asarray(counts.ages) >= min(tables.ages[-1], counts.ages[-1])
    return np.asarray(counts.deaths[:, oldest].sum(axis=1) < _FEW_OLD_DEATHS)
