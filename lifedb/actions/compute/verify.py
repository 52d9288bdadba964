"""Checking every stored version: inputs against their digests, tables against a fresh computation."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from lifedb.actions.compute.inputs.kind import Job
from lifedb.actions.compute.jobs import plan_job
from lifedb.actions.compute.reassess import recipe_to_repeat
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.run_jobs import run_jobs
from lifedb.actions.compute.stored_library import stored_numbers
from lifedb.actions.session import Session
from lifedb.store import audit, locks, places, schedules, standards
from lifedb.store.bulk import Writer
from lifedb.store.catalog import read_runs
from lifedb.store.grids import altered_grids, read_grids
from lifedb.store.life_tables import parameter_documents
from lifedb.values.ages import Floats, Grid, labels
from lifedb.values.batches import Skipped
from lifedb.values.catalog import Catalog, PopulationRef
from lifedb.values.digests import schedule_digests, standard_digest
from lifedb.values.flags import Flag, flag_names
from lifedb.values.life_tables import LifeTables
from lifedb.values.reports import Discrepancy, VerifyReport
from lifedb.values.selection import Selection
from lifedb.values.summaries import summarise

_PLACES_PER_CHUNK = 200
_ROWS_PER_READ = 2000
_BY_IDENTITY = 1e-11  # relative: identities repeat to the last bits


def verify(session: Session, selection: Selection, cores: int | None = None) -> VerifyReport:
    with locks.reading(session.connection):
        datasets = places.find_places(session.connection, selection)
        verifier = _Verifier(session, selection, datasets, cores)
        place_ids = list(datasets)
        for done in range(0, len(place_ids), _PLACES_PER_CHUNK):
            session.progress("Verifying", done, len(datasets))
            verifier.check_places(place_ids[done : done + _PLACES_PER_CHUNK])
    return verifier.report


class _Verifier:
    def __init__(self, session: Session, selection: Selection, datasets: Mapping[int, str], cores: int | None) -> None:
        self._connection = session.connection
        self._selection = selection
        self._datasets = datasets
        self._cores = cores
        self._grids = read_grids(self._connection)
        self.report = VerifyReport()
        for ages in altered_grids(self._connection):
            item = f"ages {ages[0]} to {ages[-1]}+"
            problem = "the age groups that the views show were altered"
            self.report.problems.append(Discrepancy(None, None, None, None, item, None, problem))
        self._standards = {
            one.id: one for one in standards.read_by_id(self._connection, audit.standard_ids(self._connection))
        }
        for _, digest, standard in self._standards.values():
            if standard_digest(standard) != digest:
                problem = "its numbers are not those that were stored"
                self.report.problems.append(
                    Discrepancy(None, None, standard.sex, None, f"standard {standard.name}", None, problem)
                )

    def check_places(self, place_ids: list[int]) -> None:
        self._names = places.read_places(self._connection, ids=place_ids)
        self._schedules = audit.read_schedule_refs(self._connection, place_ids)
        self._tables = audit.read_table_records(self._connection, place_ids)
        self._runs = read_runs(self._connection, {record.ref.run_id for record in self._tables.values()})
        self._check_schedules([id_ for id_, (population, *_) in self._schedules.items() if self._is_chosen(population)])
        by_run = defaultdict(list)
        for record in self._tables.values():
            if self._is_chosen(record.ref.population):
                by_run[record.ref.run_id].append(record)
        for run_id, records in by_run.items():
            self._check_run(Recipe.of_run(self._runs[run_id], as_it_was=True), records)

    def _is_chosen(self, population: PopulationRef) -> bool:
        return self._selection.has_sex(population.sex) and self._selection.has_period(population.first, population.last)

    def _found(self, population: PopulationRef, item: str, version: int, problem: str) -> None:
        dataset = self._datasets[population.place_id]
        place = self._names[population.place_id].name
        self.report.problems.append(
            Discrepancy(dataset, place, population.sex, str(population.period), item, version, problem)
        )

    def _found_in_table(self, record: audit.TableRecord, problem: str) -> None:
        self._found(record.ref.population, record.ref.line, record.version, problem)

    def _check_schedules(self, ids: list[int]) -> None:
        self.report.schedules += len(ids)
        for start in range(0, len(ids), _ROWS_PER_READ):
            for block_ids, block in schedules.read_numbers_by_id(
                self._connection, ids[start : start + _ROWS_PER_READ], self._grids
            ).blocks:
                for id_, digest in zip(block_ids, schedule_digests(block), strict=True):
                    population, ref, version = self._schedules[id_]
                    if digest != ref.digest:
                        self._found(population, ref.kind, version, "its numbers are not those that were loaded")

    def _check_run(self, recipe: Recipe, records: list[audit.TableRecord]) -> None:
        self.report.tables += len(records)
        records = self._consistent(records)
        jobs = []
        by_population = {record.ref.population: record for record in records}
        repeating = cache(partial(recipe_to_repeat, recipe))
        for record in records:
            job = self._job_as_it_was(recipe, record)
            closure_failed = bool(record.flags & Flag.CLOSE_NOT_APPLIED)
            again = repeating(record.ref.is_assessed, record.ref.confirmed_identity is not None, closure_failed)
            if again is None:
                self.report.not_recomputed += 1
            elif job.identity == record.ref.identity:
                jobs.append(job._replace(recipe=again))
            else:
                self._found_in_table(record, "its recorded inputs or options are not those that it was made from")
        # A method that was corrected, with no option for its old results, repeats only the tables that were right.
        is_superseded = recipe.revision != recipe.method.revision and not recipe.method.former_values
        for finished, result in run_jobs(jobs, stored_numbers(Writer(self._connection), self._grids), self._cores):
            stored = [by_population[job.population] for job in finished]
            for row, problem in self._differences_from(result, stored, recipe).items():
                if is_superseded and not stored[row].ref.is_assessed:
                    self.report.not_recomputed += 1
                else:
                    self._found_in_table(stored[row], problem)

    def _consistent(self, records: list[audit.TableRecord]) -> list[audit.TableRecord]:
        """Those whose lx, ex and summaries follow from their own qx and ax. The others are reported."""
        by_grid = defaultdict(list)
        for record in records:
            by_grid[record.ref.grid_id, record.ref.is_assessed].append(record)
        sound = []
        for (grid_id, _), alike in by_grid.items():
            for start in range(0, len(alike), _ROWS_PER_READ):
                part = alike[start : start + _ROWS_PER_READ]
                problems = self._inconsistencies(part, self._grids[grid_id])
                for row, problem in problems.items():
                    self._found_in_table(part[row], problem)
                sound += [record for row, record in enumerate(part) if row not in problems]
        return sound

    def _inconsistencies(self, records: list[audit.TableRecord], ages: Grid) -> dict[int, str]:
        stored = audit.read_numbers(self._connection, [record.ref.id for record in records], len(ages))
        rows = np.arange(len(records))
        own = LifeTables(
            sex="both",
            rows=rows,
            flags=np.array([record.flags for record in records]),
            ages=ages,
            qx=stored.columns["qx"],
            ax=stored.columns["ax"],
        )
        with np.errstate(all="ignore"):
            implied = {"lx": own.lx, "ex": own.ex} | summarise(own, as_first_released=not records[0].ref.is_assessed)
        del implied["e0_lower"], implied["e0_upper"]
        problems = dict(_differences(stored.columns, implied, ages, _BY_IDENTITY, "qx and ax give"))
        cut = {row: "its columns are missing or cut" for row, whole in enumerate(stored.is_whole) if not whole}
        misstated = {row: "its open age is not its last" for row, age in enumerate(stored.open_ages) if age != ages[-1]}
        return misstated | problems | cut

    def _job_as_it_was(self, recipe: Recipe, record: audit.TableRecord) -> Job:
        """Plan the job in a catalog that holds nothing but the table's recorded inputs."""
        then = Catalog(grids=self._grids, runs=self._runs)
        for population, ref, _ in (self._schedules[id_] for id_ in record.schedule_ids if id_ in self._schedules):
            then.schedules.setdefault(population, {})[ref.kind] = ref
        for source in (self._tables[id_].ref for id_ in record.ref.source_ids or () if id_ in self._tables):
            then.tables[source.population] = {source.line: source._replace(source_ids=None)}
        used = [self._standards[id_] for id_ in record.standard_ids if id_ in self._standards]
        return plan_job(
            then, lambda name: [one for one in used if one.standard.name == name], record.ref.population, recipe
        )

    def _differences_from(
        self, fresh: LifeTables | Skipped, records: Sequence[audit.TableRecord], recipe: Recipe
    ) -> dict[int, str]:
        """The records are all assessed, or all not. Flags and cautions from before today's rules cannot be repeated."""
        if isinstance(fresh, Skipped):
            return dict.fromkeys(range(len(records)), f"its inputs now give no table: {fresh.reason}")
        is_assessed = records[0].ref.is_assessed
        tolerance = recipe.method.tolerance
        stored = audit.read_numbers(self._connection, [record.ref.id for record in records], len(fresh.ages))
        fresh = replace(fresh, ex_se=np.full_like(fresh.qx, np.nan)) if fresh.ex_se is None else fresh
        columns = {name: getattr(fresh, name) for name in ("qx", "ax", "ex_se")}
        columns |= summarise(fresh, as_first_released=not is_assessed)
        if not is_assessed and recipe.revision != recipe.method.revision and fresh.e0_limits is not None:
            del columns["e0_lower"], columns["e0_upper"]  # no option gives a forecast's former limits
        problems = dict(_differences(stored.columns, columns, fresh.ages, tolerance, "its inputs give"))
        cautions = fresh.cautions()
        for row, parameters in enumerate(parameter_documents(fresh)):
            fit = None if fresh.fit is None else (fresh.fit.observed[row], fresh.fit.expected[row])
            if not is_assessed:
                parameters = {name: value for name, value in parameters.items() if name in stored.parameters[row]}
            if self._grids[records[row].ref.grid_id] != fresh.ages:
                problems[row] = "its inputs give a table with other ages"
            elif is_assessed and tuple(stored.flags[row]) != flag_names(int(fresh.flags[row])):
                problems.setdefault(row, "its inputs give other flags")
            elif is_assessed and (stored.cautions[row] is None) != (cautions[row] is None):
                problems.setdefault(row, "its inputs give another caution")
            elif not (_same(stored.parameters[row], parameters, tolerance) and _same(stored.fits[row], fit, tolerance)):
                problems.setdefault(row, "its inputs give other fitted values")
        return problems


def _differences(
    stored: Mapping[str, Floats], right: Mapping[str, Floats], ages: Grid, tolerance: float, origin: str
) -> Iterator[tuple[int, str]]:
    """For each row that differs, its first difference."""
    seen = set()
    for name, values in right.items():
        for row, *position in np.argwhere(
            ~np.isclose(stored[name], values, rtol=tolerance, atol=1e-300, equal_nan=True)
        ).tolist():
            if row not in seen:
                seen.add(row)
                at = f" at age {labels(ages)[position[0]]}" if position else ""
                cell = (row, *position)
                yield row, f"{name}{at} is {stored[name][cell]:.12g}, but {origin} {values[cell]:.12g}"


def _same(stored: Any, fresh: Any, tolerance: float) -> bool:
    if isinstance(stored, dict) and isinstance(fresh, dict):
        return stored.keys() == fresh.keys() and all(_same(stored[key], fresh[key], tolerance) for key in fresh)
    try:
        ours, theirs = np.asarray(stored, dtype=np.float64), np.asarray(fresh, dtype=np.float64)
        return ours.shape == theirs.shape and bool(
            np.allclose(ours, theirs, rtol=tolerance, atol=1e-12, equal_nan=True)
        )
    except (TypeError, ValueError):
        return False
