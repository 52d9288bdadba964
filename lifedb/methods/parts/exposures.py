"""Person-years from populations counted on known days: 1 January, or censuses.

The population is taken to change linearly between two counts at most 15 years apart. In the year of
the first or last count the line is extended to the year's end, and never below zero. A lone count
stands for its year, unless it is of 1 January.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

LONGEST_GAP = 15


class YearWeights(NamedTuple):
    weights: dict[int, float]  # by the position of the count
    gap: float  # the most years between two counts that were used


def exposure_weights(moments: Sequence[float]) -> dict[int, YearWeights]:
    """For each calendar year that the counts cover, the weights that turn them into its person-years.

    `moments` are in years (2020.0 is 1 January 2020) and in order. Two equal ones mark a change of territory.
    """
    spans = [(i, start, end) for i, (start, end) in enumerate(pairwise(moments)) if 0 < end - start <= LONGEST_GAP]
    starts = {start for _, start, _ in spans}
    ends = {end for _, _, end in spans}
    weights: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    gaps: dict[int, float] = defaultdict(float)
    for i, start, end in spans:
        # Where no other span joins on, this one is extended to the edge of its year.
        first = start if start in ends else math.floor(start)
        last = end if end in starts else math.ceil(end)
        for year in range(math.floor(first), math.ceil(last)):
            low = max(first, year)
            high = min(last, year + 1)
            later_share = ((low + high) / 2 - start) / (end - start)
            weights[year][i] += (high - low) * (1 - later_share)
            weights[year][i + 1] += (high - low) * later_share
            gaps[year] = max(gaps[year], end - start)
    for i, moment in enumerate(moments):
        if moment % 1 and math.floor(moment) not in weights:
            weights[math.floor(moment)][i] = 1.0
            gaps[math.floor(moment)] = LONGEST_GAP
    return {year: YearWeights(dict(weights[year]), gaps[year]) for year in sorted(weights)}
