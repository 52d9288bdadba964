"""Filling a database from an archive.

lifedb's own tables and views are made by its migrations, which suit every server and keep the grants
that are there. The archive supplies their rows, and whatever the user had added beside them.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psycopg
from psycopg import sql

from lifedb.store.connection import Connection, rows, value
from lifedb.store.server.dump_archives import SCHEMAS, Entry, read_archive

_NAMED_ALONE = ("TABLE", "TABLE DATA", "VIEW", "MATERIALIZED VIEW", "SEQUENCE", "SEQUENCE SET", "INDEX")


def holds_data(connection: Connection) -> bool:
    return bool(
        value(
            connection, "SELECT EXISTS (SELECT FROM lifedb_store.dataset) OR EXISTS (SELECT FROM lifedb_store.standard)"
        )
    )


def fill(connection: Connection, path: Path) -> list[str]:
    """Gives a warning for each of the user's own objects that could not be made.

    The caller holds the database's exclusive lock, and has brought it to the archive's revision.
    """
    present = set(
        rows(
            connection,
            "SELECT nspname::text, name::text FROM pg_namespace n JOIN"
            " (SELECT relnamespace, relname FROM pg_class UNION SELECT pronamespace, proname FROM pg_proc)"
            " named (schema, name) ON n.oid = schema WHERE nspname = ANY (%s)"
            " UNION SELECT '-', nspname::text FROM pg_namespace",
            (list(SCHEMAS),),
        )
    )
    connection.execute(
        "SET LOCAL search_path = ''; SET LOCAL check_function_bodies = off; SET LOCAL standard_conforming_strings = on;"
        " SET LOCAL enable_seqscan = on"
    )
    warnings = []
    with _without_foreign_keys(connection), read_archive(path) as entries:
        for entry in entries:
            subject = entry.schema, _subject(entry)
            if subject not in present:
                if problem := _try_to_make(connection, entry):
                    warnings.append(f"Your {entry.kind.lower()} {entry.schema}.{entry.name} was left out: {problem}.")
                    present.add(subject)  # nor must its rows go into a namesake
            elif entry.schema == "lifedb_store" and entry.kind in ("TABLE DATA", "SEQUENCE SET"):
                # Once restarted, a sequence is set within the transaction, and not for good.
                reset = "DELETE FROM {}" if entry.data else "ALTER SEQUENCE {} RESTART"
                connection.execute(sql.SQL(reset).format(sql.Identifier(*subject)))
                _run(connection, entry)
    connection.execute("SET LOCAL search_path TO DEFAULT; SET LOCAL check_function_bodies TO DEFAULT")
    return warnings


def analyse(connection: Connection) -> None:
    tables = (
        "SELECT string_agg(format('lifedb_store.%I', tablename), ', ') FROM pg_tables WHERE schemaname = 'lifedb_store'"
    )
    connection.execute(f"ANALYZE {value(connection, tables)}")


def _subject(entry: Entry) -> str:
    """The name of the table, view, function or schema that an entry makes, or adds to."""
    if entry.kind in (*_NAMED_ALONE, "SCHEMA"):
        return entry.name
    name = re.sub(r"^[A-Z ]+ ", "", entry.name) if entry.kind == "COMMENT" else entry.name
    return re.split(r"[ .(]", name)[0]


def _run(connection: Connection, entry: Entry) -> None:
    if entry.data is None:
        connection.execute(entry.statement)
        return
    with connection.cursor().copy(entry.statement) as copy:
        for line in entry.data:
            copy.write(line)


def _try_to_make(connection: Connection, entry: Entry) -> str | None:
    """A user's object may need an extension or a privilege that this server lacks. The life tables do not."""
    if entry.kind.startswith("BLOB"):  # their script would commit our transaction
        return "large objects need pg_restore itself"
    try:
        with connection.transaction():
            _run(connection, entry)
    except (psycopg.ProgrammingError, psycopg.NotSupportedError) as error:
        return error.diag.message_primary or str(error)
    return None


@contextmanager
def _without_foreign_keys(connection: Connection) -> Iterator[None]:
    """The archive has its tables in the order of their names. Checking them at the end is also quicker."""
    keys = rows(
        connection,
        "SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname),"
        " format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid))"
        " FROM pg_constraint WHERE contype = 'f' AND connamespace = 'lifedb_store'::regnamespace",
    )
    connection.execute("; ".join(drop for drop, _ in keys))
    yield
    connection.execute("; ".join(add for _, add in keys))
