"""Deleting a cause of death by Chiang's (1968) proportional hazards."""

from collections.abc import Iterator

import numpy as np
from scipy.special import exp1

from lifedb.methods.causes.shares import TablesWithCause
from lifedb.values.ages import Floats, widths
from lifedb.values.flags import Flag
from lifedb.values.life_tables import RADIX, LifeTables, Result

_SLOPE = 0.1  # of the log death rate in the open group, per year
_TOLERATED_GAP = 0.1  # years of the gain, between the two ways to close the table
_ONLY_ROUNDING = 1e-9


def cause_deleted(
    tables: TablesWithCause, *, cause: str, cause_list: str, share: float, open_rate: str
) -> Iterator[Result]:
    """With R = 1 - share * s of the death rate left, p' = p^R and a' = n - R (q / q') (n - a).

    That a' is equation 4.8 of Preston and others (2001), here at all ages. In the open group e' = e / R.
    """
    never_ends = share * tables.shares[:, -1] > 1 - _ONLY_ROUNDING
    yield from tables.skip(
        never_ends,
        f"all the deaths at {tables.ages[-1]}+ are from {cause}, so without it life would not end; "
        "compute the source table with a lower --open-age",
    )
    tables = tables.take(~never_ends)
    if not len(tables):
        return
    rest = 1 - share * tables.shares
    qx, ax = _closed_groups(tables, rest[:, :-1])
    open_ex = tables.ax[:, -1]
    constant = open_ex / rest[:, -1]
    rising = gompertz_ex_after_cut(open_ex, rest[:, -1])
    deleted = LifeTables.from_qx(tables, tables.ages, qx, ax, constant if open_rate == "constant" else rising)

    gain = deleted.ex[:, 0] - tables.ex[:, 0]
    excess = deleted.lx[:, -1] / RADIX * (deleted.ax[:, -1] - rising)
    which = cause if cause_list == "loaded" else f"{cause} ({cause_list})"
    change = "was taken out" if share == 1 else f"was cut by {100 * share:g}%"
    deleted = deleted.flagged(Flag.CAUSE_DELETED, detail=lambda _: f"The cause {which} {change}.")
    deleted = deleted.flagged(
        Flag.INFLATED_GAIN,
        excess > _TOLERATED_GAP,
        lambda row: (
            f"The open group ({tables.ages[-1]}+) inflates the gain to {gain[row]:.2f} years. "
            f"With a rising death rate there it is {gain[row] - excess[row]:.2f}."
        ),
    )
    yield deleted.with_parameters(e0_gain=gain)


def _closed_groups(tables: LifeTables, rest: Floats) -> tuple[Floats, Floats]:
    n = widths(tables.ages)
    qx = tables.qx[:, :-1]
    ax = tables.ax[:, :-1]
    new_qx = -np.expm1(rest * np.log1p(-qx))
    ratio = np.divide(rest * qx, new_qx, out=np.ones_like(qx), where=new_qx > 0)
    return new_qx, np.clip(n - ratio * (n - ax), 0, n)


def gompertz_ex_after_cut(ex: Floats, rest: Floats) -> Floats:
    """Life expectancy once the rate is multiplied by `rest`, if it follows Gompertz's law with slope 0.1.

    That life expectancy is G(z) = 10 exp(z) E1(z), where z is ten times the rate at the start. Newton's method
    on ln z solves G(z) = ex, from a bound just above the answer.
    """

    def expectancy(z: Floats) -> Floats:
        return np.asarray(np.exp(z) * exp1(z) / _SLOPE)

    wanted = np.clip(ex, 0.02, 130)
    z = 1 / np.expm1(_SLOPE * wanted)
    for _ in range(10):
        reached = expectancy(z)
        z = z * np.exp((wanted - reached) / (z * reached - 1 / _SLOPE))
    return ex + expectancy(rest * z) - expectancy(z)
