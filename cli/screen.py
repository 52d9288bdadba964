"""Fitting results to a screen."""

from collections.abc import Mapping, Sequence
from typing import Any

from lifedb.values.results import Rows

from .app import Format, emit, settings

MOST_TABLES = 6  # that are printed by age


def narrowed(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> Rows:
    """These columns, less those that are empty throughout."""
    kept = [name for name in columns if not rows or any(row[name] not in (None, "") for row in rows)]
    return Rows(kept, [[row[name] for name in kept] for row in rows])


def emit_readably(rows: Rows, columns: Sequence[str]) -> None:
    """CSV and JSON get every column; a table gets those that fit a screen."""
    emit(narrowed(rows.to_dicts(), columns) if settings.format == Format.TABLE else rows)
