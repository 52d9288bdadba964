"""Age grids: increasing start ages, the last group open."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Grid = tuple[int, ...]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def widths(ages: Grid) -> Floats:
    """Widths of the closed groups: one fewer than there are ages."""
    starts = np.asarray(ages, dtype=np.float64)
    return starts[1:] - starts[:-1]


def labels(ages: Grid) -> list[str]:
    """`0`, `1-4`, ..., `85+`."""
    closed = [str(age) if end == age + 1 else f"{age}-{end - 1}" for age, end in pairwise(ages)]
    return [*closed, f"{ages[-1]}+"]


def is_single_years(ages: Grid) -> bool:
    return ages[-1] - ages[0] == len(ages) - 1


def shared(*grids: Grid) -> Grid:
    """The ages at which every grid starts a group."""
    return tuple(sorted(set(grids[0]).intersection(*grids[1:])))


def abridged(ages: Grid) -> Grid:
    """Those of the ages that belong to 0, 1, 5, 10, ..., and the first age in any case."""
    return tuple(age for age in ages if age in (ages[0], 1) or age % 5 == 0)


def positions(ages: Grid, wanted: Sequence[int]) -> list[int]:
    return [ages.index(age) for age in wanted]


def regroup(counts: Floats, ages: Grid, coarser: Grid) -> Floats:
    """Add counts up into coarser groups, along the last axis.

    Ages below the first coarser group are left out. A missing part makes its whole group missing.
    """
    if coarser == ages:
        return counts
    if coarser == ages[: len(coarser)]:  # only the open group moves, which is much quicker done so
        cut = counts[..., : len(coarser)].copy()
        cut[..., -1] = counts[..., len(coarser) - 1 :].sum(axis=-1)
        return cut
    return np.add.reduceat(counts, positions(ages, coarser), axis=-1)


def sum_from(values: Floats) -> Floats:
    """For each age, the sum from that age on."""
    sums = np.empty(values.shape)
    np.cumsum(values[..., ::-1], axis=-1, out=sums[..., ::-1])
    return sums


def ax_are_shares(ages: Grid, ax: Floats) -> Mask:
    """The rows whose ax is a share of each group, and not years: it is at most 1 in all wide groups past infancy."""
    wide = ax[:, :-1][:, (widths(ages) >= 4) & (np.asarray(ages[:-1]) > 0)]
    return np.asarray((wide <= 1).any(axis=1) & ~(wide > 1).any(axis=1))
