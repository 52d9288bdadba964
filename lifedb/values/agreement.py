"""Whether a coarser schedule says the same as a finer one, allowing for rounding in print."""

import numpy as np

from lifedb.values.ages import Floats, Grid, Mask, positions, regroup
from lifedb.values.causes import CauseDeaths
from lifedb.values.schedules import SCHEDULE_KINDS, Schedules

_HALF_A_CENT = 0.00501  # counts and ex are printed to two decimals
_LAST_DIGIT = 1.01e-5  # rates are printed to five, and survivors in whole people of 100000
_SAME_NUMBER = 1e-6


def is_coarser(ages: Grid, finer: Grid) -> bool:
    """Whether `ages` starts with `finer`, and joins some of its groups."""
    return ages != finer and ages[0] == finer[0] and set(ages) <= set(finer)


def agrees(coarse: Schedules, fine: Schedules) -> Mask:
    """For each row, whether `coarse` is `fine` in wider age groups. Its grid must be the coarser."""
    rule = SCHEDULE_KINDS[coarse.kind].across_grids
    if rule == "sums":
        return _sums_agree(coarse, fine)
    if rule == "life table":
        return _tables_agree(coarse, fine)
    return np.zeros(len(coarse), dtype=bool)


def _sums_agree(coarse: Schedules, fine: Schedules) -> Mask:
    same = _add_up(coarse.values["count"], coarse.ages, fine.values["count"], fine.ages)
    same &= np.abs(_or_zero(coarse.unknown_age) - _or_zero(fine.unknown_age)) < _SAME_NUMBER
    same &= np.abs(_or_zero(coarse.year_fraction) - _or_zero(fine.year_fraction)) < _SAME_NUMBER
    if coarse.by_cause is not None and fine.by_cause is not None:
        pairs = zip(coarse.by_cause, fine.by_cause, strict=True)
        same &= np.array([_causes_agree(one, other, coarse.ages) for one, other in pairs])
    return same


def _causes_agree(one: CauseDeaths, other: CauseDeaths, ages: Grid) -> bool:
    same_causes = list(one.causes) == list(other.causes)
    return same_causes and bool(_close(one.by_age(ages), other.by_age(ages), _SAME_NUMBER).all())


def _add_up(sums: Floats, ages: Grid, parts: Floats, finer: Grid) -> Mask:
    """For each row, whether the parts give the sums. Every part, and the sum, may have been rounded."""
    parts_per_sum = regroup(np.ones(len(finer)), finer, ages)
    return _close(sums, regroup(parts, finer, ages), _HALF_A_CENT * (parts_per_sum + 1))


def _or_zero(values: Floats | None) -> Floats:
    return np.zeros(1) if values is None else np.nan_to_num(values)


def _close(a: Floats, b: Floats, tolerance: Floats | float) -> Mask:
    """For each row, whether all its values are close, or missing on both sides."""
    return np.asarray(((np.abs(a - b) <= tolerance) | (np.isnan(a) & np.isnan(b))).all(axis=1))


def _survivors(schedules: Schedules) -> Floats:
    """From a radix of 1: by lx where that is given, else by qx."""
    lx = schedules.column("lx")
    qx = schedules.column("qx")
    chained = np.hstack([np.ones((len(qx), 1)), np.cumprod(1 - qx[:, :-1], axis=1)])
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.isnan(lx[:, :1]), chained, lx / lx[:, :1])


def _tables_agree(coarse: Schedules, fine: Schedules) -> Mask:
    """By survivors and life expectancy at the shared ages; by rates where the coarse table has no survivors."""
    at = positions(fine.ages, coarse.ages)
    survivors = _survivors(coarse)
    has_survivors = ~np.isnan(survivors[:, 1:]).all(axis=1)
    ex_differs = np.abs(coarse.column("ex") - fine.column("ex")[:, at]) > 2 * _HALF_A_CENT
    by_survivors = _close(survivors, _survivors(fine)[:, at], _LAST_DIGIT) & ~ex_differs.any(axis=1)
    return np.where(has_survivors, by_survivors, _rates_agree(coarse.column("mx"), fine.column("mx"), at))


def _rates_agree(rates: Floats, parts: Floats, starts: list[int]) -> Mask:
    """Rates alone cannot be added up, but a group's rate lies between those of its parts."""
    lowest = np.fmin.reduceat(parts, starts, axis=1)
    highest = np.fmax.reduceat(parts, starts, axis=1)
    nearest_possible = np.clip(np.where(np.isnan(rates), lowest, rates), lowest, highest)
    return _close(rates, nearest_possible, _LAST_DIGIT)
