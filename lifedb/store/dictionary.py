"""The description of every view and column, written once in migrations/dictionary/."""

import tomllib
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter
from typing import Any

from psycopg import sql

from lifedb.store.connection import Connection, rows
from lifedb.values.flags import MEANINGS, flag_names
from lifedb.values.resources import folder_of

_KEYS = (
    *("dataset", "country", "place", "place_code", "place_level", "sex"),
    *("period", "first_year", "last_year", "period_years", "period_start"),
    *("table_id", "method", "version", "is_projected", "age", "age_width", "age_group"),
)
_INTRODUCTION = """# Data dictionary

The views and functions of the schema `lifedb`. The same words are comments in the database, where psql's `\\d+`
and most BI tools show them. Life tables have radix 100000, and nothing is rounded.

This page is generated. Edit `migrations/dictionary/`, then run
`LIFEDB_UPDATE_DOCS=1 pytest tests/store/test_dictionary.py`."""


def _descriptions() -> dict[str, dict[str, Any]]:
    merged: dict[str, dict[str, Any]] = {"columns": {}, "views": {}, "functions": {}}
    for path in sorted((folder_of("migrations") / "dictionary").glob("*.toml")):
        for section, entries in tomllib.loads(path.read_text(encoding="utf-8")).items():
            merged[section] |= entries
    return merged


def describe_schema(connection: Connection) -> None:
    """Set the comments and the flags' meanings. A view's own word on a column outranks the common one."""
    written = _descriptions()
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
    connection.cursor().executemany(
        "INSERT INTO lifedb_store.flag VALUES (%s, %s) ON CONFLICT (name) DO UPDATE SET meaning = excluded.meaning",
        [(flag_names(flag)[0], meaning) for flag, meaning in MEANINGS.items()],
    )


def dictionary_page(connection: Connection) -> str:
    """The manual's data dictionary in Markdown, from the comments that the database holds."""
    columns = rows(
        connection,
        "SELECT relname::text, obj_description(c.oid, 'pg_class'), attname::text, format_type(atttypid, NULL),"
        " col_description(c.oid, attnum) FROM pg_class c JOIN pg_attribute ON attrelid = c.oid"
        " WHERE relnamespace = 'lifedb'::regnamespace AND relkind = 'v' ORDER BY relname, attnum",
    )
    common = _descriptions()["columns"]
    keys = {name: (name, kind, meaning) for *_, name, kind, meaning in columns if meaning == common.get(name)}
    key_rows = [keys[name] for name in _KEYS]
    views = [(view, row, [one[2:] for one in own]) for (view, row), own in groupby(columns, itemgetter(0, 1))]
    parts = [
        _INTRODUCTION,
        _table(("View", "A row is"), [(f"[{view}](#{view})", row) for view, row, _ in views]),
        "## Keys",
        "These columns mean the same in every view that lists them.",
        _column_table(key_rows),
    ]
    for view, row, own in views:
        parts += [f"## {view}", row]
        if its_keys := [f"`{column[0]}`" for column in own if column in key_rows]:
            parts.append(f"Keys: {', '.join(its_keys)}.")
        parts.append(_column_table(column for column in own if column not in key_rows))
    functions = rows(
        connection,
        "SELECT format('`lifedb.%s(%s)`', proname, pg_get_function_arguments(oid)), obj_description(oid, 'pg_proc')"
        " FROM pg_proc WHERE pronamespace = 'lifedb'::regnamespace ORDER BY proname",
    )
    flags = [(f"`{flag_names(flag)[0]}`", meaning) for flag, meaning in MEANINGS.items()]
    parts += ["## Functions", _table(("Function", "Gives"), functions)]
    parts += ["## The vocabulary of flags", _table(("Flag", "Meaning"), flags)]
    return "\n\n".join(parts) + "\n"


def _column_table(columns: Iterable[tuple[str, ...]]) -> str:
    short = {"double precision": "float8", "timestamp with time zone": "timestamptz"}
    return _table(
        ("Column", "Type", "Meaning"),
        [(f"`{name}`", short.get(kind, kind), meaning) for name, kind, meaning in columns],
    )


def _table(headings: tuple[str, ...], lines: Iterable[tuple[str, ...]]) -> str:
    cells = [headings, ("---",) * len(headings), *lines]
    return "\n".join("| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in cells)
