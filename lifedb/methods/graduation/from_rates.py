"""What laws and smoothers share: which groups they replace, and how the result becomes a table."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from lifedb.methods.ax import tables_from_rates
from lifedb.methods.parts.goodness import with_fit
from lifedb.methods.parts.steps import row_by_row, through
from lifedb.methods.parts.top_ages import merge_top_ages
from lifedb.methods.parts.young_ages import with_young_ages
from lifedb.values.ages import Floats, Grid, Mask
from lifedb.values.batches import Counts
from lifedb.values.life_tables import LifeTables, Result

# From here on an open group is so short-lived that a curve describes it better than its few deaths do.
_GRADUATED_OPEN_AGE = 95


def one_at_a_time(counts: Counts, graduate: Callable[[Counts], LifeTables]) -> Iterator[Result]:
    """Graduate each row alone, with its top ages pooled. A row that fails does not stop the others."""
    return through(lambda part: row_by_row(part, lambda one: [graduate(one)]), merge_top_ages(counts))


def groups_within(grid: Grid, ages: Sequence[int]) -> Mask:
    """The groups that start in the range. The open group is one of them only at a very high age."""
    starts = np.asarray(grid)
    within = (starts >= ages[0]) & (starts <= ages[1])
    within[-1] &= grid[-1] >= _GRADUATED_OPEN_AGE
    return within


def why_too_few_groups(within: Mask, ages: Sequence[int], needed: int) -> str:
    return f"the fit needs {needed} age groups from {ages[0]} to {ages[1]}, and the data have {within.sum()}"


def graduated_tables(counts: Counts, within: Mask, rates: Floats, free: Floats | float) -> LifeTables:
    """Tables with `rates` in the groups `within`, and the observed rates elsewhere."""
    mx = counts.mx
    mx[:, within] = rates
    tables = with_fit(tables_from_rates(counts, counts.ages, mx), counts, free + (~within).sum())
    return with_young_ages(tables, counts.young)
