"""Filling a database from an archive.

lifedb's own tables and views are made by its migrations, which suit every server and keep the grants
that are there. The archive supplies their rows, and whatever the user had added beside them.
"""

import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import psycopg
from psycopg import sql

from lifedb.store import migrate, own_objects
from lifedb.store.cause_lists import has_own_lists
from lifedb.store.connection import Connection, rows, value
from lifedb.store.own_objects import STORE, VIEWS
from lifedb.store.server.dump_archives import Entry, read_archive

_NAMED_ALONE = ("TABLE", "TABLE DATA", "VIEW", "MATERIALIZED VIEW", "SEQUENCE", "SEQUENCE SET", "INDEX", "SCHEMA")
_Name = tuple[str, str]  # a schema and a name in it; for a schema itself, "-" and its name


def holds_data(connection: Connection) -> bool:
    statement = "SELECT EXISTS (SELECT FROM lifedb_store.dataset) OR EXISTS (SELECT FROM lifedb_store.standard)"
    return bool(value(connection, statement)) or has_own_lists(connection)


def fill(connection: Connection, path: Path, revision: str) -> list[str]:
    """Gives a warning for each of the user's own objects that could not be made, or not under its name.

    The caller holds the database's exclusive lock. The database is at the archive's `revision`, or a later one.
    """
    stored = migrate.owned_revision(connection)
    migrate.lock_own_relations(connection, migrate.published_names(stored))
    if stored == revision:
        return _unpack(connection, path, _names(connection), with_store=True)
    older_names = _fill_store_by_upgrading(connection, path, revision)
    # The user may have had a table or view under a name that lifedb has taken since.
    newer = migrate.published_names(stored) - migrate.published_names(revision)
    with own_objects.set_aside(connection, newer):
        warnings = _unpack(connection, path, older_names | _names(connection), with_store=False)
        return warnings + own_objects.rename_namesakes(connection, newer)


def analyse(connection: Connection) -> None:
    tables = [one.in_sql for one in own_objects.in_schemas(connection) if (one.schema, one.kind) == (STORE, "TABLE")]
    connection.execute(f"ANALYZE {', '.join(tables)}")


def _fill_store_by_upgrading(connection: Connection, path: Path, revision: str) -> set[_Name]:
    """Fill the store from an older archive. Gives the names of lifedb's objects at that revision.

    Only the migrations can convert its rows, and they need the older schema. That is built in a savepoint and
    undone once the converted rows are copied out, so the views that are there, and all that rests on them, stay.
    """
    with tempfile.TemporaryDirectory(prefix="lifedb-restore-") as folder:
        with connection.transaction(force_rollback=True):
            own_objects.drop(connection, own_objects.own(connection, migrate.published_names()))
            migrate.migrate(connection, revision)
            older_names = _names(connection)
            with _without_foreign_keys(connection), read_archive(path, "--data-only", f"--schema={STORE}") as entries:
                for entry in entries:
                    if (STORE, entry.name) in older_names:
                        _replace_contents(connection, entry)
            migrate.migrate(connection)
            converted = [*_copy_tables_out(connection, Path(folder)), *_sequence_positions(connection)]
        with _without_foreign_keys(connection):
            for entry in converted:
                _replace_contents(connection, entry)
    return older_names


def _copy_tables_out(connection: Connection, folder: Path) -> Iterator[Entry]:
    """Each table of the store as an entry, whose rows wait in a file in `folder`."""
    for name, table in rows(
        connection,
        "SELECT relname::text, format('lifedb_store.%I (%s)', relname, string_agg(quote_ident(attname), ', '))"
        " FROM pg_class c JOIN pg_attribute ON attrelid = c.oid"
        " WHERE relnamespace = 'lifedb_store'::regnamespace AND relkind = 'r'"
        " AND attnum > 0 AND NOT attisdropped AND attgenerated = '' GROUP BY relname",
    ):
        with (folder / name).open("wb") as file, connection.cursor().copy(f"COPY {table} TO STDOUT BINARY") as copy:
            for block in copy:
                file.write(block)
        yield Entry(name, "TABLE DATA", STORE, f"COPY {table} FROM STDIN BINARY", _blocks_of(folder / name))


def _blocks_of(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(1 << 17):
            yield block


def _sequence_positions(connection: Connection) -> Iterable[Entry]:
    positions = rows(
        connection,
        "SELECT sequencename::text, format('SELECT setval(%L, %s)', 'lifedb_store.' || sequencename, last_value)"
        " FROM pg_sequences WHERE schemaname = 'lifedb_store' AND last_value IS NOT NULL",
    )
    return [Entry(name, "SEQUENCE SET", STORE, statement) for name, statement in positions]


def _names(connection: Connection) -> set[_Name]:
    schemas = {("-", name) for (name,) in rows(connection, "SELECT nspname::text FROM pg_namespace")}
    return schemas | {(one.schema, one.name) for one in own_objects.in_schemas(connection)}


def _unpack(connection: Connection, path: Path, present: set[_Name], *, with_store: bool) -> list[str]:
    """Make what is not `present`; and `with_store`, fill the store's tables."""
    connection.execute(
        "SET LOCAL search_path = ''; SET LOCAL check_function_bodies = off; SET LOCAL standard_conforming_strings = on"
    )
    warnings = []
    left_out = set()
    with _without_foreign_keys(connection) if with_store else nullcontext(), read_archive(path) as entries:
        for entry in entries:
            subject = (entry.schema, _subject(entry))
            problem = None
            if subject in left_out:  # its rows must not go into a namesake
                continue
            if subject not in present:
                problem = _try_to_make(connection, entry)
            elif (entry.schema, entry.kind) == (VIEWS, "TABLE"):
                problem = "the database has one of that name"
            elif with_store and entry.schema == STORE and entry.kind in ("TABLE DATA", "SEQUENCE SET"):
                _replace_contents(connection, entry)
            if problem:
                warnings.append(f"Your {entry.kind.lower()} {entry.schema}.{entry.name} was left out: {problem}.")
                left_out.add(subject)
    connection.execute("SET LOCAL search_path TO DEFAULT; SET LOCAL check_function_bodies TO DEFAULT")
    return warnings


def _subject(entry: Entry) -> str:
    """The name of the table, view, function or schema that an entry makes, or adds to."""
    if entry.kind in _NAMED_ALONE:
        return entry.name
    name = re.sub(r"^[A-Z ]+ ", "", entry.name) if entry.kind == "COMMENT" else entry.name
    return re.split(r"[ .(]", name)[0]


def _replace_contents(connection: Connection, entry: Entry) -> None:
    # Once restarted, a sequence is set within the transaction, and not for good.
    reset = "DELETE FROM {}" if entry.kind == "TABLE DATA" else "ALTER SEQUENCE {} RESTART"
    connection.execute(sql.SQL(reset).format(sql.Identifier(entry.schema, entry.name)))
    _run(connection, entry)


def _run(connection: Connection, entry: Entry) -> None:
    if entry.data is None:
        connection.execute(entry.statement)
        return
    with connection.cursor().copy(entry.statement) as copy:
        for block in entry.data:
            copy.write(block)


def _try_to_make(connection: Connection, entry: Entry) -> str | None:
    """Gives the reason if it fails. A user's object may need an extension or a privilege that this server lacks."""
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
    connection.execute("SET LOCAL enable_seqscan = on; " + "; ".join(drop for drop, _ in keys))
    yield
    connection.execute("; ".join(add for _, add in keys))
