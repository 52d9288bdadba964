"""Telling lifedb's own tables, views and functions from those that users keep beside them."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import NamedTuple

from psycopg import errors, sql

from lifedb.store.connection import Connection, rows, value

VIEWS, STORE = "lifedb", "lifedb_store"  # the two schemas
_CREATION = re.compile(r"CREATE (?:OR REPLACE )?(?:VIEW|FUNCTION) lifedb\.(\w+)")
_OBJECTS = """
    SELECT c.oid, nspname::text, relname::text, format('%I.%I', nspname, relname),
           CASE relkind WHEN 'v' THEN 'VIEW' WHEN 'm' THEN 'MATERIALIZED VIEW' WHEN 'S' THEN 'SEQUENCE'
                WHEN 'i' THEN 'INDEX' WHEN 'I' THEN 'INDEX' WHEN 'c' THEN 'TYPE' WHEN 'f' THEN 'FOREIGN TABLE'
                ELSE 'TABLE' END
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname IN ('lifedb', 'lifedb_store')
    UNION ALL
    SELECT p.oid, nspname::text, proname::text,
           format('%I.%I(%s)', nspname, proname, pg_get_function_identity_arguments(p.oid)), 'ROUTINE'
    FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace WHERE nspname IN ('lifedb', 'lifedb_store')
    UNION ALL
    SELECT t.oid, nspname::text, typname::text, format('%I.%I', nspname, typname), 'TYPE'
    FROM pg_type t JOIN pg_namespace n ON n.oid = typnamespace
    WHERE nspname IN ('lifedb', 'lifedb_store') AND typtype IN ('d', 'e')
    ORDER BY 4
"""


class SchemaObject(NamedTuple):
    oid: int
    schema: str
    name: str
    in_sql: str  # quoted and qualified, and for a function with its arguments
    kind: str  # as ALTER and DROP call it


def published_names(migrations: Path, revisions: Iterable[str]) -> set[str]:
    """The views and functions that these revisions make in the schema `lifedb`, read from their scripts."""
    names = set()
    for revision in revisions:
        for script in (*migrations.glob(f"versions/{revision}_*.py"), *migrations.glob(f"views/{revision}/**/*.sql")):
            names.update(_CREATION.findall(script.read_text(encoding="utf-8")))
    return names


def in_schemas(connection: Connection) -> list[SchemaObject]:
    """Everything in lifedb's two schemas, whoever made it."""
    return [SchemaObject(*row) for row in rows(connection, _OBJECTS)]


def own(connection: Connection, published: Collection[str]) -> list[SchemaObject]:
    """The store, and the views and functions of these names."""
    return [one for one in in_schemas(connection) if one.schema == STORE or one.name in published]


def drop(connection: Connection, objects: Collection[SchemaObject]) -> None:
    """Drop them with whatever rests on them. Only for a transaction that is going to be undone."""
    # A table takes its indexes and sequences along. Functions go first, while the types they name still exist.
    for kind in ("ROUTINE", "VIEW", "MATERIALIZED VIEW", "TABLE", "TYPE"):
        if names := [one.in_sql for one in objects if one.kind == kind]:
            connection.execute(f"DROP {kind} IF EXISTS {', '.join(names)} CASCADE")


def rename_namesakes(connection: Connection, names: Collection[str]) -> list[str]:
    """Free these names in the schema `lifedb`, where a user has taken them. Gives a sentence for each."""
    present = [one for one in in_schemas(connection) if one.schema == VIEWS]
    taken = {one.name for one in present}
    sentences = []
    for namesake in (one for one in present if one.name in names):
        endings = ("_own" if number == 1 else f"_own{number}" for number in count(1))
        new_name = next(namesake.name + ending for ending in endings if namesake.name + ending not in taken)
        _rename(connection, namesake, new_name)
        kind = "function" if namesake.kind == "ROUTINE" else namesake.kind.lower()
        sentences.append(
            f"lifedb now uses the name lifedb.{namesake.name}, so your {kind} is now called lifedb.{new_name}. "
            "Views on it have followed; change any query or dashboard that names it."
        )
    return sentences


@contextmanager
def set_aside(connection: Connection, names: Collection[str]) -> Iterator[None]:
    """Give the objects of these names in the schema `lifedb` other names for a while."""
    originals = {one.oid: one.name for one in in_schemas(connection) if one.schema == VIEWS and one.name in names}
    _rename_all(connection, {oid: f"aside_{oid}" for oid in originals})
    yield
    _rename_all(connection, originals)


def _rename_all(connection: Connection, new_names: dict[int, str]) -> None:
    for oid, new_name in new_names.items():
        # Looked up each time, since a function's arguments may name a view that was just renamed.
        (current,) = (one for one in in_schemas(connection) if one.oid == oid)
        _rename(connection, current, new_name)


def _rename(connection: Connection, found: SchemaObject, new_name: str) -> None:
    statement = sql.SQL("ALTER {} {} RENAME TO {}")
    connection.execute(statement.format(sql.SQL(found.kind), sql.SQL(found.in_sql), sql.Identifier(new_name)))


def owner(connection: Connection) -> str | None:
    """The role that owns lifedb's tables, if there are any."""
    found: str | None = value(
        connection,
        "SELECT tableowner::text FROM pg_tables WHERE schemaname = 'lifedb_store' AND tablename = 'alembic_version'",
    )
    return found


@contextmanager
def as_owner(connection: Connection) -> Iterator[None]:
    """Within a transaction, act as the role that owns lifedb's tables, if this login is a member of it.

    In an empty database that is the database's owner. So what one of a team makes belongs to the whole team.
    """
    role = owner(connection) or value(
        connection,
        "SELECT pg_get_userbyid(datdba)::text FROM pg_database, pg_roles me"
        " WHERE datname = current_database() AND me.rolname = current_user"
        " AND to_regnamespace('lifedb') IS NULL AND to_regnamespace('lifedb_store') IS NULL"
        " AND (NOT me.rolsuper OR EXISTS (SELECT FROM pg_auth_members WHERE roleid = datdba AND member = me.oid))",
    )
    with acting_as(connection, role):
        yield


@contextmanager
def acting_as(connection: Connection, role: str | None) -> Iterator[None]:
    """Within a transaction, take a role if this login may. The role `none` is the login itself."""
    usual = value(connection, "SELECT current_setting('role')")
    try:
        with connection.transaction():
            connection.execute("SELECT set_config('role', %s, true)", (role or usual,))
    except errors.InsufficientPrivilege:
        pass  # the login's own rights may be enough, and otherwise the work names what is lacking
    yield
    connection.execute("SELECT set_config('role', %s, true)", (usual,))
