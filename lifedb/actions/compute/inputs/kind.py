"""What every kind of input must do, and the records that it works with."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lifedb.actions.compute.recipe import Recipe
from lifedb.store.standards import StoredStandard
from lifedb.values.ages import Grid
from lifedb.values.batches import Batch, Skipped
from lifedb.values.catalog import Catalog, PopulationRef, ScheduleRef, TableRef
from lifedb.values.cause_lists import CauseLists
from lifedb.values.keys import Sex
from lifedb.values.life_tables import LifeTables
from lifedb.values.schedules import SchedulesById
from lifedb.values.selection import Selection


class Target(NamedTuple):
    """A table that is wanted."""

    population: PopulationRef
    recipe: Recipe


class Inputs(NamedTuple):
    """The stored things that one table is made from. They are its lineage, and their digests its identity."""

    schedules: tuple[ScheduleRef, ...] = ()
    sources: tuple[TableRef, ...] = ()
    roles: Any = None  # which part each of them plays, in a form of the kind's own


class Job(NamedTuple):
    """A target with its inputs, or with the `problem` that leaves it without any."""

    population: PopulationRef
    recipe: Recipe
    identity: bytes
    inputs: Inputs = Inputs()
    standards: tuple[tuple[StoredStandard, ...], ...] = ()  # in the order of the recipe's standard options
    problem: str | None = None


@dataclass(frozen=True)
class Numbers:
    """The numbers behind the inputs of some jobs."""

    schedules: SchedulesById
    read_tables: Callable[[Sequence[TableRef], Sex], LifeTables]


@dataclass(frozen=True)
class NumberStore:
    """Where those numbers come from: the database, or memory."""

    grids: Mapping[int, Grid]
    order_schedules: Callable[[Iterable[int]], Callable[[], SchedulesById]]  # gives the call that collects them
    read_tables: Callable[[Sequence[TableRef], Sex], LifeTables]


def bare_batch(sex: Sex, rows: Iterable[int]) -> Batch:
    numbers = np.array(list(rows), dtype=np.int64)
    return Batch(sex=sex, rows=numbers, flags=np.zeros_like(numbers))


class InputKind(ABC):
    is_repeated_for_new_periods = True  # by a `compute` that names no method
    starts_from_counts = True  # so a `compute` that names no method tries it on populations with deaths

    @abstractmethod
    def needed(self, recipe: Recipe) -> str:
        """The end of the sentence "No chosen population has ..."."""

    def settled(self, recipe: Recipe, read_cause_lists: Callable[[], CauseLists]) -> Recipe:
        """The recipe that a user asked for, with what its options name written out. Called before `targets`."""
        return recipe

    @abstractmethod
    def targets(self, recipe: Recipe, catalog: Catalog, selection: Selection) -> list[Target]:
        """The selected populations that should get a table, or else a skip."""

    @abstractmethod
    def plan(self, catalog: Catalog, population: PopulationRef, recipe: Recipe) -> Inputs:
        """Pick the inputs, or raise `CannotCompute` with the reason for a skip.

        `verify` calls it on a catalog of just those inputs, and must get the same answer.
        """

    def shape(self, job: Job) -> Hashable:
        """Jobs of one recipe, sex and shape are stacked into one batch."""
        schedules = [(ref.kind, ref.grid_id) for ref in job.inputs.schedules]
        return *schedules, *[source.grid_id for source in job.inputs.sources]

    @abstractmethod
    def assemble(self, batch: Batch, jobs: Sequence[Job], numbers: Numbers) -> Iterator[Batch | Skipped]:
        """What the method gets for these jobs, which are the rows of `batch`."""
