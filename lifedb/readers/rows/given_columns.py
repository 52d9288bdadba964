"""Checking the columns of given life tables for what they are: lx or Lx, and ax in years or as a share."""

import re

import numpy as np

from lifedb.readers.columns import Codes
from lifedb.readers.layout.records import Records, faults
from lifedb.values.ages import Floats, Grid, Mask, ax_are_shares, sum_from, widths

_LEEWAY = 0.01  # of the person-years; printed columns are rounded
_OLDEST_CUT_TABLE = 105


def checked_columns(records: Records, ages: Grid, values: dict[str, Floats], rows: Codes) -> dict[str, Floats]:
    """The columns as they are stored: ax in years, and ex in place of Lx or Tx.

    `values` have a row per population, and `rows` gives each value's place in the records.
    """
    values = dict(values)
    if "lx" in values and _is_person_years(records, ages, values["lx"]):
        if not {"mx", "qx"}.intersection(values):
            raise records.context.refusal(
                "the column Lx holds person-years, from which the survivors lx cannot be recovered",
                "Load lx, qx or mx. If these are survivors after all, say so with --column lx=Lx.",
            )
        values["Lx"] = values.pop("lx")
    if "lx" in values:
        _require_falling(records, values["lx"], rows)
    if "ax" in values:
        values["ax"] = _ax_in_years(records, ages, values["ax"])
    total, lived = values.pop("Tx", None), values.pop("Lx", None)
    if total is None and lived is not None:
        total = _summed_from_each_age(ages, lived, values)
    if total is not None and "ex" not in values and {"lx", "qx"}.intersection(values):
        values["ex"] = _life_expectancy(records, ages, total, values)
    return values


def _is_person_years(records: Records, ages: Grid, lx: Floats) -> bool:
    """`Lx` may be only a capitalised lx. Survivors start from a round radix, and person-years do not."""
    headers = [part.block.headers[part.columns["lx"]] for part in records.parts if "lx" in part.columns]
    if "lx" in records.context.options.column or not any(re.fullmatch(r"L\W*x?\W*", h.strip()) for h in headers):
        return False
    if ages[0] > 0:
        records.context.warn("The column Lx was taken for the survivors lx. If it holds person-years, do not use it.")
        return False
    starts = lx[lx[:, 0] > 0, 0]
    return any(float(f"{start:.1g}") != start for start in starts)


def _require_falling(records: Records, lx: Floats, rows: Codes) -> None:
    rising = rows[:, 1:][lx[:, 1:] > np.fmin.accumulate(lx, axis=1)[:, :-1]]
    if len(rising):
        problem = "there are more survivors than at a younger age"
        remedy = "Correct it, or check that the column is lx and not Lx."
        raise faults(rising, lambda row: records.fault(row, "lx", records.values["lx"][row], problem, remedy))


def _ax_in_years(records: Records, ages: Grid, ax: Floats) -> Floats:
    shares = ax_are_shares(ages, ax)
    if not shares.any():
        return ax
    records.context.warn(
        "ax is at most 1 even in groups of several years, so it was taken as a share of each group, and turned "
        "into years. In the open group it was left out."
    )
    return np.where(shares[:, None], ax * np.append(widths(ages), np.nan), ax)


def _summed_from_each_age(ages: Grid, lived: Floats, values: dict[str, Floats]) -> Floats:
    """Tx from Lx. It is missing for a table that was cut, whose last Lx leaves out the ages above."""
    cut: Mask = np.zeros(len(lived), dtype=bool)
    if "qx" in values:
        cut |= values["qx"][:, -1] < 1
    if "lx" in values and len(ages) > 1 and ages[-1] == ages[-2] + 1 and ages[-1] < _OLDEST_CUT_TABLE:
        cut |= lived[:, -1] < values["lx"][:, -1]
    return np.where(cut[:, None], np.nan, sum_from(lived))


def _life_expectancy(records: Records, ages: Grid, total: Floats, values: dict[str, Floats]) -> Floats:
    """ex = Tx / lx, for the tables whose person-years fit their survivors."""
    n, lived = widths(ages), -np.diff(total, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        lx = values["lx"] if "lx" in values else _survivors(values["qx"], lived[:, :1] / n[:1])
        ex = np.where(lx > 0, total / lx, np.nan)
    leeway = _LEEWAY * n * lx[:, :1]
    misfit = ((lived > n * lx[:, :-1] + leeway) | (lived < n * lx[:, 1:] - leeway)).any(axis=1)
    if misfit.any():
        records.context.warn("The person-years, Lx or Tx, do not fit the survivors, and were not used.")
    ex[misfit] = np.nan
    if not np.isnan(ex).all():
        records.context.note("ex is taken from the person-years, as Tx / lx")
    return ex


def _survivors(qx: Floats, mean_of_first_group: Floats) -> Floats:
    """lx on the radix of the person-years, which is the next power of ten above their first group."""
    radix = 10 ** np.ceil(np.log10(mean_of_first_group))
    return np.asarray(radix * np.cumprod(np.column_stack([np.ones(len(qx)), 1 - qx[:, :-1]]), axis=1))
