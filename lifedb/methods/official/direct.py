"""The ordinary period life table, straight from the observed rates."""

from collections.abc import Iterator

import numpy as np

from lifedb.methods.ax import tables_from_rates
from lifedb.methods.intervals import chiang_standard_errors, supports_intervals
from lifedb.methods.parts.infants_from_births import with_infants_from_births, with_possible_births
from lifedb.methods.parts.steps import through
from lifedb.methods.parts.top_ages import merge_top_ages
from lifedb.methods.parts.young_ages import with_young_ages
from lifedb.methods.spec import Options
from lifedb.values.batches import Counts
from lifedb.values.errors import WrongCall
from lifedb.values.life_tables import Result


def direct(
    counts: Counts, *, ax: str = "un", infants: str = "population", separation: float | None = None
) -> Iterator[Result]:
    """Tables on the grid of the counts. A closed group without deaths has q = 0."""
    unreliable = counts.rows[~supports_intervals(counts)]

    def tabulated(part: Counts) -> Iterator[Result]:
        tables = tables_from_rates(part, part.ages, part.deaths / part.exposure, ax)
        if infants == "births" and len(part.ages) > 1:
            tables = with_infants_from_births(tables, part, separation)
        errors = chiang_standard_errors(tables, part.deaths)
        errors[np.isin(part.rows, unreliable)] = np.nan
        yield with_young_ages(tables.with_errors(errors), part.young)

    usable = with_possible_births(counts) if infants == "births" else [counts]
    return through(tabulated, through(merge_top_ages, usable))


def check_options(options: Options) -> None:
    if options["separation"] is not None and options["infants"] != "births":
        raise WrongCall("--separation goes with --infants births.")
