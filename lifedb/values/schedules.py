"""What a file holds once it is understood: values by age, for many populations at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from lifedb.values.ages import Floats, Grid
from lifedb.values.keys import Key

Kind = Literal[
    "deaths",  # over the whole period
    "population",  # at mid-period
    "exposure",  # person-years
    "dated_population",  # on a stated day of the period's one year: 1 January, or a census
    "year_end_population",  # on 31 December, where it differs from the next day's (a change of territory)
    "estimated_exposure",  # person-years that lifedb derived from dated populations
    "given",  # columns of somebody's life table
    "rates",  # observed mx that a publisher issues beside its life tables
]
GIVEN_KINDS: tuple[Kind, ...] = ("given", "rates")
GIVEN_COLUMNS = ("mx", "qx", "lx", "ax", "ex")


@dataclass(frozen=True)
class Schedules:
    """Schedules of one kind on one grid, a row per key. NaN is missing, and never zero.

    `values` has the one column `count`, or for the given kinds any of `GIVEN_COLUMNS`. Data that stop
    at a closed group end in an open group whose values are missing.
    """

    kind: Kind
    ages: Grid
    keys: Sequence[Key]
    values: Mapping[str, Floats]
    unknown_age: Floats | None = None  # a count per row that belongs to no age group
    year_fraction: Floats | None = None  # of dated populations: 0 is 1 January
