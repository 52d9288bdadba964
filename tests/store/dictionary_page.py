"""The manual's data dictionary."""

from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter

from lifedb.store.connection import Connection, rows
from lifedb.store.dictionary import descriptions
from lifedb.values.flags import Flag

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


def dictionary_page(connection: Connection) -> str:
    """The manual's data dictionary in Markdown, from the comments that the database holds."""
    columns = rows(
        connection,
        "SELECT relname::text, obj_description(c.oid, 'pg_class'), attname::text, format_type(atttypid, NULL),"
        " col_description(c.oid, attnum) FROM pg_class c JOIN pg_attribute ON attrelid = c.oid"
        " WHERE relnamespace = 'lifedb'::regnamespace AND relkind = 'v' ORDER BY relname, attnum",
    )
    common = descriptions()["columns"]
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
    flags = [
        (f"`{flag.stored_name}`", "warning" if flag.is_warning else "note", flag.meaning, flag.remedy or "")
        for flag in sorted(Flag, key=lambda flag: not flag.is_warning)
    ]
    parts += ["## Functions", _table(("Function", "Gives"), functions)]
    parts += ["## The vocabulary of flags", _table(("Flag", "Kind", "Meaning", "Remedy"), flags)]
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
