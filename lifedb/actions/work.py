"""One transaction that writes life tables: plan, lock, compute, save, and settle what follows."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from lifedb.actions.execution import Supply, execute
from lifedb.actions.inputs import Job, plan_job
from lifedb.actions.recipes import Recipe
from lifedb.actions.session import Session
from lifedb.actions.upkeep import current_shelf, repoint, review
from lifedb.methods.spec import Options, switch
from lifedb.store import locks, places, preferences, provenance, schedules, tables
from lifedb.store.catalog import count_runs, read_catalog, read_tables
from lifedb.store.connection import Connection
from lifedb.store.grids import Grids
from lifedb.store.statistics import analyse_after
from lifedb.values.batches import Skipped
from lifedb.values.catalog import FALLBACK_LINES, Catalog, Population
from lifedb.values.flags import flag_names
from lifedb.values.keys import Period, Sex
from lifedb.values.life_tables import LifeTables
from lifedb.values.reports import ComputeReport, Skip, Tally

if TYPE_CHECKING:
    from lifedb.values.catalog import TableRef

Target = tuple[Population, Recipe]


def database_supply(connection: Connection, catalog: Catalog) -> Supply:
    def read_sources(sources: Sequence["TableRef"], sex: Sex) -> LifeTables:
        return tables.read_batch(connection, [source.id for source in sources], sex, catalog.grids[sources[0].grid_id])

    return Supply(catalog.grids, lambda ids: schedules.read_bank(connection, ids, catalog.grids), read_sources)


class Work:
    """Call `open` with the places, then `make` once or in stages. The transaction settles the rest."""

    def __init__(self, session: Session, command: str, note: str | None, cores: int | None) -> None:
        self.session, self._connection = session, session.connection
        self._command, self._note, self._cores = command, note, cores
        self.report = ComputeReport()
        self.catalog = Catalog()
        self.shelf = current_shelf(session.connection)
        self.skipped: dict[tuple[Population, str], str] = {}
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

    def make(self, targets: Sequence[Target], later: Iterable[Population] = ()) -> None:
        """Bring these tables up to date. `later` names the populations that further stages may write."""
        self.reread()
        jobs = [plan_job(self.catalog, self.shelf, *target) for target in targets]
        must_lock = not self._locked and any(map(self._writes, jobs))
        if must_lock and self._lock({population for population, _ in targets}.union(later)):
            jobs = [plan_job(self.catalog, self.shelf, *target) for target in targets]
        due = [job for job in jobs if not self._settled(job)]
        grids, done = Grids(self._connection, self.catalog.grids), 0
        if due:
            self.session.progress("Computing", 0, len(due))
        for finished, result in execute(due, database_supply(self._connection, self.catalog), self._cores):
            if isinstance(result, Skipped):
                self._save_skips(finished, result.reason)
            else:
                self._save_tables(finished, result, grids)
            done += len(finished)
            self.session.progress("Computing", done, len(due))

    def reread(self) -> None:
        """Bring the catalog up to date with what this work has written."""
        if self._unread:
            read_tables(self._connection, self.catalog, list(self._touched))
            self._unread = False

    def _writes(self, job: Job) -> bool:
        key = (job.population, job.recipe.line)
        table, skip = self.catalog.table(*key), self.catalog.skips.get(key)
        if table and table.identity == job.identity:
            return skip is not None
        return not (skip and skip.identity == job.identity)

    def _settled(self, job: Job) -> bool:
        """Whether this very table, or this very skip, is stored already."""
        key = (job.population, job.recipe.line)
        table, skip = self.catalog.table(*key), self.catalog.skips.get(key)
        if table and table.identity == job.identity:
            self._tally(job.recipe.line).unchanged += 1
            if skip:
                tables.clear_skips(self._connection, job.recipe.line, [self.catalog.population_ids[job.population]])
            return True
        if skip and skip.identity == job.identity:
            self.skipped[key] = skip.reason
            return True
        return False

    def _lock(self, populations: Collection[Population]) -> bool:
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

    def _save_skips(self, jobs: Sequence[Job], reason: str) -> None:
        recipe, ids = jobs[0].recipe, self.catalog.population_ids
        skips = [(ids[job.population], job.identity, reason) for job in jobs]
        tables.record_skips(self._connection, self._run_id(recipe), recipe.line, skips)
        self.skipped |= {(job.population, recipe.line): reason for job in jobs}
        self._run_sizes[self._run_id(recipe), "skipped"] += len(jobs)

    def _save_tables(self, jobs: Sequence[Job], made: LifeTables, grids: Grids) -> None:
        recipe, catalog = jobs[0].recipe, self.catalog
        line, run_id, ids = recipe.line, self._run_id(recipe), catalog.population_ids
        origins = [
            tables.Origin(
                ids[job.population],
                job.identity,
                sorted({ref.id for ref in job.schedules}),
                [source.id for source in job.sources],
                [one.id for named in job.standards for one in named],
                any(source.is_stale for source in job.sources) if job.sources else False,
            )
            for job in jobs
        ]
        tables.add_versions(
            self._connection,
            grids,
            made,
            origins,
            run_id=run_id,
            line=line,
            is_projected=recipe.method.is_projection,
        )
        if catalog.skips:
            tables.clear_skips(
                self._connection,
                line,
                [ids[j.population] for j in jobs if (j.population, line) in catalog.skips],
            )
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
            derived = (table for lines in catalog.tables.values() for table in lines.values() if table.source_ids)
            stale = review(connection, catalog, [table for table in derived if table.population.place_id in touched])
            if stale:
                self.report.notes.append(f"{stale} tables built on these are now stale. Run `lifedb refresh`.")
        self.report.run_ids = list(self._runs.values())
        for id_ in self.report.run_ids:
            provenance.count_in_run(connection, id_, self._run_sizes[id_, "tables"], self._run_sizes[id_, "skipped"])
        if touched:
            repoint(connection, catalog, touched, provenance.stamp_runs(connection, self.report.run_ids))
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


def _difference(before: Options, after: Options) -> str:
    def shown(value: object) -> str:
        return "unset" if value is None else str(value) if len(str(value)) < 30 else "..."

    changed = sorted(name for name in (before.keys() | after.keys()) - {"years"} if before.get(name) != after.get(name))
    return ", ".join(f"{switch(name)} from {shown(before.get(name))} to {shown(after.get(name))}" for name in changed)


@contextmanager
def working(session: Session, command: str, note: str | None = None, cores: int | None = None) -> Iterator[Work]:
    with locks.writing(session.connection):
        work = Work(session, command, note, cores)
        yield work
        work.finish()
    analyse_after(session.connection, "life_table", work.report.written)
