"""The headline figures of life tables. NaN where a table's ages do not allow one."""

import numpy as np

from lifedb.values.ages import Floats, widths
from lifedb.values.life_tables import RADIX, Z95, LifeTables

SUMMARY_COLUMNS = (
    "e0",
    "e0_lower",
    "e0_upper",
    "e65",
    "q0",
    "q5",
    "q15_60",
    "median_age",
    "modal_age",
    "e_dagger",
    "gini",
)
_FIRST_ADULT_AGE = 10


def summarise(tables: LifeTables) -> dict[str, Floats]:
    """A value per table for each column of the `summaries` view."""
    absent = np.full(len(tables), np.nan)

    def at(column: Floats | None, age: int) -> Floats:
        return column[:, tables.ages.index(age)] if column is not None and age in tables.ages else absent

    e0, margin = at(tables.ex, 0), Z95 * at(tables.ex_se, 0)
    lower, upper = (e0 - margin, e0 + margin) if tables.e0_limits is None else tables.e0_limits.T
    from_birth = tables.ages[0] == 0
    dx = tables.dx
    return {
        "e0": e0,
        "e0_lower": lower,
        "e0_upper": upper,
        "e65": at(tables.ex, 65),
        "q0": tables.qx[:, 0] if tables.ages[:2] == (0, 1) else absent,
        "q5": 1 - at(tables.lx, 5) / at(tables.lx, 0),
        "q15_60": 1 - at(tables.lx, 60) / at(tables.lx, 15),
        "median_age": median_age(tables) if from_birth else absent,
        "modal_age": modal_age(tables, dx),
        "e_dagger": e_dagger(tables, dx) if from_birth else absent,
        "gini": gini(tables, dx) if from_birth else absent,
    }


def median_age(tables: LifeTables) -> Floats:
    """Where survivors are half the radix: linear within a group, exponential in the open one."""
    ages, rows = np.asarray(tables.ages, dtype=np.float64), np.arange(len(tables))
    group = (tables.lx > RADIX / 2).sum(axis=1) - 1
    lx = tables.lx[rows, group]
    closed = np.append(widths(tables.ages), np.nan)[group] * (lx - RADIX / 2) / (lx * tables.qx[rows, group])
    return np.asarray(ages[group] + np.where(np.isnan(closed), tables.ax[:, -1] * np.log(2 * lx / RADIX), closed))


def modal_age(tables: LifeTables, dx: Floats) -> Floats:
    """The most common adult age at death, placed within its group by Kannisto's (2001) formula.

    NaN if deaths are still rising in the last closed group, since the peak may then lie beyond it.
    """
    n, ages, rows = widths(tables.ages), np.asarray(tables.ages[:-1]), np.arange(len(tables))
    first = int(np.searchsorted(ages, _FIRST_ADULT_AGE))
    if len(n) - first < 3:
        return np.full(len(tables), np.nan)
    density = dx[:, :-1] / n
    peak = first + density[:, first:].argmax(axis=1)
    inside = (peak > first) & (peak < len(n) - 1)
    peak = np.clip(peak, first + 1, len(n) - 2)
    rise, fall = (density[rows, peak] - density[rows, peak + side] for side in (-1, 1))
    share = np.divide(rise, rise + fall, out=np.full(len(tables), np.nan), where=inside & (rise + fall > 0))
    return np.asarray(ages[peak] + n[peak] * share)


def e_dagger(tables: LifeTables, dx: Floats) -> Floats:
    """Years of life expectancy lost at death, on average (Vaupel and Canudas-Romo 2003)."""
    lost = tables.ex.copy()
    lost[:, :-1] += tables.ax[:, :-1] / widths(tables.ages) * np.diff(tables.ex, axis=1)
    return np.asarray(np.einsum("ij,ij->i", dx, lost) / RADIX)


def gini(tables: LifeTables, dx: Floats) -> Floats:
    """Gini's coefficient of ages at death. They are in order, so the sum over pairs takes one pass."""
    earlier_less_later = RADIX - 2 * tables.lx + dx
    spread = np.einsum("ij,ij,ij->i", dx, np.asarray(tables.ages) + tables.ax, earlier_less_later)
    return np.asarray(spread / (RADIX**2 * tables.ex[:, 0]))
