"""Whether a coarser schedule says the same as a finer one, allowing for rounding in print."""

import numpy as np

from lifedb.values.ages import Floats, Grid, Mask, positions, regroup
from lifedb.values.schedules import GIVEN_KINDS, Schedules

_HALF_A_CENT = 0.00501  # counts and ex are printed to two decimals
_LAST_DIGIT = 1.01e-5  # rates are printed to five, and survivors in whole people of 100000


def is_coarser(ages: Grid, finer: Grid) -> bool:
    return ages != finer and ages[0] == finer[0] and set(ages) <= set(finer)


def agrees(coarse: Schedules, fine: Schedules) -> Mask:
    """Row by row. The grid of `coarse` must be coarser than that of `fine`."""
    if coarse.kind in GIVEN_KINDS:
        return _tables_agree(coarse, fine)
    cells = regroup(np.ones(len(fine.ages)), fine.ages, coarse.ages)
    summed = regroup(fine.values["count"], fine.ages, coarse.ages)
    same = _close(coarse.values["count"], summed, _HALF_A_CENT * (cells + 1))
    for name in ("unknown_age", "year_fraction"):
        ours, theirs = (np.nan_to_num(0 if (v := getattr(one, name)) is None else v) for one in (coarse, fine))
        same &= np.abs(ours - theirs) < 1e-6
    return same


def _close(a: Floats, b: Floats, tolerance: Floats | float) -> Mask:
    return np.asarray(((np.abs(a - b) <= tolerance) | (np.isnan(a) & np.isnan(b))).all(axis=1))


def _survivors(schedules: Schedules) -> Floats:
    lx, qx = schedules.column("lx"), schedules.column("qx")
    chained = np.hstack([np.ones((len(qx), 1)), np.cumprod(1 - qx[:, :-1], axis=1)])
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.isnan(lx[:, :1]), chained, lx / lx[:, :1])


def _tables_agree(coarse: Schedules, fine: Schedules) -> Mask:
    at = positions(fine.ages, coarse.ages)
    survivors = _survivors(coarse)
    has_survivors = ~np.isnan(survivors[:, 1:]).all(axis=1)
    ex_differs = np.abs(coarse.column("ex") - fine.column("ex")[:, at]) > 2 * _HALF_A_CENT
    by_survivors = _close(survivors, _survivors(fine)[:, at], _LAST_DIGIT) & ~ex_differs.any(axis=1)
    # Rates alone cannot be added up, but a group's rate lies between those of its parts.
    rates, parts = coarse.column("mx"), fine.column("mx")
    low, high = np.fmin.reduceat(parts, at, axis=1), np.fmax.reduceat(parts, at, axis=1)
    by_rates = _close(rates, np.clip(np.where(np.isnan(rates), low, rates), low, high), _LAST_DIGIT)
    return np.where(has_survivors, by_survivors, by_rates)
