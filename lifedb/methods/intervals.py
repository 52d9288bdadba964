"""Sampling error of life expectancy: Chiang (1984), with the open group of Silcocks and others (2001)."""

import numpy as np

from lifedb.values.ages import Floats, Ints, Mask, sum_from, widths
from lifedb.values.batches import Counts
from lifedb.values.life_tables import Z95, LifeTables

MIN_EXPOSURE = 5000
_MAX_INTERVAL_YEARS = 20
_CHECKED_OPEN_AGE = 90


def chiang_standard_errors(tables: LifeTables, deaths: Floats, open_at: Ints | None = None) -> Floats:
    """The standard error of ex at every age; NaN where the 95% interval is wider than 20 years.

    closed group  V = l^2 (n - a + e(x+n))^2 q^2 (1 - q) / D, and 0 without deaths
    open group    V = l^2 e^2 / D

    `open_at` treats each row as open from that position on, and gives no error above it.
    """
    qx, lx, ex = tables.qx, tables.lx, tables.ex
    variance = np.empty_like(qx)
    variance[:, :-1] = (widths(tables.ages) - tables.ax[:, :-1] + ex[:, 1:]) * qx[:, :-1]
    variance[:, -1] = 0
    variance *= lx
    variance *= variance
    variance *= 1 - qx
    top = np.arange(len(tables)), np.full(len(tables), len(tables.ages) - 1) if open_at is None else open_at
    variance[top] = np.where(deaths[top] > 0, (lx[top] * ex[top]) ** 2, np.nan)
    np.divide(variance, deaths, out=variance, where=deaths > 0)
    above = np.arange(len(tables.ages)) > top[1][:, None]
    variance[above] = 0
    errors = np.sqrt(sum_from(variance), out=variance)
    errors /= lx
    errors[above | (errors > _MAX_INTERVAL_YEARS / (2 * Z95))] = np.nan
    return errors


def supports_intervals(counts: Counts) -> Mask:
    """The rows that English public-health practice would give an interval.

    Its conditions are stated for data that end at 90+, so stray zeros above that age do not count.
    """
    checked = counts.regrouped(tuple(age for age in counts.ages if age <= _CHECKED_OPEN_AGE) or counts.ages[:1])
    return np.asarray(
        (checked.exposure.sum(axis=1) > MIN_EXPOSURE)
        & ((checked.exposure > 0) & (checked.deaths <= checked.exposure)).all(axis=1)
        & (checked.deaths[:, -1] > 0)
    )
