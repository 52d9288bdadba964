"""Survivors at every whole age from those at the start of each group (Greville 1943, section VII)."""

from dataclasses import replace

import numpy as np

from lifedb.methods.ax import lacks_infant_group
from lifedb.values.ages import Floats, Grid, is_single_years, widths
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables


def whole_ages(ages: Grid) -> Grid:
    return tuple(range(ages[0], ages[-1] + 1))


def group_of_each_year(ages: Grid) -> list[int]:
    """For each whole age, the position of its group."""
    return [*np.repeat(np.arange(len(ages) - 1), np.diff(ages)).tolist(), len(ages) - 1]


def log_linear_survivors(ages: Grid, lx: Floats) -> Floats:
    """ln l on straight lines, along the last axis: a constant death rate within each group."""
    group = group_of_each_year(ages)
    log_lx = np.log(lx)
    slope = np.diff(log_lx, axis=-1, append=log_lx[..., -1:]) / np.append(widths(ages), 1)
    elapsed = np.asarray(whole_ages(ages)) - np.asarray(ages)[group]
    return np.asarray(lx[..., group] * np.exp(slope[..., group] * elapsed))


def monotone_cubic_survivors(ages: Grid, lx: Floats) -> Floats:
    """ln l on a monotone cubic (Fritsch and Carlson). A plain four-point cubic can make l rise in childhood."""
    from scipy.interpolate import PchipInterpolator

    return np.asarray(np.exp(PchipInterpolator(ages, np.log(lx), axis=-1)(whole_ages(ages))))


def with_yearly_survivors(tables: LifeTables, lx: Floats) -> LifeTables:
    """The tables by single years, given l at every whole age.

    Those who die in a group that is split live half their last year. The other groups keep their ax.
    """
    group = group_of_each_year(tables.ages)
    was_split = np.append(widths(tables.ages) > 1, False)[group]
    qx = np.ones_like(lx)
    qx[:, :-1] = np.maximum(1 - lx[:, 1:] / lx[:, :-1], 0)  # a flat stretch can round to -1e-16
    ax = np.where(was_split, 0.5, tables.ax[:, group])
    yearly = replace(tables, ages=whole_ages(tables.ages), qx=qx, ax=ax, ex_se=None)
    return yearly.flagged(Flag.SPLIT_GROUPS)


def require_infant_group(ages: Grid) -> None:
    if lacks_infant_group(ages):
        raise CannotCompute("infants are not a group of their own, and interpolation cannot recover their deaths")


def expanded(tables: LifeTables, scheme: str = "monotone-cubic") -> LifeTables:
    """The tables by single years, by `monotone-cubic` or `log-linear` interpolation."""
    if is_single_years(tables.ages):
        return tables
    require_infant_group(tables.ages)
    interpolate = monotone_cubic_survivors if scheme == "monotone-cubic" else log_linear_survivors
    return with_yearly_survivors(tables, interpolate(tables.ages, np.maximum(tables.lx, np.finfo(float).tiny)))
