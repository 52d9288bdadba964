"""Beers' ordinary split of five-year totals, and a complete life table built on it."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from lifedb.methods.parts.interpolation import log_linear_survivors, require_infant_group, with_yearly_survivors
from lifedb.methods.parts.validity import end_at_certain_death
from lifedb.values.ages import Floats, Grid, Mask, labels
from lifedb.values.batches import Skipped
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables, Result

# A row for each single year, a column for each of five consecutive totals.
FIRST_PANEL = np.array(
    [
        [0.3333, -0.1636, -0.0210, 0.0796, -0.0283],
        [0.2595, -0.0780, 0.0130, 0.0100, -0.0045],
        [0.1924, 0.0064, 0.0184, -0.0256, 0.0084],
        [0.1329, 0.0844, 0.0054, -0.0356, 0.0129],
        [0.0819, 0.1508, -0.0158, -0.0284, 0.0115],
    ]
)
SECOND_PANEL = np.array(
    [
        [0.0404, 0.2000, -0.0344, -0.0128, 0.0068],
        [0.0093, 0.2268, -0.0402, 0.0028, 0.0013],
        [-0.0108, 0.2272, -0.0248, 0.0112, -0.0028],
        [-0.0198, 0.1992, 0.0172, 0.0072, -0.0038],
        [-0.0191, 0.1468, 0.0822, -0.0084, -0.0015],
    ]
)
MIDDLE_PANEL = np.array(
    [
        [-0.0117, 0.0804, 0.1570, -0.0284, 0.0027],
        [-0.0020, 0.0160, 0.2200, -0.0400, 0.0060],
        [0.0050, -0.0280, 0.2460, -0.0280, 0.0050],
        [0.0060, -0.0400, 0.2200, 0.0160, -0.0020],
        [0.0027, -0.0284, 0.1570, 0.0804, -0.0117],
    ]
)


OLD_AGE = 85  # from here on deaths fall too fast for Beers' polynomials, which then wave
_STEEPEST_RISE = 0.2  # of ln m in a year; a steeper one follows chance


def beers_split(totals: Floats) -> Floats:
    """Single years from five or more closed five-year totals, along the last axis.

    Each total is kept, but a year can come out negative.
    """
    groups = totals.shape[-1]
    if groups < 5:
        raise CannotCompute("Beers' split needs at least five closed five-year groups from age 5 on")
    ends = [SECOND_PANEL[::-1, ::-1], FIRST_PANEL[::-1, ::-1]]
    panels = [FIRST_PANEL, SECOND_PANEL, *[MIDDLE_PANEL] * (groups - 4), *ends]
    starts = np.clip(np.arange(groups) - 2, 0, groups - 5)
    years = [totals[..., start : start + 5] @ panel.T for start, panel in zip(starts, panels, strict=True)]
    return np.concatenate(years, axis=-1)


def complete_survivors(ages: Grid, lx: Floats, old_ages: str = "rates") -> tuple[Floats, Mask]:
    """l at every whole age, and the rows in which the split failed for some group. `lx` has a row per table.

    From age 5 the deaths of the five-year groups are split by Beers. A group with a year at or below zero
    gets a constant death rate instead. Between 1 and 5, ln l is linear in ln x. From age 85 the death rate
    is interpolated, unless `old_ages` is `beers`.
    """
    yearly = _with_childhood(ages, lx, log_linear_survivors(ages, lx))
    is_knot = [age >= 5 and age % 5 == 0 for age in ages]
    knots = lx[:, is_knot]
    totals = -np.diff(knots, axis=1)
    deaths = beers_split(totals).reshape(*totals.shape, 5)
    survivors = knots[:, :-1, None] - (deaths.cumsum(axis=2) - deaths)
    is_sound = np.asarray((deaths > 0).all(axis=2))
    if old_ages == "rates":
        is_old = np.asarray(ages)[is_knot][:-1] >= OLD_AGE
        survivors[:, is_old] = _survivors_by_rates(knots)[:, is_old]
        is_sound[:, is_old] = True
    span = slice(-1 - 5 * totals.shape[1], -1)
    is_split = np.repeat(is_sound, 5, axis=1)
    yearly[:, span] = np.where(is_split, survivors.reshape(is_split.shape), yearly[:, span])
    return yearly, np.asarray((~is_sound & (totals > 0)).any(axis=1))


def _with_childhood(ages: Grid, lx: Floats, yearly: Floats) -> Floats:
    for group, (start, end) in enumerate(pairwise(ages)):
        if 1 <= start < 5:
            share = np.log(np.arange(start, end) / start) / np.log(end / start)
            surviving = (lx[:, group + 1] / lx[:, group])[:, None] ** share
            yearly[:, start - ages[0] : end - ages[0]] = lx[:, [group]] * surviving
    return yearly


def _survivors_by_rates(knots: Floats) -> Floats:
    """l by row, group and year within it. ln m runs straight between the groups' middles, scaled to keep each q."""
    with np.errstate(divide="ignore", invalid="ignore"):
        hazards = np.log(knots[:, :-1] / knots[:, 1:])
        rises = np.clip(np.nan_to_num(np.diff(np.log(hazards), axis=1) / 5), -_STEEPEST_RISE, _STEEPEST_RISE)
    rises = np.pad(rises, ((0, 0), (1, 1)), mode="edge")
    from_middle = np.arange(-2, 3)
    weights = np.exp(np.where(from_middle < 0, rises[:, :-1, None], rises[:, 1:, None]) * from_middle)
    elapsed = (weights.cumsum(axis=2) - weights) / weights.sum(axis=2, keepdims=True)
    return np.asarray(knots[:, :-1, None] * np.exp(-hazards[:, :, None] * elapsed))


def single_years(source: LifeTables, *, old_ages: str = "rates") -> Iterator[Result]:
    """Complete tables through the source's survivors at ages below 5 and at every fifth age."""
    require_infant_group(source.ages)
    ages = tuple(age for age in source.ages if age <= max(5, source.ages[0]) or age % 5 == 0)
    for group, (start, end) in zip(labels(ages), pairwise(ages), strict=False):
        if end > start // 5 * 5 + 5:
            raise CannotCompute(f"Beers' split needs five-year groups, and the table has {group}")
    grouped = source.regrouped(ages).flagged(Flag.REGROUPED, ages != source.ages)
    bare = LifeTables.from_qx(grouped, ages, grouped.qx[:, :-1], grouped.ax[:, :-1], grouped.ax[:, -1])
    for part in end_at_certain_death(bare):
        try:
            lx, fell_back = complete_survivors(part.ages, part.lx, old_ages)
        except CannotCompute as error:
            yield Skipped(part.rows, str(error))
        else:
            yield with_yearly_survivors(part, lx).flagged(Flag.FORMULA_FALLBACK, fell_back)
