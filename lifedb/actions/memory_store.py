"""Loading and computing by the same steps as in the database, with memory in its place."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from lifedb.actions.compute.default_method import continue_series
from lifedb.actions.compute.inputs import kind_of
from lifedb.actions.compute.inputs.kind import Job, NumberStore, Target
from lifedb.actions.compute.jobs import plan_job
from lifedb.actions.compute.learning import Library, Whereabouts, with_learned_standards
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.run_jobs import run_jobs
from lifedb.actions.load.estimated_exposures import dated_counts, estimates_from
from lifedb.actions.load.seed import seeded_standards
from lifedb.actions.place_matching import PlaceList
from lifedb.methods.registry import find_method
from lifedb.methods.spec import SOURCE
from lifedb.store.standards import StoredStandard
from lifedb.values.ages import Grid
from lifedb.values.batches import Skipped
from lifedb.values.catalog import Catalog, PopulationRef, ScheduleRef, TableRef
from lifedb.values.cause_lists import built_in_lists
from lifedb.values.digests import schedule_digests
from lifedb.values.errors import BadInput, CannotCompute, Fault
from lifedb.values.keys import DEFAULT_DATASET, PopulationKey, Sex
from lifedb.values.life_tables import LifeTables
from lifedb.values.schedules import Schedules, SchedulesById
from lifedb.values.selection import Selection
from lifedb.values.standards import Standard


class MadeTables(NamedTuple):
    keys: list[PopulationKey]
    line: str
    tables: LifeTables


class MemoryStore(Library):
    """A catalog, and the numbers behind it. `made` and `skipped` are the outcome of `compute`."""

    def __init__(self) -> None:
        self.catalog = Catalog()
        self.made: list[MadeTables] = []
        self.skipped: dict[tuple[PopulationRef, str], str] = {}
        self._places = PlaceList()
        self._ids = count(1)
        self._grid_ids: dict[Grid, int] = {}
        self._schedules = SchedulesById()
        self._tables: dict[int, tuple[LifeTables, int]] = {}  # a table's batch, and its row there
        self._numbers = NumberStore(self.catalog.grids, lambda _ids: self._all_schedules, self._read_tables)
        self._learned: dict[str, list[StoredStandard]] = {}

    def load(self, batches: Iterable[Schedules]) -> None:
        for batch in batches:
            self._add_schedules(batch, [self._population(key) for key in batch.keys])
        for counts in dated_counts(self.catalog, range(len(self._places.places))):
            for estimates in list(estimates_from(counts, self._schedules)):
                self._add_schedules(estimates.schedules, estimates.populations)

    def compute(self, method: str | None, options: Mapping[str, Any]) -> None:
        """As `compute` does. A method that starts from a table gets its source computed first."""
        options = {name: value for name, value in options.items() if value is not None}
        if method is None and not options:
            if not continue_series(self, Selection()):
                raise CannotCompute("The frame has neither deaths nor the columns of a life table.")
            return
        has_deaths = any("deaths" in kinds for kinds in self.catalog.schedules.values())
        recipe = Recipe.of(find_method(method or ("direct" if has_deaths else "published")), None, options)
        recipe = kind_of(recipe).settled(recipe, built_in_lists)
        if SOURCE in recipe.method.options:
            self.compute(recipe.options.get("source"), {})
            self.made.clear()
            self.skipped.clear()
        targets = kind_of(recipe).targets(recipe, self.catalog, Selection())
        if not targets:
            raise CannotCompute(f"{recipe.method.name} needs other data. {recipe.method.requires}")
        self.make(targets)

    def construct(self, key: PopulationKey, recipe: Recipe) -> None:
        """A table from options alone."""
        self.make([Target(self._population(key), recipe)])

    def make(self, targets: Sequence[Target], later: Iterable[PopulationRef] = ()) -> None:
        targets = with_learned_standards(self, self.catalog, targets)
        jobs = [plan_job(self.catalog, self.look_up, population, recipe) for population, recipe in targets]
        for finished, result in run_jobs(jobs, self._numbers, cores=1):
            if isinstance(result, Skipped):
                self.skipped |= {(job.population, job.recipe.line): result.reason for job in finished}
            else:
                self._add_tables(finished, result)

    def is_skipped(self, population: PopulationRef, line: str) -> bool:
        return (population, line) in self.skipped

    def overlook_skip(self, population: PopulationRef, line: str) -> None:
        del self.skipped[population, line]

    def look_up(self, name: str) -> Sequence[StoredStandard]:
        return self._learned.get(name) or _seeded(name)

    def whereabouts(self, place_ids: Collection[int]) -> Mapping[int, Whereabouts]:
        return {id_: Whereabouts(DEFAULT_DATASET, self._places.places[id_].level) for id_ in place_ids}

    def numbers(self, catalog: Catalog) -> AbstractContextManager[NumberStore]:
        return nullcontext(self._numbers)

    def reserve(self) -> None:
        """Nobody else learns here."""

    def keep(self, standard: Standard, schedule_ids: Collection[int]) -> None:
        self._learned.setdefault(standard.name, []).append(StoredStandard(0, b"", standard))

    def key_of(self, population: PopulationRef) -> PopulationKey:
        return PopulationKey(self._places.places[population.place_id], population.sex, population.period)

    def _population(self, key: PopulationKey) -> PopulationRef:
        return PopulationRef(self._places.position_of(key.place), key.sex, *key.period)

    def _grid_id(self, ages: Grid) -> int:
        grid_id = self._grid_ids.setdefault(ages, len(self._grid_ids))
        self.catalog.grids[grid_id] = ages
        return grid_id

    def _add_schedules(self, batch: Schedules, populations: Sequence[PopulationRef]) -> None:
        ids = [next(self._ids) for _ in populations]
        # Jobs are stacked by grid id, and a stack must lie in one batch, so each batch has a grid id of its own.
        grid_id = -ids[0]
        self.catalog.grids[grid_id] = batch.ages
        self._schedules.add(ids, batch)
        for id_, population, digest in zip(ids, populations, schedule_digests(batch), strict=True):
            kinds = self.catalog.schedules.setdefault(population, {})
            if batch.kind in kinds:
                problem = f"{batch.kind} for {self.key_of(population)} stand under two names of the same place"
                raise BadInput(Fault(problem, "Keep one of them."))
            kinds[batch.kind] = ScheduleRef(id_, batch.kind, grid_id, digest, population.period.years)

    def _all_schedules(self) -> SchedulesById:
        return self._schedules

    def _add_tables(self, jobs: Sequence[Job], tables: LifeTables) -> None:
        recipe = jobs[0].recipe
        run_id = next(self._ids)
        self.catalog.runs[run_id] = recipe.run
        self.made.append(MadeTables([self.key_of(job.population) for job in jobs], recipe.line, tables))
        for row, job in enumerate(jobs):
            id_ = next(self._ids)
            self._tables[id_] = tables, row
            self.catalog.tables.setdefault(job.population, {})[recipe.line] = TableRef(
                id=id_,
                population=job.population,
                line=recipe.line,
                run_id=run_id,
                grid_id=self._grid_id(tables.ages),
                identity=job.identity,
                is_stale=False,
                is_projected=False,
                source_ids=[source.id for source in job.inputs.sources],
                line_rank=id_,
            )

    def _read_tables(self, refs: Sequence[TableRef], sex: Sex) -> LifeTables:
        """Only what the store would give back: qx, ax and the flags."""
        made = [self._tables[ref.id] for ref in refs]
        detailed = {flag for tables, _ in made for flag in tables.details}
        return LifeTables(
            sex=sex,
            rows=np.arange(len(refs)),
            flags=np.array([tables.flags[row] for tables, row in made]),
            details={
                flag: np.array([one.details[flag][row] if flag in one.details else None for one, row in made], object)
                for flag in detailed
            },
            ages=self.catalog.grids[refs[0].grid_id],
            qx=np.array([tables.qx[row] for tables, row in made]),
            ax=np.array([tables.ax[row] for tables, row in made]),
        )


@cache
def _seeded(name: str) -> list[StoredStandard]:
    return [StoredStandard(0, b"", standard) for standard in seeded_standards() if standard.name == name]
