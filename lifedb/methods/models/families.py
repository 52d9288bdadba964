"""The table of a family of model life tables at any level, by interpolation between its stored ones."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from lifedb.methods.ax import rule_ax_from_qx
from lifedb.values.ages import Floats, Grid, shared
from lifedb.values.batches import Batch
from lifedb.values.errors import CannotCompute
from lifedb.values.life_tables import LifeTables, Result
from lifedb.values.standards import Standard

_HALVINGS = 45


def family_tables(
    batch: Batch, family: Sequence[Standard], by: Literal["e0", "q5"], targets: Floats
) -> Iterator[Result]:
    """For each row the family's table with that e0, or that probability of dying before 5."""
    levels = _stacked(family)
    if by == "q5":
        if 5 not in levels.ages:
            raise CannotCompute(f"the family {family[0].name} has no age group that starts at 5")
        return _matching(batch, family[0].name, levels, _Measure("q5", partial(_dying, first=0, end=5)), targets)
    # Published columns are rounded, so the e0 that follows from them is a little off the stated level.
    stated = np.array([np.nan if member.level is None else member.level for member in family])
    return _matching(batch, family[0].name, levels, _Measure("e0", _e0), targets, stated)


def family_like(batch: Batch, family: Sequence[Standard], ages: Grid, qx: Floats) -> Iterator[Result]:
    """For each row the family's table in which as many die over the given ages. `qx` is of their closed groups."""
    levels = _stacked(family)
    common = shared(levels.ages, ages)
    if len(common) < 2:
        raise CannotCompute(f"the data and the family {family[0].name} have no age group in common")
    first, end = common[0], common[-1]
    targets = 1 - np.prod(1 - qx[:, ages.index(first) : ages.index(end)], axis=1)
    measure = _Measure(f"q{first}_{end}", partial(_dying, first=first, end=end))
    yield from batch.skip(np.isnan(targets), f"some death rates from age {first} to {end} are missing")
    yield from _matching(batch.take(~np.isnan(targets)), family[0].name, levels, measure, targets[~np.isnan(targets)])


class _Measure(NamedTuple):
    """A figure that rises or falls with a family's level."""

    name: str
    of: Callable[[LifeTables], Floats]


def _matching(
    batch: Batch, name: str, levels: LifeTables, measure: _Measure, targets: Floats, stated: Floats | None = None
) -> Iterator[Result]:
    """The tables at which the measure meets the targets. A target that is a `stated` level gets that very table."""
    known = measure.of(levels)
    is_stated = targets[:, None] == (np.full(len(levels), np.nan) if stated is None else stated)
    crossed = (targets[:, None] - known[:-1]) * (targets[:, None] - known[1:]) <= 0
    exact = np.asarray(is_stated.any(axis=1))
    found = exact | crossed.any(axis=1)
    reach = f"the family {name}, which runs from {known.min():.4g} to {known.max():.4g}"
    yield from batch.skip(~found, lambda i: f"{measure.name} = {targets[i]:.4g} lies outside {reach}")
    if not found.any():
        return
    batch = batch.take(found)
    position = is_stated[found].argmax(axis=1).astype(np.float64)
    if len(levels) > 1:
        below = crossed[found].argmax(axis=1)
        rising = np.sign(known[below + 1] - known[below])
        sought = below + 0.5
        for halving in range(2, _HALVINGS):
            sought += rising * np.sign(targets[found] - measure.of(_between(batch, levels, sought))) / 2**halving
        position = np.where(exact[found], position, sought)
    tables = _between(batch, levels, position).closed_by("given")
    yield tables.with_parameters(level=_e0(tables))


def _e0(tables: LifeTables) -> Floats:
    return tables.ex[:, 0]


def _dying(tables: LifeTables, first: int, end: int) -> Floats:
    return 1 - tables.lx[:, tables.ages.index(end)] / tables.lx[:, tables.ages.index(first)]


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
    return LifeTables(sex=family[0].sex, rows=rows, flags=np.zeros_like(rows), ages=ages, qx=qx, ax=ax)


def _as_table(member: Standard) -> LifeTables:
    """A standard as a table that ends with the first group that nobody survives."""
    unknown = np.full(len(member.ages), np.nan)
    qx, ax, mx, lx = (member.values.get(name, unknown) for name in ("qx", "ax", "mx", "lx"))
    qx = np.where(np.isnan(qx[:-1]), 1 - lx[1:] / lx[:-1], qx[:-1])
    end = int(np.append(qx < 1, False).argmin())
    ages = member.ages[: end + 1]
    qx = qx[None, :end]
    open_ex = 1 / mx[end] if np.isnan(ax[end]) else ax[end]
    if not end or not np.isfinite(open_ex):
        raise CannotCompute(f"the family {member.name} gives neither ax nor mx for its last age group")
    closed_ax = ax[None, :end]
    if np.isnan(closed_ax).any():
        closed_ax = np.where(np.isnan(closed_ax), rule_ax_from_qx(ages, qx, member.sex), closed_ax)
    row = Batch(sex=member.sex, rows=np.zeros(1, dtype=np.int64), flags=np.zeros(1, dtype=np.int64))
    return LifeTables.from_qx(row, ages, qx, closed_ax, np.array([open_ex]))
