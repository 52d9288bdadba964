"""One transaction that writes life tables: plan, lock, compute, save, and settle what follows."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from lifedb.actions.compute.inputs.kind import Job, Target
from lifedb.actions.compute.inputs.source_table import in_stages
from lifedb.actions.compute.jobs import plan_job
from lifedb.actions.compute.learning import with_learned_standards
from lifedb.actions.compute.outcome import Outcome
from lifedb.actions.compute.reassess import confirm_unchanged, unassessed_targets
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.run_jobs import run_jobs
from lifedb.actions.compute.staleness import mark_stale, update_preferred
from lifedb.actions.compute.stored_library import StoredLibrary, stored_numbers
from lifedb.actions.compute.targets import selected
from lifedb.actions.session import Session
from lifedb.store import life_tables, locks, places, preferences, provenance
from lifedb.store.bulk import Writer, in_background
from lifedb.store.catalog import count_runs, read_catalog, read_tables
from lifedb.store.connection import Connection
from lifedb.store.grids import Grids
from lifedb.store.statistics import refresh_statistics
from lifedb.values.batches import Skipped
from lifedb.values.catalog import FALLBACK_LINES, Catalog, PopulationRef, Series, SkipRef
from lifedb.values.life_tables import LifeTables
from lifedb.values.selection import Selection


@contextmanager
def computing(
    session: Session, command: str, note: str | None = None, cores: int | None = None, *, alone: bool = False
) -> Iterator["ComputeTransaction"]:
    """All that is made within is committed together, with the staleness and preferences that follow from it."""
    with locks.writing(session.connection, alone=alone):
        transaction = ComputeTransaction(session, command, note, cores)
        yield transaction
        transaction.finish()
    refresh_statistics(session.connection)


class _Runs:
    """The runs of one command: one for each recipe that wrote a table or a skip."""

    def __init__(self, connection: Connection, command: str, note: str | None) -> None:
        self._connection = connection
        self._command = command
        self._note = note
        self._ids: dict[Recipe, int] = {}
        self.tables: Counter[Recipe] = Counter()
        self.skips: Counter[Recipe] = Counter()

    def id_of(self, recipe: Recipe) -> int:
        if recipe not in self._ids:
            self._ids[recipe] = provenance.add_run(self._connection, self._command, recipe.run, self._note)
        return self._ids[recipe]

    def store_counts(self) -> list[int]:
        """Returns the ids of the runs."""
        for recipe, run_id in self._ids.items():
            provenance.count_in_run(self._connection, run_id, self.tables[recipe], self.skips[recipe])
        return list(self._ids.values())


class ComputeTransaction:
    """Call `open` with the places, then `make` once or in stages."""

    def __init__(self, session: Session, command: str, note: str | None, cores: int | None) -> None:
        self.session = session
        self.catalog = Catalog()
        self._library = StoredLibrary(session.connection, note)
        self.standards = self._library.look_up
        self.outcome = Outcome()
        self.preferred: dict[Series, str] = {}  # the lines that the user chose
        self._connection = session.connection
        self._runs = _Runs(session.connection, command, note)
        self._cores = cores
        self._datasets: Mapping[int, str] = {}
        self._runs_when_read: int | None = None  # None once the populations are locked: then nobody can overtake
        self._first_official: dict[Series, str] = {}
        self._written_places: set[int] = set()

    def open(self, datasets_by_place: Mapping[int, str], *, exclusive: bool) -> None:
        """Lock the places' datasets against loads, and read the places' catalog."""
        locks.lock_datasets(self._connection, set(datasets_by_place.values()), exclusive=exclusive)
        self._datasets = self._library.datasets = datasets_by_place
        self._runs_when_read = count_runs(self._connection)
        self.catalog = read_catalog(self._connection, datasets_by_place)

    def make(self, targets: Sequence[Target], later: Iterable[PopulationRef] = ()) -> None:
        """Bring these tables up to date. `later` names the populations that further stages may write."""
        if self._written_places:
            read_tables(self._connection, self.catalog, list(self._written_places))
        targets = with_learned_standards(self._library, self.catalog, targets)
        jobs = self._plan(targets)
        if sources := unassessed_targets(self.catalog, (source for job in jobs for source in job.inputs.sources)):
            # A table takes over its source's warnings, so those must be known first.
            self.make(sources, [*later, *(target.population for target in targets)])
            read_tables(self._connection, self.catalog, list(self._written_places))
            jobs = self._plan(targets)
        if self._runs_when_read is not None and any(map(self._must_write, jobs)):
            was_overtaken = self._lock({target.population for target in targets}.union(later))
            if was_overtaken:
                read_tables(self._connection, self.catalog, list(self._datasets))
                jobs = self._plan(targets)
        if due := self._without_confirmed(self._without_stored(jobs)):
            self._library.notice_use(due)
            self._compute(due)

    def assess(self, selection: Selection) -> None:
        """Bring the selected tables that are not yet assessed up to date. The datasets must be held exclusively."""
        read_tables(self._connection, self.catalog, list(self._written_places))
        populations = selected(sorted(self.catalog.tables), selection)
        tables = [table for population in populations for table in self.catalog.tables[population].values()]
        for stage in in_stages(self.catalog, tables):
            self.make(unassessed_targets(self.catalog, stage))

    def is_skipped(self, population: PopulationRef, line: str) -> bool:
        return (population, line) in self.outcome.skipped

    def overlook_skip(self, population: PopulationRef, line: str) -> None:
        """Leave a skip out of the report. It stays stored."""
        del self.outcome.skipped[population, line]

    def _plan(self, targets: Sequence[Target]) -> list[Job]:
        return [plan_job(self.catalog, self.standards, population, recipe) for population, recipe in targets]

    def _has_table(self, job: Job) -> bool:
        table = self.catalog.table(job.population, job.recipe.line)
        return table is not None and table.is_assessed and job.identity in (table.identity, table.confirmed_identity)

    def _must_write(self, job: Job) -> bool:
        """A stored skip is either the job's own outcome, or is to be cleared."""
        skip = self.catalog.skips.get((job.population, job.recipe.line))
        return skip.identity != job.identity if skip else not self._has_table(job)

    def _lock(self, populations: Collection[PopulationRef]) -> bool:
        """Returns whether another command has committed tables since the catalog was read."""
        ids = self.catalog.population_ids
        ids |= places.ensure_populations(self._connection, [one for one in populations if one not in ids])
        locks.lock_populations(self._connection, (ids[one] for one in populations))
        was_overtaken = count_runs(self._connection) != self._runs_when_read
        self._runs_when_read = None
        return was_overtaken

    def _without_stored(self, jobs: Iterable[Job]) -> list[Job]:
        """Count the jobs whose outcome is stored already, clear outdated skips, and return the jobs left to do."""
        due: list[Job] = []
        unchanged: list[Job] = []
        outdated_skips = defaultdict(list)
        for job in jobs:
            skip = self.catalog.skips.get((job.population, job.recipe.line))
            if skip and skip.identity == job.identity:
                self.outcome.count_skipped(job, skip.reason)
                continue
            if skip:
                outdated_skips[job.recipe.line].append(self.catalog.population_ids[job.population])
            (unchanged if self._has_table(job) else due).append(job)
        self.outcome.count_unchanged(unchanged)
        for line, population_ids in outdated_skips.items():
            life_tables.clear_skips(self._connection, line, population_ids)
        return due

    def _without_confirmed(self, jobs: list[Job]) -> list[Job]:
        """Assess in place the older tables that these jobs repeat, and return the other jobs."""
        store = stored_numbers(Writer(self._connection), self.catalog.grids)
        done: set[int] = set()
        for confirmed, tables in confirm_unchanged(self._connection, self.catalog, jobs, store, self._cores):
            self.outcome.count_confirmed(confirmed, tables)
            done.update(map(id, confirmed))
        return [job for job in jobs if id(job) not in done]

    def _compute(self, jobs: Sequence[Job]) -> None:
        ids = self.catalog.population_ids
        by_line = defaultdict(list)
        for job in jobs:
            by_line[job.recipe.line].append(ids[job.population])
        skips: dict[Recipe, list[tuple[int, bytes, str]]] = defaultdict(list)
        done = 0
        self.session.progress("Computing", done, len(jobs))
        with in_background(self._connection) as writer:
            versions = life_tables.NewVersions(writer, Grids(self._connection, self.catalog.grids), by_line)
            for finished, result in run_jobs(jobs, stored_numbers(writer, self.catalog.grids), self._cores):
                if isinstance(result, Skipped):
                    for job in finished:
                        skips[job.recipe].append((ids[job.population], job.identity, result.reason))
                        self.catalog.skips[job.population, job.recipe.line] = SkipRef(job.identity, result.reason)
                        self.outcome.count_skipped(job, result.reason)
                else:
                    self._save(versions, finished, result)
                done += len(finished)
                self.session.progress("Computing", done, len(jobs))
            versions.send()
        for recipe, found in skips.items():
            life_tables.record_skips(self._connection, self._runs.id_of(recipe), recipe.line, found)
            self._runs.skips[recipe] += len(found)

    def _save(self, versions: life_tables.NewVersions, jobs: Sequence[Job], made: LifeTables) -> None:
        recipe = jobs[0].recipe
        versions.add(
            made,
            _origins(jobs, self.catalog.population_ids),
            run_id=self._runs.id_of(recipe),
            line=recipe.line,
            is_projected=recipe.method.is_projection,
        )
        self._runs.tables[recipe] += len(jobs)
        self.outcome.count_written(jobs, made, self.catalog)
        self._written_places.update(job.population.place_id for job in jobs)
        if recipe.line in FALLBACK_LINES:
            for series in {job.population.series for job in jobs}:
                self._first_official.setdefault(series, recipe.line)

    def finish(self) -> None:
        connection = self._connection
        report = self.outcome.report
        report.notes += self._library.finish()
        touched = self._written_places | {place_id for place_id, _ in self.preferred}
        if touched:
            locks.lock_places(connection, touched)
            read_tables(connection, self.catalog, list(touched))
            self._store_preferences()
            derived = [
                one for one in self.catalog.all_tables() if one.source_ids and one.population.place_id in touched
            ]
            if stale := mark_stale(connection, self.catalog, derived):
                report.notes.append(f"{stale} tables built on these are now stale. Run `lifedb refresh`.")
        report.run_ids = self._runs.store_counts()
        if touched:
            update_preferred(connection, self.catalog, touched, provenance.stamp_runs(connection, report.run_ids))
        named = places.read_places(connection, ids=self.outcome.named_places())
        self.outcome.describe(self.catalog, self._datasets, named)

    def _store_preferences(self) -> None:
        """A series prefers the line that the user chose, or else its first official one."""
        stored = self.catalog.preferred_lines
        changed = {series: line for series, line in self._first_official.items() if series not in stored}
        changed |= {series: line for series, line in self.preferred.items() if stored.get(series) != line}
        preferences.set_lines(self._connection, changed)
        stored |= changed


def _origins(jobs: Sequence[Job], population_ids: Mapping[PopulationRef, int]) -> life_tables.Origins:
    sources = [job.inputs.sources for job in jobs]
    return life_tables.Origins(
        population_ids=[population_ids[job.population] for job in jobs],
        identities=[job.identity for job in jobs],
        schedule_ids=[sorted({ref.id for ref in job.inputs.schedules}) for job in jobs],
        source_ids=[[source.id for source in own] if own else () for own in sources],
        standard_ids=[[one.id for named in job.standards for one in named] if job.standards else () for job in jobs],
        is_stale=[bool(own) and any(source.is_stale for source in own) for own in sources],
    )
