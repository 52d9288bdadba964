"""Withdrawing and deleting what was loaded. The caller holds the dataset's exclusive lock."""

from collections.abc import Collection
from typing import Any

from lifedb.store.connection import Connection, id_list, rows, value

Ids = Collection[int]
_IN_PLACES = "population_id IN (SELECT id FROM lifedb_store.population WHERE place_id = ANY (%s::bigint[]))"


def _ids(connection: Connection, statement: str, *id_sets: Ids) -> set[int]:
    return {id_ for (id_,) in rows(connection, statement, [id_list(ids) for ids in id_sets])}


def _change(connection: Connection, statement: str, *id_sets: Ids) -> int:
    return connection.execute(statement, [id_list(ids) for ids in id_sets]).rowcount


def dataset_of_load(connection: Connection, load_id: int) -> str | None:
    name: str | None = value(
        connection,
        "SELECT d.name FROM lifedb_store.load l JOIN lifedb_store.dataset d ON d.id = dataset_id WHERE l.id = %s",
        (load_id,),
    )
    return name


def loads_of(connection: Connection, dataset_id: int) -> set[int]:
    return _ids(connection, "SELECT id FROM lifedb_store.load WHERE dataset_id = ANY (%s::bigint[])", [dataset_id])


def file_names(connection: Connection, load_ids: Ids) -> list[str]:
    listed = "SELECT name FROM lifedb_store.load_file WHERE load_id = ANY (%s::bigint[]) ORDER BY id"
    return [name for (name,) in rows(connection, listed, (id_list(load_ids),))]


def schedules_of(connection: Connection, load_ids: Ids) -> dict[int, int]:
    """Every version that these loads brought, with its place."""
    found = rows(
        connection,
        "SELECT s.id, p.place_id FROM lifedb_store.schedule s JOIN lifedb_store.load_file f ON f.id = file_id"
        " JOIN lifedb_store.population p ON p.id = population_id WHERE load_id = ANY (%s::bigint[])",
        (id_list(load_ids),),
    )
    return dict(found)


def dependents(connection: Connection, place_ids: Ids, schedule_ids: Ids) -> tuple[set[int], set[int]]:
    """The exposures estimated from these schedules, and every version of a table that rests on either."""

    def built_on(table: str, column: str, ids: Ids) -> set[int]:
        used = f"FROM lifedb_store.{table}, unnest({column}) used WHERE {_IN_PLACES} AND used = ANY (%s::bigint[])"
        return _ids(connection, f"SELECT DISTINCT id {used}", place_ids, ids)

    estimates = built_on("schedule", "source_ids", schedule_ids)
    tables = newest = built_on("life_table", "schedule_ids", {*schedule_ids, *estimates})
    while newest := built_on("life_table", "source_ids", newest) - tables:
        tables = tables | newest
    return estimates, tables


def tables_of(connection: Connection, place_ids: Ids) -> set[int]:
    return _ids(connection, f"SELECT id FROM lifedb_store.life_table WHERE {_IN_PLACES}", place_ids)


def runs_of(connection: Connection, place_ids: Ids) -> set[int]:
    each = (f"SELECT run_id FROM lifedb_store.{table} WHERE {_IN_PLACES}" for table in ("life_table", "skip"))
    return _ids(connection, " UNION ".join(each), place_ids, place_ids)


def withdraw(connection: Connection, load_ids: Ids, schedule_ids: Ids) -> tuple[set[int], int]:
    """Mark the loads as withdrawn, and put the latest earlier version in the place of each of their schedules.

    Gives the schedules that were current, and how many earlier versions were reinstated.
    """
    _change(
        connection,
        "UPDATE lifedb_store.load SET withdrawn_at = clock_timestamp()"
        " WHERE id = ANY (%s::bigint[]) AND withdrawn_at IS NULL",
        load_ids,
    )
    withdrawn = retire(connection, "schedule", schedule_ids)
    reinstated = _change(
        connection,
        """
        UPDATE lifedb_store.schedule SET is_current = true WHERE id IN (
            SELECT DISTINCT ON (gone.id) s.id
            FROM lifedb_store.schedule gone
            JOIN lifedb_store.schedule s USING (population_id, kind)
            JOIN lifedb_store.load_file f ON f.id = s.file_id
            JOIN lifedb_store.load l ON l.id = f.load_id AND l.withdrawn_at IS NULL
            WHERE gone.id = ANY (%s::bigint[])
            ORDER BY gone.id, s.version DESC
        )
        """,
        withdrawn,
    )
    return withdrawn, reinstated


