"""Reading the catalog: what is stored for some places, without the numbers."""

from collections.abc import Iterable

from lifedb.store.connection import Connection, id_list, rows, value
from lifedb.store.grids import read_grids
from lifedb.values.catalog import Catalog, PopulationRef, RunRef, ScheduleRef, SkipRef, TableRef

_OF_PLACES = "JOIN lifedb_store.population p ON p.id = population_id WHERE p.place_id = ANY (%s::bigint[])"


def read_catalog(connection: Connection, place_ids: Iterable[int]) -> Catalog:
    catalog = Catalog()
    place_ids = list(place_ids)
    read_schedules(connection, catalog, place_ids)
    read_tables(connection, catalog, place_ids)
    return catalog


def read_populations(connection: Connection, catalog: Catalog, place_ids: Iterable[int]) -> dict[int, PopulationRef]:
    found = connection.execute(
        "SELECT id, place_id, sex, first_year, last_year FROM lifedb_store.population"
        " WHERE place_id = ANY (%s::bigint[]) ORDER BY place_id, sex, first_year, last_year",
        (id_list(place_ids),),
        binary=True,
    ).fetchall()
    by_id = {id_: PopulationRef(place, sex, first, last) for id_, place, sex, first, last in found}
    catalog.population_ids.update(zip(by_id.values(), by_id, strict=True))
    return by_id


def read_schedules(connection: Connection, catalog: Catalog, place_ids: list[int]) -> None:
    """Add the populations and current schedules of these places."""
    found = rows(
        connection,
        f"SELECT population_id, s.id, kind, grid_id, digest FROM lifedb_store.schedule s {_OF_PLACES} AND is_current",
        (id_list(place_ids),),
    )
    populations = read_populations(connection, catalog, place_ids)
    for population_id, id_, kind, grid_id, digest in found:
        population = populations[population_id]
        reference = ScheduleRef(id_, kind, grid_id, digest, population.last - population.first + 1)
        catalog.schedules.setdefault(population, {})[kind] = reference
    catalog.grids.update(read_grids(connection))


def read_tables(connection: Connection, catalog: Catalog, place_ids: list[int]) -> None:
    """Add, or bring up to date, the current tables, skips and preferences of these places."""
    places = (id_list(place_ids),)
    tables = rows(
        connection,
        "SELECT population_id, t.id, line, run_id, grid_id, identity, is_stale, is_projected, source_ids, line_rank,"
        f" is_assessed, confirmed_identity FROM lifedb_store.life_table t {_OF_PLACES} AND is_current",
        places,
    )
    skips = rows(
        connection, f"SELECT population_id, line, identity, reason FROM lifedb_store.skip {_OF_PLACES}", places
    )
    # Whatever those rows refer to was committed with them, so it is read after them.
    populations = {id_: population for population, id_ in catalog.population_ids.items()}
    if any(population_id not in populations for population_id, *_ in (*tables, *skips)):
        populations |= read_populations(connection, catalog, place_ids)
    run_ids = set()
    for population_id, table_id, *facts in tables:
        table = TableRef(table_id, populations[population_id], *facts)
        catalog.tables.setdefault(table.population, {})[table.line] = table
        run_ids.add(table.run_id)
    again = set(place_ids)
    catalog.skips = {
        (population, line): skip
        for (population, line), skip in catalog.skips.items()
        if population.place_id not in again
    }
    catalog.skips |= {(populations[id_], line): SkipRef(identity, reason) for id_, line, identity, reason in skips}
    catalog.runs |= read_runs(connection, run_ids)
    catalog.grids.update(read_grids(connection))
    for place_id, sex, line in rows(
        connection,
        "SELECT place_id, sex, line FROM lifedb_store.preferred_line WHERE place_id = ANY (%s::bigint[])",
        places,
    ):
        catalog.preferred_lines[place_id, sex] = line


def read_runs(connection: Connection, ids: Iterable[int]) -> dict[int, RunRef]:
    found = rows(
        connection,
        "SELECT id, line, method, revision, options FROM lifedb_store.run WHERE id = ANY (%s::bigint[])",
        (id_list(ids),),
    )
    return {id_: RunRef(*run) for id_, *run in found}


def count_runs(connection: Connection) -> int:
    """This changes whenever another command commits tables."""
    return int(value(connection, "SELECT count(*) FROM lifedb_store.run"))


def places_with_tables(connection: Connection, place_ids: Iterable[int] | None, which: str = "any") -> list[int]:
    """Those of the places (or of all) that have current tables: `any`, `stale`, `unassessed` or `on standards`."""
    condition = {
        "any": "true",
        "stale": "is_stale",
        "unassessed": "NOT is_assessed AND caution IS NULL",
        "on standards": "standard_ids IS NOT NULL",
    }[which]
    among = "" if place_ids is None else "AND p.place_id = ANY (%s::bigint[])"
    found = rows(
        connection,
        "SELECT DISTINCT p.place_id FROM lifedb_store.life_table JOIN lifedb_store.population p ON p.id = population_id"
        f" WHERE is_current AND {condition} {among}",
        None if place_ids is None else (id_list(place_ids),),
    )
    return [id_ for (id_,) in found]
