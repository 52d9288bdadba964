"""What a file holds once it is understood: values by age, for many populations at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lifedb.values.ages import Floats, Grid, Mask
from lifedb.values.causes import CauseDeaths
from lifedb.values.keys import PopulationKey

Kind = Literal[
    "deaths",
    "population",
    "exposure",
    "dated_population",
    "year_end_population",
    "estimated_exposure",
    "given",
    "rates",
    "births",
    "causes",
    "prevalence",
]
GIVEN_COLUMNS = ("mx", "qx", "lx", "ax", "ex")


@dataclass(frozen=True)
class KindProperties:
    """How one kind of schedule is stored and compared.

    `columns` are its arrays by age, named as in the table `schedule`. `across_grids` says how the same data look in
    wider age groups: as `sums`, or as the same `life table`. With None, another grid always means other data.
    """

    columns: tuple[str, ...] = ("count",)
    across_grids: Literal["sums", "life table"] | None = "sums"


SCHEDULE_KINDS: dict[Kind, KindProperties] = {
    "deaths": KindProperties(),  # over the whole period
    "population": KindProperties(),  # at mid-period
    "exposure": KindProperties(),  # person-years
    "dated_population": KindProperties(),  # on a stated day of the period's one year: 1 January, or a census
    "year_end_population": KindProperties(),  # on 31 December, where it differs from the next day's
    "estimated_exposure": KindProperties(across_grids=None),  # person-years derived from dated populations
    "given": KindProperties(GIVEN_COLUMNS, "life table"),  # columns of somebody's life table
    "rates": KindProperties(GIVEN_COLUMNS, "life table"),  # observed mx that a publisher issues beside its tables
    "births": KindProperties(),  # live births over the whole period, on the one-group grid (0,)
    "causes": KindProperties(),  # `by_cause`; the count is the total of deaths that came with them
    "prevalence": KindProperties(("prevalence", "respondents"), None),  # the share in poor health, from a survey
}
GIVEN_KINDS = tuple(kind for kind, properties in SCHEDULE_KINDS.items() if properties.columns == GIVEN_COLUMNS)
STORED_COLUMNS = tuple(dict.fromkeys(name for properties in SCHEDULE_KINDS.values() for name in properties.columns))
SCALARS = ("unknown_age", "year_fraction", "count_gap")


@dataclass(frozen=True)
class Schedules:
    """Schedules of one kind on one grid, a row per key. NaN is missing, and never zero.

    `values` has any of the kind's columns. Data that stop at a closed group end in an open group whose values
    are missing.
    """

    kind: Kind
    ages: Grid
    keys: Sequence[PopulationKey]
    values: Mapping[str, Floats]
    unknown_age: Floats | None = None  # a count per row that belongs to no age group
    year_fraction: Floats | None = None  # of dated populations: 0 is 1 January
    count_gap: Floats | None = None  # of estimated exposures: the most years between the counts used
    by_cause: Sequence[CauseDeaths] | None = None  # of causes
    is_sum_of_causes: Mask | None = None  # of deaths just read: the file gave causes, and no total of its own

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    def column(self, name: str) -> Floats:
        """A column that is absent is missing throughout."""
        return self.values[name] if name in self.values else np.full_like(next(iter(self.values.values())), np.nan)

    def take(self, rows: Sequence[int]) -> "Schedules":
        """Some of the rows."""
        which = np.asarray(rows, dtype=np.int64)
        scalars = {name: values[which] for name in SCALARS if (values := getattr(self, name)) is not None}
        return replace(
            self,
            keys=[self.keys[row] for row in rows] if self.keys else (),
            values={name: values[which] for name, values in self.values.items()},
            by_cause=None if self.by_cause is None else [self.by_cause[row] for row in rows],
            is_sum_of_causes=None if self.is_sum_of_causes is None else self.is_sum_of_causes[which],
            **scalars,
        )


class SchedulesById:
    """Schedules at hand, found by id. They carry no keys."""

    def __init__(self) -> None:
        self.blocks: list[tuple[Sequence[int], Schedules]] = []
        self._blocks_by_id: dict[int, Schedules] = {}
        self._rows: dict[int, int] = {}

    def add(self, ids: Sequence[int], block: Schedules) -> None:
        """Add all the schedules of one kind and grid."""
        self.blocks.append((ids, block))
        self._blocks_by_id.update(dict.fromkeys(ids, block))
        self._rows.update(zip(ids, range(len(ids)), strict=True))

    def stack(self, ids: Sequence[int]) -> Schedules:
        """These schedules, which were added together, as one batch."""
        return self._blocks_by_id[ids[0]].take([self._rows[id_] for id_ in ids])
