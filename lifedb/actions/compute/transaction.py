"""One transaction that writes life tables: plan, lock, compute, save, and settle what follows."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

from lifedb.actions.compute.jobs import Job, plan_job
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.run_jobs import NumberStore, execute
from lifedb.actions.compute.staleness import current_standards, mark_stale, update_preferred
from lifedb.actions.session import Session
from lifedb.methods.spec import Options, switch
from lifedb.store import life_tables, locks, places, preferences, provenance, schedules
from lifedb.store.bulk import Writer, in_background
from lifedb.store.catalog import count_runs, read_catalog, read_tables
from lifedb.store.grids import Grids
from lifedb.store.statistics import analyse_after
from lifedb.values.batches import Skipped
from lifedb.values.catalog import FALLBACK_LINES, Catalog, PopulationRef, SkipRef, TableRef
from lifedb.values.flags import flag_names
from lifedb.values.keys import Period, Sex
from lifedb.values.life_tables import LifeTables
from lifedb.values.reports import ComputeReport, Skip, Tally

Target = tuple[PopulationRef, Recipe]


def stored_numbers(writer: Writer, catalog: Catalog) -> NumberStore:
    connection = writer.connection

    def read_sources(sources: Sequence[TableRef], sex: Sex) -> LifeTables:
        return life_tables.read_batch(
            connection, [source.id for source in sources], sex, catalog.grids[sources[0].grid_id]
        )

    return NumberStore(
        catalog.grids,
        lambda ids: writer.ask(partial(schedules.read_numbers_by_id, connection, ids, catalog.grids)),
        read_sources,
    )


class ComputeTransaction:
    """Call `open` with the places, then `make` once or in stages. The transaction settles the rest."""

    def __init__(self, session: Session, command: str, note: str | None, cores: int | None) -> None:
        self.session, self._connection = session, session.connection
        self._command, self._note, self._cores = command, note, cores
        self.report = ComputeReport()
        self.catalog = Catalog()
        self.shelf = current_standards(session.connection)
        self.skipped: dict[tuple[PopulationRef, str], str] = {}
        self.preferred: dict[tuple[int, Sex], str] = {}  # chosen by the user
        self._first_official: dict[tuple[int, Sex], str] = {}
        self._datasets: Mapping[int, str] = {}
        self._touched: set[int] = set()
        self._unread = False
        self._locked = False
        self._runs_seen = 0
        self._runs: dict[Recipe, int] = {}
        self._run_sizes: Counter[tuple[int, str]] = Counter()
        self._changes: set[tuple[int, Recipe]] = set()

    def open(self, datasets_by_place: Mapping[int, str], *, exclusive: bool) -> None:
        """Lock the places' datasets against loads, and read the places' catalog."""
        locks.lock_datasets(self._connection, set(datasets_by_place.values()), exclusive=exclusive)
        self._datasets = datasets_by_place
        self._runs_seen = count_runs(self._connection)
        self.catalog = read_catalog(self._connection, datasets_by_place)

    def make(self, targets: Sequence[Target], later: Iterable[PopulationRef] = ()) -> None:
        """Bring these tables up to date. `later` names the populations that further stages may write."""
        self.reread()
        jobs = [plan_job(self.catalog, self.shelf, *target) for target in targets]
        must_lock = not self._locked and any(map(self._writes, jobs))
        if must_lock and self._lock({population for population, _ in targets}.union(later)):
            jobs = [plan_job(self.catalog, self.shelf, *target) for target in targets]
        if due := self._unsettled(jobs):
            self._compute(due)

    def reread(self) -> None:
        """Bring the catalog up to date with what this work has written."""
        if self._unread:
            read_tables(self._connection, self.catalog, list(self._touched))
            self._unread = False

    def _writes(self, job: Job) -> bool:
        table, skip = self._stored(job)
        if table and table.identity == job.identity:
            return skip is not None
        return not (skip and skip.identity == job.identity)

    def _stored(self, job: Job) -> tuple[TableRef | None, SkipRef | None]:
        lines, line, skips = self.catalog.tables.get(job.population), job.recipe.line, self.catalog.skips
        return lines.get(line) if lines else None, skips.get((job.population, line)) if skips else None

    def _unsettled(self, jobs: Iterable[Job]) -> list[Job]:
        """The jobs whose very table, or very skip, is not stored yet. The others are counted."""
        due, unchanged, obsolete = [], [], defaultdict(list)
        for job in jobs:
            table, skip = self._stored(job)
            if skip and skip.identity == job.identity:
                self.skipped[job.population, job.recipe.line] = skip.reason
                continue
            if skip:
                obsolete[job.recipe.line].append(self.catalog.population_ids[job.population])
            if table and table.identity == job.identity:
                unchanged.append(job.recipe.line)
            else:
                due.append(job)
        for line, count in Counter(unchanged).items():
            self._tally(line).unchanged += count
        for line, population_ids in obsolete.items():
            life_tables.clear_skips(self._connection, line, population_ids)
        return due

    def _compute(self, jobs: Sequence[Job]) -> None:
        connection, ids = self._connection, self.catalog.population_ids
        by_line, done = defaultdict(list), 0
        skips: dict[Recipe, list[tuple[int, bytes, str]]] = defaultdict(list)
        for job in jobs:
            by_line[job.recipe.line].append(ids[job.population])
        self.session.progress("Computing", 0, len(jobs))
        with in_background(connection) as writer:
            versions = life_tables.NewVersions(writer, Grids(connection, self.catalog.grids), by_line)
            for finished, result in execute(jobs, stored_numbers(writer, self.catalog), self._cores):
                recipe = finished[0].recipe
                if isinstance(result, Skipped):
                    skips[recipe] += [(ids[job.population], job.identity, result.reason) for job in finished]
                    self.skipped |= {(job.population, recipe.line): result.reason for job in finished}
                else:
                    versions.add(
                        result,
                        _origins(finished, ids),
                        run_id=self._run_id(recipe),
                        line=recipe.line,
                        is_projected=recipe.method.is_projection,
                    )
                    self._count(finished, result)
                done += len(finished)
                self.session.progress("Computing", done, len(jobs))
            versions.send()
        for recipe, found in skips.items():
            life_tables.record_skips(connection, self._run_id(recipe), recipe.line, found)
            self._run_sizes[self._run_id(recipe), "skipped"] += len(found)

    def _lock(self, populations: Collection[PopulationRef]) -> bool:
        """Gives whether another command wrote tables meanwhile, in which case the catalog is read again."""
        ids = self.catalog.population_ids
        ids |= places.ensure_populations(self._connection, [one for one in populations if one not in ids])
        locks.lock_populations(self._connection, (ids[one] for one in populations))
        self._locked = True
        overtaken = count_runs(self._connection) != self._runs_seen
        if overtaken:
            read_tables(self._connection, self.catalog, list(self._datasets))
        return overtaken

    def _tally(self, line: str) -> Tally:
        return self.report.tallies.get(line) or self.report.tallies.setdefault(line, Tally())

    def _run_id(self, recipe: Recipe) -> int:
        if recipe not in self._runs:
            self._runs[recipe] = provenance.add_run(self._connection, self._command, recipe.run, self._note)
        return self._runs[recipe]

    def _count(self, jobs: Sequence[Job], made: LifeTables) -> None:
        recipe, catalog = jobs[0].recipe, self.catalog
        line, run_id = recipe.line, self._run_id(recipe)
        replaced = [table for job in jobs if (table := catalog.table(job.population, line))]
        self._changes.update((table.run_id, recipe) for table in replaced)
        self._tally(line).revised += len(replaced)
        self._tally(line).new += len(jobs) - len(replaced)
        self._run_sizes[run_id, "tables"] += len(jobs)
        for bits, count in Counter(made.flags.tolist()).items():
            self.report.flags.update(dict.fromkeys(flag_names(bits), count))
        series = {job.population[:2] for job in jobs}
        self._touched.update(place for place, _ in series)
        if line in FALLBACK_LINES:
            self._first_official |= dict.fromkeys(series - self._first_official.keys(), line)
        self._unread = True

    def finish(self) -> None:
        connection, catalog = self._connection, self.catalog
        touched = self._touched | {place for place, _ in self.preferred}
        if touched:
            locks.lock_places(connection, touched)
            read_tables(connection, catalog, list(touched))
            firsts = {
                series: line for series, line in self._first_official.items() if series not in catalog.preferred_lines
            }
            chosen = {
                series: line for series, line in self.preferred.items() if catalog.preferred_lines.get(series) != line
            }
            preferences.set_lines(connection, firsts | chosen)
            catalog.preferred_lines |= firsts | chosen
            derived = (table for table in catalog.all_tables() if table.source_ids)
            stale = mark_stale(
                connection, catalog, [table for table in derived if table.population.place_id in touched]
            )
            if stale:
                self.report.notes.append(f"{stale} tables built on these are now stale. Run `lifedb refresh`.")
        self.report.run_ids = list(self._runs.values())
        for id_ in self.report.run_ids:
            provenance.count_in_run(connection, id_, self._run_sizes[id_, "tables"], self._run_sizes[id_, "skipped"])
        if touched:
            update_preferred(connection, catalog, touched, provenance.stamp_runs(connection, self.report.run_ids))
        self._describe()

    def _describe(self) -> None:
        names = places.read_places(self._connection, ids={population.place_id for population, _ in self.skipped})
        self.report.skipped = [
            Skip(self._datasets[place], names[place].name, sex, str(Period(first, last)), line, reason)
            for ((place, sex, first, last), line), reason in sorted(self.skipped.items())
        ]
        changes = {
            (recipe.line, _difference(self.catalog.runs[run].options, recipe.options)) for run, recipe in self._changes
        }
        self.report.notes += [
            f"The options of {line} changed: {change}. Earlier versions are kept; --as NAME makes a variant instead."
            for line, change in sorted(changes)[:5]
            if change
        ]


def _origins(jobs: Sequence[Job], population_ids: Mapping[PopulationRef, int]) -> life_tables.Origins:
    return life_tables.Origins(
        [population_ids[job.population] for job in jobs],
        [job.identity for job in jobs],
        [sorted({ref.id for ref in job.schedules}) for job in jobs],
        [[source.id for source in job.sources] if job.sources else () for job in jobs],
        [[one.id for named in job.standards for one in named] if job.standards else () for job in jobs],
        [bool(job.sources) and any(source.is_stale for source in job.sources) for job in jobs],
    )


def _difference(before: Options, after: Options) -> str:
    def shown(value: object) -> str:
        return "unset" if value is None else str(value) if len(str(value)) < 30 else "..."

    changed = sorted(name for name in (before.keys() | after.keys()) - {"years"} if before.get(name) != after.get(name))
    return ", ".join(f"{switch(name)} from {shown(before.get(name))} to {shown(after.get(name))}" for name in changed)


@contextmanager
def working(
    session: Session, command: str, note: str | None = None, cores: int | None = None
) -> Iterator[ComputeTransaction]:
    with locks.writing(session.connection):
        work = ComputeTransaction(session, command, note, cores)
        yield work
        work.finish()
    analyse_after(session.connection, "life_table", work.report.written)
