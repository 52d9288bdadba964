"""The one check that every table passes before it is stored or returned."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifedb.values.ages import labels, widths
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables, Result

_CERTAIN_DEATH = 1 - 1e-12
_ROUNDING = 1e-9


def end_at_certain_death(tables: LifeTables) -> Iterator[LifeTables]:
    """Make the first group that nobody survives the open one: above it, ex would be 0/0."""
    certain = np.abs(tables.qx - 1) <= 1 - _CERTAIN_DEATH
    last = len(tables.ages) - 1
    if not certain[:, :last].any():
        yield tables
        return
    for end, part in tables.split_by(certain.argmax(axis=1)):
        if end == last:
            yield part
            continue
        kept = slice(end + 1)
        qx = part.qx[:, kept].copy()
        errors = None if part.ex_se is None else part.ex_se[:, kept]
        qx[:, end] = 1
        yield replace(part, ages=part.ages[kept], qx=qx, ax=part.ax[:, kept], ex_se=errors).flagged(Flag.CLOSED_EARLY)


def keep_valid(tables: LifeTables) -> Iterator[Result]:
    """Skip each table with an impossible value, and say at which age it lies.

    With 0 <= q < 1 and 0 <= a <= n in the closed groups, the identities give survivors that never rise
    and deaths that sum to the radix.
    """
    n = np.append(widths(tables.ages), np.inf)
    bad_q = ~((tables.qx >= 0) & (tables.qx < 1))
    bad_q[:, -1] = tables.qx[:, -1] != 1
    bad_a = ~((tables.ax >= 0) & (tables.ax <= n * (1 + _ROUNDING)))
    bad_a[:, -1] |= tables.ax[:, -1] == 0
    with np.errstate(all="ignore"):
        bad = (bad_q | bad_a).any(axis=1) | ~np.isfinite(tables.ex).all(axis=1)

    def reason(row: int) -> str:
        for name, wrong, values in (("qx", bad_q, tables.qx), ("ax", bad_a, tables.ax)):
            if wrong[row].any():
                at = int(wrong[row].argmax())
                group = labels(tables.ages)[at]
                return f"the method gives an impossible {name} of {values[row, at]:.6g} at age {group}"
        return "the method gives no finite life expectancy"

    yield from tables.skip(bad, reason)
    if not bad.all():
        yield tables.take(~bad)