def retire(connection: Connection, table: str, ids: Ids) -> set[int]:
    """Make these schedules, or life tables, no longer current. Gives those that were."""
    update = f"UPDATE lifedb_store.{table} SET is_current = false WHERE id = ANY (%s::bigint[]) AND is_current"
    return _ids(connection, f"{update} RETURNING id", ids)


def delete_tables(connection: Connection, ids: Ids) -> set[int]:
    """Delete these tables. Where a line loses its current version, its latest left takes over; gives their ids."""
    heirs = _ids(
        connection,
        "SELECT DISTINCT ON (gone.id) t.id FROM lifedb_store.life_table gone"
        " JOIN lifedb_store.life_table t USING (population_id, line)"
        " WHERE gone.is_current AND gone.id = ANY (%s::bigint[]) AND t.id <> ALL (%s::bigint[])"
        " ORDER BY gone.id, t.version DESC",
        ids,
        ids,
    )
    for part in ("preferred_table", "graduation_fit", "life_table_columns"):
        _change(connection, f"DELETE FROM lifedb_store.{part} WHERE table_id = ANY (%s::bigint[])", ids)
    _change(connection, "DELETE FROM lifedb_store.life_table WHERE id = ANY (%s::bigint[])", ids)
    _change(connection, "UPDATE lifedb_store.life_table SET is_current = true WHERE id = ANY (%s::bigint[])", heirs)
    return heirs


def delete_loads(connection: Connection, load_ids: Ids, schedule_ids: Ids) -> None:
    _change(connection, "DELETE FROM lifedb_store.schedule WHERE id = ANY (%s::bigint[])", schedule_ids)
    _change(connection, "DELETE FROM lifedb_store.load_file WHERE load_id = ANY (%s::bigint[])", load_ids)
    _change(connection, "DELETE FROM lifedb_store.load WHERE id = ANY (%s::bigint[])", load_ids)


def read_skips(connection: Connection, place_ids: Ids) -> list[tuple[Any, ...]]:
    """The population's id, the line, the run's id and the identity of each."""
    listed = f"SELECT population_id, line, run_id, identity FROM lifedb_store.skip WHERE {_IN_PLACES}"
    return rows(connection, listed, (id_list(place_ids),))


def delete_skips_near(connection: Connection, schedule_ids: Ids) -> int:
    """Forget the skips of the populations that these schedules count towards, pooled ones included."""
    return _change(
        connection,
        "DELETE FROM lifedb_store.skip WHERE population_id IN (SELECT near.id FROM lifedb_store.schedule s"
        " JOIN lifedb_store.population own ON own.id = s.population_id"
        " JOIN lifedb_store.population near ON near.place_id = own.place_id AND near.sex IN (own.sex, 'both')"
        " AND near.first_year <= own.first_year AND own.last_year <= near.last_year WHERE s.id = ANY (%s::bigint[]))",
        schedule_ids,
    )


def delete_leftovers(connection: Connection, dataset_id: int, place_ids: Ids, run_ids: Ids) -> int:
    """Delete those of the places and runs that nothing refers to now, and the dataset. Gives how many places."""

    def delete_unused(table: str, among: str, ids: Ids, *users: str) -> int:
        unused = (f"NOT EXISTS (SELECT FROM lifedb_store.{user} WHERE {table}_id = it.id)" for user in users)
        chosen = f"it.{among} = ANY (%s::bigint[])"
        return _change(connection, f"DELETE FROM lifedb_store.{table} it WHERE {' AND '.join([chosen, *unused])}", ids)

    delete_unused("run", "id", run_ids, "life_table", "skip")
    delete_unused("population", "place_id", place_ids, "schedule", "life_table", "skip")
    _change(
        connection,
        "DELETE FROM lifedb_store.preferred_line it WHERE place_id = ANY (%s::bigint[]) AND NOT EXISTS ("
        "SELECT FROM lifedb_store.population p JOIN lifedb_store.life_table t ON t.population_id = p.id"
        " WHERE (p.place_id, p.sex, t.line) = (it.place_id, it.sex, it.line))",
        place_ids,
    )
    _change(
        connection,
        "DELETE FROM lifedb_store.place_alias it WHERE place_id = ANY (%s::bigint[])"
        " AND NOT EXISTS (SELECT FROM lifedb_store.population p WHERE p.place_id = it.place_id)",
        place_ids,
    )
    places = delete_unused("place", "id", place_ids, "population")
    delete_unused("dataset", "id", [dataset_id], "place", "load")
    return places
