"""What must follow any change: marking tables stale, and pointing the plain views at the right ones."""

from collections.abc import Collection, Iterable
from datetime import datetime
from functools import cache

from lifedb.actions.compute.jobs import StandardLookup, plan_job
from lifedb.actions.compute.recipe import Recipe
from lifedb.store import life_tables, preferences, standards
from lifedb.store.catalog import places_with_tables, read_catalog
from lifedb.store.connection import Connection
from lifedb.values.catalog import Catalog, TableRef


def current_standards(connection: Connection) -> StandardLookup:
    return cache(lambda name: standards.read_current(connection, name))


def mark_stale_in_places(connection: Connection, place_ids: Iterable[int] | None, which: str = "any") -> int:
    """Mark the tables of these places stale, or fresh again. Gives how many became stale."""
    with_tables = places_with_tables(connection, place_ids, which)
    if not with_tables:
        return 0
    catalog = read_catalog(connection, with_tables)
    return mark_stale(connection, catalog, catalog.all_tables())


def mark_stale(connection: Connection, catalog: Catalog, candidates: Iterable[TableRef]) -> int:
    """A table is stale if its recipe would take other numbers today, or starts from a stale table."""
    standards_by_name = current_standards(connection)
    recipes = Recipe.of_runs(catalog.runs, as_it_was=True)
    verdicts: dict[int, bool] = {}

    def is_stale(table: TableRef) -> bool:
        if table.id not in verdicts:
            job = plan_job(catalog, standards_by_name, table.population, recipes[table.run_id])
            verdicts[table.id] = job.identity != table.identity or any(map(is_stale, job.inputs.sources))
        return verdicts[table.id]

    changed = [table for table in candidates if is_stale(table) != table.is_stale]
    newly_stale = [table.id for table in changed if not table.is_stale]
    life_tables.set_stale(connection, newly_stale, True)
    life_tables.set_stale(connection, [table.id for table in changed if table.is_stale], False)
    return len(newly_stale)


def update_preferred(connection: Connection, catalog: Catalog, place_ids: Collection[int], moment: datetime) -> None:
    """Show each population of these places through its most preferred table."""
    shown: dict[int, int | None] = {}
    for population, id_ in catalog.population_ids.items():
        if population.place_id in place_ids:
            ranked = catalog.ranked_tables(population)
            shown[id_] = ranked[0].id if ranked else None
    preferences.point_at(connection, shown, moment)
