"""Checks on an option that comes as a file of rows."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from lifedb.values.errors import WrongCall


def require_numbers(rows: Any, switch: str, columns: Sequence[str]) -> None:
    """Refuse rows that lack a finite number in one of the columns."""
    if not isinstance(rows, list | tuple) or not rows or not all(isinstance(row, Mapping) for row in rows):
        raise WrongCall(f"{switch} takes a file with at least one row, and the columns {', '.join(columns)}.")
    for number, row in enumerate(rows, start=1):
        for column in columns:
            value = row.get(column)
            if not isinstance(value, int | float) or not math.isfinite(value):
                found = "nothing" if value is None else repr(value)
                raise WrongCall(f"Row {number} of {switch} needs a number in the column {column}, and has {found}.")
