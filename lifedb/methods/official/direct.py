"""The ordinary period life table, straight from the observed rates."""

from collections.abc import Iterator

import numpy as np

from lifedb.methods.ax import tables_from_rates
from lifedb.methods.intervals import chiang_standard_errors, supports_intervals
from lifedb.methods.parts.top_ages import merge_top_ages
from lifedb.methods.parts.young_ages import with_young_ages
from lifedb.values.batches import Counts, Skipped
from lifedb.values.life_tables import Result


def direct(counts: Counts, *, ax: str = "un") -> Iterator[Result]:
    """Tables on the grid of the counts. A closed group without deaths has q = 0."""
    unreliable = counts.rows[~supports_intervals(counts)]
    for part in merge_top_ages(counts):
        if isinstance(part, Skipped):
            yield part
            continue
        tables = tables_from_rates(part, part.ages, part.deaths / part.exposure, ax)
        errors = chiang_standard_errors(tables, part.deaths)
        errors[np.isin(part.rows, unreliable)] = np.nan
        yield with_young_ages(tables.with_errors(errors), part.young)
