"""What a learned standard was learned from, and which tables rest on it."""

from collections.abc import Collection

from lifedb.store.connection import Connection, id_list, rows, value
from lifedb.values.standards import Standard

_IN_USE = "SELECT unnest(standard_ids) FROM lifedb_store.life_table WHERE standard_ids IS NOT NULL"


def lock_learning(connection: Connection, datasets: Collection[str]) -> None:
    """One command at a time learns in a dataset. It is taken after the dataset's own lock, and before populations'."""
    connection.execute(
        "SELECT FROM lifedb_store.dataset WHERE name = ANY (%s) ORDER BY id FOR NO KEY UPDATE", (list(datasets),)
    )


def record_origin(connection: Connection, standard: Standard, schedule_ids: Collection[int]) -> None:
    connection.execute(
        "UPDATE lifedb_store.standard SET schedule_ids = %s::bigint[] WHERE name = %s AND sex = %s AND is_current",
        (id_list(sorted(schedule_ids)), standard.name, standard.sex),
    )


def origin(connection: Connection, standard_id: int) -> set[int]:
    """The ids of the schedules that it was learned from."""
    return set(value(connection, "SELECT schedule_ids FROM lifedb_store.standard WHERE id = %s", (standard_id,)) or ())


def places_on_earlier_versions(connection: Connection, names: Collection[str]) -> list[int]:
    """The places with a current table that rests on a replaced version of one of these standards."""
    replaced = "SELECT id FROM lifedb_store.standard WHERE name = ANY (%s) AND NOT is_current"
    ids = [id_ for (id_,) in rows(connection, replaced, (list(names),))]
    if not ids:
        return []
    found = rows(
        connection,
        "SELECT DISTINCT p.place_id FROM lifedb_store.life_table t"
        " JOIN lifedb_store.population p ON p.id = t.population_id WHERE is_current AND standard_ids && %s::bigint[]",
        (id_list(ids),),
    )
    return [place_id for (place_id,) in found]


def learned_from(connection: Connection, schedule_ids: Collection[int]) -> set[int]:
    """Every version of a standard that was learned from any of these schedules."""
    listed = "SELECT DISTINCT id FROM lifedb_store.standard, unnest(schedule_ids) used WHERE used = ANY (%s::bigint[])"
    return {id_ for (id_,) in rows(connection, listed, (id_list(schedule_ids),))}


def serving(connection: Connection, table_ids: Collection[int]) -> set[int]:
    """Every version of a learned standard that one of these tables rests on."""
    listed = (
        "SELECT id FROM lifedb_store.standard WHERE kind = 'learned'"
        " AND id IN (SELECT unnest(standard_ids) FROM lifedb_store.life_table WHERE id = ANY (%s::bigint[]))"
    )
    return {id_ for (id_,) in rows(connection, listed, (id_list(table_ids),))}


def retire_unused(connection: Connection, ids: Collection[int]) -> int:
    """Those that no current table rests on stop being current, so they will be learned anew. Returns how many."""
    if not ids:
        return 0
    return connection.execute(
        "UPDATE lifedb_store.standard SET is_current = false"
        f" WHERE is_current AND id IN (SELECT unnest(%s::bigint[]) EXCEPT {_IN_USE} AND is_current)",
        (id_list(ids),),
    ).rowcount


def delete_unused(connection: Connection, ids: Collection[int]) -> int:
    """Delete those that no version of a table rests on. Returns how many."""
    if not ids:
        return 0
    return connection.execute(
        f"DELETE FROM lifedb_store.standard WHERE id IN (SELECT unnest(%s::bigint[]) EXCEPT {_IN_USE})", (id_list(ids),)
    ).rowcount


def current_names(connection: Connection, ids: Collection[int]) -> list[str]:
    listed = "SELECT DISTINCT name FROM lifedb_store.standard WHERE is_current AND id = ANY (%s::bigint[]) ORDER BY 1"
    return [name for (name,) in rows(connection, listed, (id_list(ids),))]
