"""What a projection starts from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifedb.values.ages import Ints
from lifedb.values.batches import Batch, Counts
from lifedb.values.keys import Period, Sex
from lifedb.values.life_tables import LifeTables


@dataclass(frozen=True)
class History:
    """One series over periods that do not overlap, in order of time.

    There is a one-row batch per period, each on its own grid: `counts` or `tables`, as the method needs.
    """

    sex: Sex
    periods: Sequence[Period]
    counts: Sequence[Counts] = ()
    tables: Sequence[LifeTables] = ()

    def batch(self, years: Sequence[int]) -> Batch:
        """A row for each year to project, with the flags of all the inputs."""
        flags = np.bitwise_or.reduce([part.flags[0] for part in (*self.counts, *self.tables)])
        return Batch(sex=self.sex, rows=np.arange(len(years)), flags=np.full(len(years), flags))


@dataclass(frozen=True, kw_only=True)
class Projection(Batch):
    """A row for each year that one history is to be projected to."""

    history: History
    years: Ints
