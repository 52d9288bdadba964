"""One population's deaths by cause and age."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifedb.values.ages import Floats, Grid, Ints

UNKNOWN_AGE = -1


@dataclass(frozen=True)
class CauseDeaths:
    """Only the cells that are not zero are held, in the order of cause and age. NaN is a suppressed count.

    The arrays `cell_*` have an element for each cell: its cause as a position in `causes`, the first age of its
    group, and its deaths. The codes are each cause's `icd10.code_span`.
    """

    causes: Sequence[str]  # sorted
    first_codes: Ints
    last_codes: Ints
    cell_causes: Ints
    cell_ages: Ints
    cell_deaths: Floats
    hides_small_counts: bool = False  # the source leaves out counts under 10, so an absent cell need not be zero

    def by_age(self, ages: Grid) -> Floats:
        """A row per cause and a column per group of `ages`, which must join whole groups of this schedule's grid.

        One more column, the last, holds the unknown age and any ages below the first group.
        """
        columns = len(ages) + 1
        groups = (np.searchsorted(ages, self.cell_ages, side="right") - 1) % columns
        sums = np.bincount(self.cell_causes * columns + groups, self.cell_deaths, len(self.causes) * columns)
        return sums.astype(np.float64).reshape(-1, columns)
