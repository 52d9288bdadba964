"""The description of every view and column, written once in migrations/dictionary/."""

import tomllib
from typing import Any

from psycopg import sql

from lifedb.store.cause_lists import write_built_in_lists
from lifedb.store.connection import Connection, rows, value
from lifedb.values.flags import Flag
from lifedb.values.resources import folder_of


def descriptions() -> dict[str, dict[str, Any]]:
    merged: dict[str, dict[str, Any]] = {"columns": {}, "views": {}, "functions": {}}
    for path in sorted((folder_of("migrations") / "dictionary").glob("*.toml")):
        for section, entries in tomllib.loads(path.read_text(encoding="utf-8")).items():
            merged[section] |= entries
    return merged


def describe_schema(connection: Connection) -> None:
    """Set the comments, the flags' meanings and the built-in cause lists.

    A view's own word on a column outranks the common one.
    """
    written = descriptions()
    comments = []
    for view, columns in rows(
        connection,
        "SELECT table_name::text, array_agg(column_name::text) FROM information_schema.columns"
        " WHERE table_schema = 'lifedb' AND table_name = ANY (%s) GROUP BY 1",
        (list(written["views"]),),
    ):
        entry = written["views"][view]
        comments.append(sql.SQL("COMMENT ON VIEW {} IS {}").format(sql.Identifier("lifedb", view), entry["row"]))
        for column in columns:
            meaning = entry.get("columns", {}).get(column) or written["columns"].get(column)
            comments.append(
                sql.SQL("COMMENT ON COLUMN {} IS {}").format(sql.Identifier("lifedb", view, column), meaning)
            )
    for name, signature in rows(
        connection,
        "SELECT proname::text, oid::regprocedure::text FROM pg_proc"
        " WHERE pronamespace = 'lifedb'::regnamespace AND proname = ANY (%s)",
        (list(written["functions"]),),
    ):
        comments.append(sql.SQL("COMMENT ON FUNCTION {} IS {}").format(sql.SQL(signature), written["functions"][name]))
    connection.execute(sql.SQL("; ").join(comments))
    _write_flags(connection)
    write_built_in_lists(connection)


def _write_flags(connection: Connection) -> None:
    has_remedies = value(
        connection,
        "SELECT EXISTS (SELECT FROM pg_attribute"
        " WHERE attrelid = 'lifedb_store.flag'::regclass AND attname = 'remedy')",
    )
    if has_remedies:  # the first schema has none, and is only made to receive a backup with its own flags
        connection.cursor().executemany(
            "INSERT INTO lifedb_store.flag (name, meaning, remedy) VALUES (%s, %s, %s)"
            " ON CONFLICT (name) DO UPDATE SET meaning = excluded.meaning, remedy = excluded.remedy",
            [(flag.stored_name, flag.meaning, flag.remedy) for flag in Flag],
        )
