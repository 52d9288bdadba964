"""What is stored, without the numbers: enough to decide what must be computed."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lifedb.values.ages import Grid
from lifedb.values.keys import Period, Sex
from lifedb.values.schedules import Kind

Series = tuple[int, Sex]  # a place id and a sex


class PopulationRef(NamedTuple):
    place_id: int
    sex: Sex
    first: int
    last: int

    @property
    def series(self) -> Series:
        return self.place_id, self.sex

    @property
    def period(self) -> Period:
        return Period(self.first, self.last)

    def of_sex(self, sex: Sex) -> "PopulationRef":
        return PopulationRef(self.place_id, sex, self.first, self.last)


class ScheduleRef(NamedTuple):
    id: int
    kind: Kind
    grid_id: int
    digest: bytes
    years: int  # the length of its period


class TableRef(NamedTuple):
    id: int
    population: PopulationRef
    line: str
    run_id: int
    grid_id: int
    identity: bytes
    is_stale: bool
    is_projected: bool
    source_ids: list[int] | None
    line_rank: int  # the id of the line's first version here, which orders lines by age
    is_assessed: bool = True  # False until today's rules of warning have seen it
    confirmed_identity: bytes | None = None  # that of a later job, which gave the same numbers


class RunRef(NamedTuple):
    line: str
    method: str
    revision: int
    options: dict[str, Any]


class SkipRef(NamedTuple):
    identity: bytes
    reason: str


@dataclass
class Catalog:
    """The current schedules, tables and skips of some places."""

    grids: dict[int, Grid] = field(default_factory=dict)
    population_ids: dict[PopulationRef, int] = field(default_factory=dict)
    schedules: dict[PopulationRef, dict[str, ScheduleRef]] = field(default_factory=dict)
    tables: dict[PopulationRef, dict[str, TableRef]] = field(default_factory=dict)
    skips: dict[tuple[PopulationRef, str], SkipRef] = field(default_factory=dict)
    runs: dict[int, RunRef] = field(default_factory=dict)
    preferred_lines: dict[Series, str] = field(default_factory=dict)

    def table(self, population: PopulationRef, line: str) -> TableRef | None:
        lines = self.tables.get(population)
        return lines.get(line) if lines else None

    def all_tables(self) -> list[TableRef]:
        return [table for lines in self.tables.values() for table in lines.values()]

    def ranked_tables(self, population: PopulationRef) -> list[TableRef]:
        """A population's tables, the preferred one first."""
        tables = list(self.tables.get(population, {}).values())
        if len(tables) < 2:
            return tables
        order = (self.preferred_lines.get(population.series), *FALLBACK_LINES)

        def rank(table: TableRef) -> tuple[bool, int, int]:
            return (
                table.is_projected,
                order.index(table.line) if table.line in order else len(order),
                table.line_rank,
            )

        return sorted(tables, key=rank)


# The official lines, in the order in which they stand in for a series' preferred line.
FALLBACK_LINES = ("hmd", "direct", "published")
