"""The table of a family of model life tables at any level, by interpolation between its stored ones."""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal

import numpy as np

from lifedb.methods.ax import rule_ax_from_qx
from lifedb.values.ages import Floats, shared
from lifedb.values.batches import Batch
from lifedb.values.errors import CannotCompute
from lifedb.values.life_tables import RADIX, LifeTables, Result
from lifedb.values.standards import Standard

_HALVINGS = 45


def family_tables(
    batch: Batch, family: Sequence[Standard], by: Literal["e0", "q5"], targets: Floats
) -> Iterator[Result]:
    """For each row the family's table with that e0, or that probability of dying before 5."""
    levels = _stacked(family)
    if by == "q5" and 5 not in levels.ages:
        raise CannotCompute(f"the family {family[0].name} has no age group that starts at 5")
    stated = np.array([np.nan if member.level is None else member.level for member in family])
    # Published columns are rounded, so the e0 that follows from them is a little off the stated level.
    is_stated = (targets[:, None] == stated) & (by == "e0")
    measure: Callable[[LifeTables], Floats] = _e0 if by == "e0" else _q5
    known = measure(levels)
    crossed = (targets[:, None] - known[:-1]) * (targets[:, None] - known[1:]) <= 0
    exact = np.asarray(is_stated.any(axis=1))
    found = exact | crossed.any(axis=1)
    yield from batch.skip(
        ~found,
        lambda i: (
            f"{by} = {targets[i]:.4g} lies outside the family {family[0].name}, "
            f"which runs from {known.min():.4g} to {known.max():.4g}"
        ),
    )
    if not found.any():
        return
    batch, targets = batch.take(found), targets[found]
    position = is_stated[found].argmax(axis=1).astype(np.float64)
    if len(family) > 1:
        below = crossed[found].argmax(axis=1)
        rising = np.sign(known[below + 1] - known[below])
        sought = below + 0.5
        for halving in range(2, _HALVINGS):
            sought += rising * np.sign(targets - measure(_between(batch, levels, sought))) / 2**halving
        position = np.where(exact[found], position, sought)
    tables = _between(batch, levels, position).closed_by("given")
    yield tables.with_parameters(level=_e0(tables))


def _e0(tables: LifeTables) -> Floats:
    return tables.ex[:, 0]


def _q5(tables: LifeTables) -> Floats:
    return 1 - tables.lx[:, tables.ages.index(5)] / RADIX


def _between(batch: Batch, levels: LifeTables, position: Floats) -> LifeTables:
    """Tables at fractional positions among the levels, with qx and ax on a straight line between two."""
    share = (position % 1)[:, None]
    below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
    qx, ax = (values[below] + share * (values[above] - values[below]) for values in (levels.qx, levels.ax))
    return LifeTables.from_qx(batch, levels.ages, qx[:, :-1], ax[:, :-1], ax[:, -1])


def _stacked(family: Sequence[Standard]) -> LifeTables:
    """The family as a batch with a row per level, on the ages that all levels share."""
    members = [_as_table(member) for member in family]
    ages = shared(*(member.ages for member in members))
    if ages[:1] != (0,):
        raise CannotCompute(f"the tables of the family {family[0].name} do not start at age 0")
    members = [member.regrouped(ages) for member in members]
    rows = np.arange(len(members))
    qx, ax = np.vstack([member.qx for member in members]), np.vstack([member.ax for member in members])
    return LifeTables(sex=family[0].sex, rows=rows, flags=rows * 0, ages=ages, qx=qx, ax=ax)


def _as_table(member: Standard) -> LifeTables:
    """A standard as a table that ends with the first group that nobody survives."""
    unknown = np.full(len(member.ages), np.nan)
    qx, ax, mx, lx = (member.values.get(name, unknown) for name in ("qx", "ax", "mx", "lx"))
    qx = np.where(np.isnan(qx[:-1]), 1 - lx[1:] / lx[:-1], qx[:-1])
    end = int(np.append(qx < 1, False).argmin())
    ages, qx = member.ages[: end + 1], qx[None, :end]
    open_ex = 1 / mx[end] if np.isnan(ax[end]) else ax[end]
    if not end or not np.isfinite(open_ex):
        raise CannotCompute(f"the family {member.name} gives neither ax nor mx for its last age group")
    closed_ax = ax[None, :end]
    if np.isnan(closed_ax).any():
        closed_ax = np.where(np.isnan(closed_ax), rule_ax_from_qx(ages, qx, member.sex), closed_ax)
    row = Batch(sex=member.sex, rows=np.zeros(1, dtype=np.int64), flags=np.zeros(1, dtype=np.int64))
    return LifeTables.from_qx(row, ages, qx, closed_ax, np.array([open_ex]))
