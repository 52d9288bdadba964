"""Telling totals from their parts by the counts alone, for files that do not say which place is which."""

import numpy as np

from lifedb.values.ages import Floats, Mask

_LOOSELY = 0.02  # a grand total may include people whose area is unknown
_ROUNDING = 1e-4
_MOST_COMPARISONS = 500_000


def find_totals(deaths: Floats, exposure: Floats) -> Mask:
    """The rows that are the sum of all the others, or of several that follow each other, as a region's districts do."""
    is_total = np.zeros(len(deaths), dtype=bool)
    while True:
        left = np.flatnonzero(~is_total)
        found = _sums_of_runs(deaths[left], exposure[left]) | _sum_of_the_rest(deaths[left], exposure[left])
        if not found.any():
            return is_total
        is_total[left[found]] = True


def _sum_of_the_rest(deaths: Floats, exposure: Floats) -> Mask:
    is_sum = np.zeros(len(deaths), dtype=bool)
    if len(deaths) > 2:
        largest = exposure.sum(axis=1).argmax()
        is_sum[largest] = all(
            np.abs(counts.sum(axis=0) - 2 * counts[largest]).sum() <= _LOOSELY * counts[largest].sum()
            for counts in (deaths, exposure)
        )
    return is_sum


def _sums_of_runs(deaths: Floats, exposure: Floats) -> Mask:
    """Among very many rows only the largest are tried."""
    counts = np.hstack([deaths, exposure])
    before = np.vstack([np.zeros(counts.shape[1]), np.cumsum(counts, axis=0)])
    sizes = exposure.sum(axis=1)
    size_before = np.append(0, np.cumsum(sizes))
    is_sum = np.zeros(len(counts), dtype=bool)
    starts = np.arange(len(counts))
    for row in np.argsort(-sizes, kind="stable")[: _MOST_COMPARISONS // max(len(counts), 1)]:
        slack = _ROUNDING * sizes[row]
        ends = np.minimum(np.searchsorted(size_before, size_before[:-1] + sizes[row] - slack), len(counts))
        fits = np.abs(size_before[ends] - size_before[:-1] - sizes[row]) <= slack
        fits &= (ends - starts > 1) & ((row < starts) | (row >= ends))
        sums = before[ends[fits]] - before[starts[fits]]
        is_sum[row] = np.isclose(sums, counts[row], rtol=_ROUNDING, atol=0.01).all(axis=1).any()
    return is_sum
