"""Withdrawing a load or a dataset, or purging it with its history."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

from lifedb.actions.compute.jobs import plan_job
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.staleness import current_standards, mark_stale, update_preferred
from lifedb.actions.load.estimated_exposures import estimate_exposures
from lifedb.actions.load.new_versions import Versions
from lifedb.actions.session import Session
from lifedb.store import learned_standards, life_tables, locks, places, provenance, removal
from lifedb.store.catalog import read_catalog, read_runs
from lifedb.store.connection import Connection
from lifedb.values.catalog import Catalog, TableRef
from lifedb.values.errors import DatabaseError, NotFound, WrongCall


@dataclass
class RemovalReport:
    """What a removal does. A schedule is one population's values of one kind."""

    dataset: str
    load_ids: list[int] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    schedules_withdrawn: int = 0  # no longer current
    schedules_reinstated: int = 0  # earlier versions, current again
    tables_stale: int = 0
    tables_withdrawn: int = 0
    tables_reinstated: int = 0
    skips_cleared: int = 0
    schedules_deleted: int = 0  # versions, as are the tables
    tables_deleted: int = 0
    places_deleted: int = 0
    standards_withdrawn: int = 0  # learned ones, which no table needs now
    standards_deleted: int = 0
    standards_kept: list[str] = field(default_factory=list)  # learned from it too, and serving tables that stay


def remove(
    session: Session,
    load_id: int | None,
    dataset: str | None,
    *,
    purge: bool = False,
    dry_run: bool = False,
    agreed: RemovalReport | None = None,
) -> RemovalReport:
    """A dry run does the work and undoes it, so its figures are exact. `agreed` is the report of one."""
    if (load_id is None) == (dataset is None):
        raise WrongCall("Say what to remove, with either --load ID or --dataset NAME.")
    connection = session.connection
    # A purge deletes runs, and computes in any dataset count the runs to notice one another.
    with locks.writing(connection, alone=purge), connection.transaction(force_rollback=dry_run):
        connection.execute("SET LOCAL enable_seqscan = on")
        name = dataset if load_id is None else removal.dataset_of_load(connection, load_id)
        if name is None:
            raise NotFound(f'There is no load {load_id}. To list them: lifedb query "select * from loads"')
        locks.lock_datasets(connection, [name], exclusive=True)
        report = _Removal(connection, name, load_id).carry_out(purge)
        if agreed is not None and report != agreed:
            raise DatabaseError("Another command changed the dataset meanwhile, so nothing was removed. Run it again.")
    return report


class _Removal:
    def __init__(self, connection: Connection, dataset: str, load_id: int | None) -> None:
        self._connection, self._is_whole_dataset = connection, load_id is None
        (self._dataset_id,) = places.find_datasets(connection, [dataset])
        self._loads = removal.loads_of(connection, self._dataset_id) if load_id is None else {load_id}
        self._schedules = removal.schedules_of(connection, self._loads)
        self._places = places.read_places(
            connection, dataset_id=self._dataset_id if load_id is None else None, ids=set(self._schedules.values())
        )
        self._shelf = current_standards(connection)
        self._report = RemovalReport(
            dataset,
            sorted(self._loads),
            removal.file_names(connection, self._loads),
            sorted(place.name for place in self._places.values()),
        )

    def carry_out(self, purge: bool) -> RemovalReport:
        connection, report = self._connection, self._report
        runs = removal.runs_of(connection, self._places)
        estimates, built = removal.dependents(connection, self._places, self._schedules)
        if self._is_whole_dataset:
            built = removal.tables_of(connection, self._places)
        learned_from = learned_standards.learned_from(connection, {*self._schedules, *estimates})
        learned = learned_from | learned_standards.serving(connection, built)
        # A table that could not be made again even before, for another reason, is not this removal's to retire.
        before = read_catalog(connection, self._places)
        spared = {table.id for table in self._without_inputs(before, only_stale=True)} - built

        withdrawn, report.schedules_reinstated = removal.withdraw(connection, self._loads, self._schedules)
        report.schedules_withdrawn = len(withdrawn)
        report.skips_cleared = removal.delete_skips_near(connection, withdrawn)
        heirs: set[int] = set()
        if purge:
            heirs = removal.delete_tables(connection, built)
            removal.delete_loads(connection, self._loads, {*self._schedules, *estimates})
            report.tables_deleted, report.schedules_deleted = len(built), len(self._schedules) + len(estimates)
        elif self._is_whole_dataset:
            report.tables_withdrawn = len(removal.retire(connection, "life_table", built))

        versions = Versions(connection)
        versions.read_places(self._places)
        estimate_exposures(versions, self._places)
        catalog = read_catalog(connection, self._places)
        retired = self._retire_unsupported(catalog, spared)
        report.tables_withdrawn += len(retired - heirs)
        report.tables_reinstated = len(heirs - retired)
        report.skips_cleared += self._clear_outdated_skips(catalog)
        report.tables_stale = mark_stale(connection, catalog, catalog.all_tables())
        update_preferred(connection, catalog, self._places, provenance.now(connection))
        if purge:
            report.standards_deleted = learned_standards.delete_unused(connection, learned)
        report.standards_withdrawn = learned_standards.retire_unused(connection, learned)
        report.standards_kept = learned_standards.current_names(connection, learned_from)
        if purge:
            report.places_deleted = removal.delete_leftovers(connection, self._dataset_id, self._places, runs)
        return report

    def _without_inputs(self, catalog: Catalog, *, only_stale: bool = False) -> list[TableRef]:
        recipes = Recipe.of_runs(catalog.runs, as_it_was=True)
        return [
            table
            for table in catalog.all_tables()
            if (table.is_stale or not only_stale)
            and plan_job(catalog, self._shelf, table.population, recipes[table.run_id]).problem
        ]

    def _retire_unsupported(self, catalog: Catalog, spared: Collection[int]) -> set[int]:
        """The tables whose inputs are gone, then those that started from them, and so on."""
        retired = set()
        while unsupported := [table for table in self._without_inputs(catalog) if table.id not in spared]:
            for table in unsupported:
                del catalog.tables[table.population][table.line]
                retired.add(table.id)
        return removal.retire(self._connection, "life_table", retired)

    def _clear_outdated_skips(self, catalog: Catalog) -> int:
        """A skip holds for the inputs that were tried, and no others."""
        skips = removal.read_skips(self._connection, self._places)
        runs = read_runs(self._connection, {run_id for _, _, run_id, _ in skips})
        recipes = Recipe.of_runs(runs, as_it_was=True)
        populations = {id_: population for population, id_ in catalog.population_ids.items()}
        outdated = defaultdict(list)
        for id_, line, run_id, identity in skips:
            job = plan_job(catalog, self._shelf, populations[id_], recipes[run_id])
            if self._is_whole_dataset or job.identity != identity:
                outdated[line].append(id_)
        for line, ids in outdated.items():
            life_tables.clear_skips(self._connection, line, ids)
        return sum(map(len, outdated.values()))
