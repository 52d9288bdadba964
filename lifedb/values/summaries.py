"""The headline figures of life tables. NaN where a table's ages do not allow one."""

import numpy as np

from lifedb.values.ages import Floats, widths
from lifedb.values.flags import Flag
from lifedb.values.life_tables import RADIX, Z95, LifeTables
from lifedb.values.open_ages import OpenGroup, open_group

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
LIFESPAN_COLUMNS = (
    "median_age",
    "e_dagger",
    "gini",
)  # these depend on the flags, and on the open group's shape
_FIRST_ADULT_AGE = 10
_LATE_OPEN_AGE = 100  # so few reach it that the shape of their mortality does not matter
_EARLY_OPEN_AGE = 80
_MOST_IN_AN_EARLY_OPEN_GROUP = 0.25 * RADIX
_UNSOUND_OPEN_GROUP = Flag.INEQUALITY_WITHHELD | Flag.VERY_EARLY_OPEN_GROUP | Flag.IMPLAUSIBLE_OLD_AGES


def summarise(tables: LifeTables, *, as_first_released: bool = False) -> dict[str, Floats]:
    """A value per table for each column of the `summaries` view.

    `as_first_released` gives the median and the inequality measures as tables that are not yet assessed hold them.
    """
    absent = np.full(len(tables), np.nan)

    def at(column: Floats | None, age: int) -> Floats:
        return column[:, tables.ages.index(age)] if column is not None and age in tables.ages else absent

    e0 = at(tables.ex, 0)
    margin = Z95 * at(tables.ex_se, 0)
    lower, upper = (e0 - margin, e0 + margin) if tables.e0_limits is None else tables.e0_limits.T
    dx = tables.dx
    lifespans = dict.fromkeys(LIFESPAN_COLUMNS, absent)
    if tables.ages[0] == 0:
        lifespans = _with_plain_open_group(tables, dx) if as_first_released else _with_ageing_open_group(tables, dx)
    return {
        "e0": e0,
        "e0_lower": lower,
        "e0_upper": upper,
        "e65": at(tables.ex, 65),
        "q0": tables.qx[:, 0] if tables.ages[:2] == (0, 1) else absent,
        "q5": 1 - at(tables.lx, 5) / at(tables.lx, 0),
        "q15_60": 1 - at(tables.lx, 60) / at(tables.lx, 15),
        "modal_age": modal_age(tables, dx),
        **lifespans,
    }


def _with_plain_open_group(tables: LifeTables, dx: Floats) -> dict[str, Floats]:
    return {"median_age": median_age(tables), "e_dagger": e_dagger(tables, dx), "gini": gini(tables, dx)}


def _with_ageing_open_group(tables: LifeTables, dx: Floats) -> dict[str, Floats]:
    """The plain figures, corrected for the spread of deaths within groups; NaN where that would be a guess."""
    plain = _with_plain_open_group(tables, dx)
    median = plain["median_age"]
    lost = plain["e_dagger"]
    # Two who die in one group of n years do so n/3 apart on average. Single years keep the usual formula.
    n = widths(tables.ages)
    wide = np.flatnonzero(n > 1)
    spread = np.einsum("ij,j->i", (dx[:, wide] / RADIX) ** 2, n[wide] / 6)
    alive = tables.lx[:, -1] / RADIX
    if tables.ages[-1] < _LATE_OPEN_AGE:
        oldest = _open_group(tables, share_alive=0.5 / alive)
        lost = lost + alive * (oldest.lost - tables.ax[:, -1])
        spread += alive**2 * oldest.half_difference
        median = np.where(alive > 0.5, tables.ages[-1] + oldest.until_share, median)

    is_unsound = tables.has_flag(_UNSOUND_OPEN_GROUP)
    if tables.ages[-1] < _EARLY_OPEN_AGE:
        is_unsound |= tables.lx[:, -1] > _MOST_IN_AN_EARLY_OPEN_GROUP
    is_rough = tables.has_flag(Flag.WIDE_AGE_GROUPS)
    return {
        "median_age": np.where(is_rough | (is_unsound & (alive > 0.5)), np.nan, median),
        "e_dagger": np.where(is_rough | is_unsound, np.nan, lost),
        "gini": np.where(is_rough | is_unsound, np.nan, plain["gini"] + spread / tables.ex[:, 0]),
    }


def _open_group(tables: LifeTables, share_alive: Floats) -> OpenGroup:
    """Its shape is taken from the last ten closed years, or from as few more as the groups allow."""
    first = max(int(np.searchsorted(tables.ages, tables.ages[-1] - 10, side="right")) - 1, 0)
    hazard = np.log(tables.lx[:, first] / tables.lx[:, -1])
    return open_group(tables.ax[:, -1], hazard, tables.ages[-1] - tables.ages[first], share_alive)


def median_age(tables: LifeTables) -> Floats:
    """Where survivors are half the radix: linear within a group, exponential in the open one."""
    rows = np.arange(len(tables))
    group = (tables.lx > RADIX / 2).sum(axis=1) - 1
    lx = tables.lx[rows, group]
    if_closed = np.append(widths(tables.ages), np.nan)[group] * (lx - RADIX / 2) / (lx * tables.qx[rows, group])
    if_open = tables.ax[:, -1] * np.log(2 * lx / RADIX)
    return np.asarray(np.asarray(tables.ages)[group] + np.where(np.isnan(if_closed), if_open, if_closed))


def modal_age(tables: LifeTables, dx: Floats) -> Floats:
    """The most common adult age at death, placed within its group by Kannisto's (2001) formula.

    NaN if deaths are still rising in the last closed group, since the peak may then lie beyond it.
    """
    n = widths(tables.ages)
    ages = np.asarray(tables.ages[:-1])
    rows = np.arange(len(tables))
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
    """Years of life expectancy lost at death, on average (Vaupel and Canudas-Romo 2003); ex in the open group."""
    lost = tables.ex.copy()
    lost[:, :-1] += tables.ax[:, :-1] / widths(tables.ages) * np.diff(tables.ex, axis=1)
    return np.asarray(np.einsum("ij,ij->i", dx, lost) / RADIX)


def gini(tables: LifeTables, dx: Floats) -> Floats:
    """Gini's coefficient of the groups' mean ages at death. They are in order, so the sum over pairs takes one pass."""
    earlier_less_later = RADIX - 2 * tables.lx + dx
    spread = np.einsum("ij,ij,ij->i", dx, np.asarray(tables.ages) + tables.ax, earlier_less_later)
    return np.asarray(spread / (RADIX**2 * tables.ex[:, 0]))
