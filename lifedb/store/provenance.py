"""The records of loads and runs: who, when, with what, and why."""

import getpass
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from psycopg.types.json import Jsonb

from lifedb.store.bulk import Writer
from lifedb.store.connection import Connection, id_list, value
from lifedb.values.catalog import RunRef
from lifedb.values.version import VERSION


def signature(connection: Connection, note: str | None) -> tuple[str, str, str | None]:
    """Values for `made_by`, `lifedb_version` and `note`."""
    try:
        person = getpass.getuser()
    except (KeyError, OSError):
        person = "unknown"
    login = connection.info.user
    return person if person == login else f"{person} as {login}", VERSION, note


def add_load(connection: Connection, dataset_id: int, options: Mapping[str, Any], note: str | None) -> int:
    statement = (
        "INSERT INTO lifedb_store.load (dataset_id, options, made_by, lifedb_version, note)"
        " VALUES (%s, %s, %s, %s, %s) RETURNING id"
    )
    return int(value(connection, statement, (dataset_id, Jsonb(options), *signature(connection, note))))


def add_file(connection: Connection, load_id: int, name: str, sha256: str, size: int, format_: str) -> int:
    statement = (
        "INSERT INTO lifedb_store.load_file (load_id, name, sha256, bytes, format)"
        " VALUES (%s, %s, %s, %s, %s) RETURNING id"
    )
    readable = name.encode(errors="backslashreplace").decode()  # a file's name need not be valid text
    return int(value(connection, statement, (load_id, readable, sha256, size, format_)))


def finish_file(writer: Writer, file_id: int, tally: Sequence[int], warnings: Sequence[str]) -> None:
    """Record how many schedules were new, revised and unchanged."""
    writer.execute(
        "UPDATE lifedb_store.load_file SET new = %s, revised = %s, unchanged = %s, warnings = %s WHERE id = %s",
        (*tally, "\n".join(warnings).encode(errors="backslashreplace").decode() or None, file_id),
    )


def add_run(connection: Connection, command: str, run: RunRef, note: str | None) -> int:
    statement = (
        "INSERT INTO lifedb_store.run (command, line, method, revision, options, made_by, lifedb_version, note)"
        " VALUES (%s, %s, %s, %s, %s, %s, %s, %s) RETURNING id"
    )
    parameters = (command, run.line, run.method, run.revision, Jsonb(run.options), *signature(connection, note))
    return int(value(connection, statement, parameters))


def count_in_run(connection: Connection, run_id: int, tables: int, skipped: int) -> None:
    connection.execute(
        "UPDATE lifedb_store.run SET tables = tables + %s, skipped = skipped + %s WHERE id = %s",
        (tables, skipped, run_id),
    )


def now(connection: Connection) -> datetime:
    moment: datetime = value(connection, "SELECT clock_timestamp()")
    return moment


def stamp_runs(connection: Connection, run_ids: Iterable[int]) -> datetime:
    """Date the runs now, as their tables are about to appear, and give that moment."""
    moment = now(connection)
    connection.execute(
        "UPDATE lifedb_store.run SET computed_at = %s WHERE id = ANY (%s::bigint[])", (moment, id_list(run_ids))
    )
    return moment
