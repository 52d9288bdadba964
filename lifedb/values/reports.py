"""What the commands that write give back."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass
class Tally:
    new: int = 0
    revised: int = 0
    unchanged: int = 0


@dataclass
class LoadReport:
    """`tallies` counts schedules, by file and kind. A schedule is one population's values of one kind."""

    tallies: dict[tuple[str, str], Tally] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    load_id: int | None = None  # None if nothing was stored
    stale: int = 0  # tables that this load made stale
    contents: list[str] = field(default_factory=list)  # the places, periods, ages and totals of each file and kind
    notes: list[str] = field(default_factory=list)  # decisions about a file's meaning that are not obvious

    @property
    def new(self) -> int:
        return sum(tally.new for tally in self.tallies.values())

    @property
    def revised(self) -> int:
        return sum(tally.revised for tally in self.tallies.values())

    @property
    def unchanged(self) -> int:
        return sum(tally.unchanged for tally in self.tallies.values())


class Skip(NamedTuple):
    dataset: str
    place: str
    sex: str
    period: str
    method: str
    reason: str


@dataclass
class ComputeReport:
    """`tallies` counts tables by line, and `flags` the flags of those that were written.

    `examples` has, for some of those flags, what was found in one table.
    """

    tallies: dict[str, Tally] = field(default_factory=dict)
    skipped: list[Skip] = field(default_factory=list)
    flags: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    run_ids: list[int] = field(default_factory=list)
    examples: dict[str, str] = field(default_factory=dict)

    @property
    def written(self) -> int:
        return sum(tally.new + tally.revised for tally in self.tallies.values())

    @property
    def unchanged(self) -> int:
        return sum(tally.unchanged for tally in self.tallies.values())

    @property
    def all_skipped(self) -> bool:
        return bool(self.skipped) and not (self.written or self.unchanged)


class Discrepancy(NamedTuple):
    dataset: str | None
    place: str | None
    sex: str | None
    period: str | None
    item: str
    version: int | None
    problem: str


@dataclass
class VerifyReport:
    schedules: int = 0
    tables: int = 0
    not_recomputed: int = 0  # made by another revision of their method; only their columns were checked
    problems: list[Discrepancy] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.problems
