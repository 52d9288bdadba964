"""The ranges of the cause lists."""

from collections.abc import Sequence

from lifedb.store.connection import Connection, rows, value
from lifedb.values.cause_lists import CauseLists, CauseRange, built_in_lists


def read_lists(connection: Connection) -> CauseLists:
    """From the public view, so that readers can too. Each list's ranges are in the order of their codes."""
    lists: dict[str, list[CauseRange]] = {}
    found = "SELECT cause_list, cause, first_code, last_code FROM lifedb.cause_lists ORDER BY cause_list, first_code"
    for name, *cause_range in rows(connection, found):
        lists.setdefault(name, []).append(CauseRange(*cause_range))
    return lists


def replace_list(connection: Connection, name: str, ranges: Sequence[CauseRange], *, is_built_in: bool = False) -> None:
    """Without ranges, the list is gone. The caller holds the database's exclusive lock."""
    connection.execute("DELETE FROM lifedb_store.cause_range WHERE cause_list = %s", (name,))
    connection.cursor().executemany(
        "INSERT INTO lifedb_store.cause_range (cause_list, cause, first_code, last_code, is_built_in)"
        " VALUES (%s, %s, %s, %s, %s)",
        [(name, *one, is_built_in) for one in ranges],
    )


def write_built_in_lists(connection: Connection) -> None:
    if _has_table(connection):
        for name, ranges in built_in_lists().items():
            replace_list(connection, name, ranges, is_built_in=True)


def has_own_lists(connection: Connection) -> bool:
    own = "SELECT EXISTS (SELECT FROM lifedb_store.cause_range WHERE NOT is_built_in)"
    return _has_table(connection) and bool(value(connection, own))


def _has_table(connection: Connection) -> bool:
    """The first schema has none."""
    return bool(value(connection, "SELECT to_regclass('lifedb_store.cause_range') IS NOT NULL"))
