"""Rows as an aligned table, CSV or JSON. All three write as the rows arrive."""

import csv
import datetime
import json
import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import chain, islice
from typing import Any, TextIO

from lifedb.values.results import Rows

_ROWS_MEASURED = 1000
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_TEXTUAL = (str, dict, list, bytes)
_encode_json = json.JSONEncoder(ensure_ascii=False).encode
_DECIMALS_BY_NAME = (
    (re.compile(r"(e0|e65|ex)_(change\w*|contribution|gap|gain)"), 3),
    (
        re.compile(
            r"((previous|from|to|period|healthy)_)?(e0|e65|ex)(_(lower|upper|female|male))?|(median|modal)_age|e_dagger"
        ),
        2,
    ),
    (re.compile(r"lx|dx|person_years(_above)?"), 0),
    (re.compile(r"((from|to)_)?[mqp]x(_change)?"), 6),
)


def visible(text: str) -> str:
    """Text with its control characters spelt out, so that it cannot steer a terminal."""
    return _CONTROLS.sub(lambda found: repr(found[0])[1:-1], text)


def as_spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula. `load` takes the apostrophe off again."""
    return "'" + text if _FORMULA.match(text) else text


def write_rows(rows: Rows, out: TextIO, format_: str = "table") -> None:
    {"table": write_table, "csv": write_csv, "json": write_json}[format_](rows, out)


def write_csv(rows: Rows, out: TextIO) -> None:
    """Numbers keep every digit. JSON and arrays are written as JSON."""
    writer = csv.writer(out, lineterminator="\n")
    for row in chain([rows.columns], rows.rows):
        writer.writerow([as_spreadsheet_text(_as_text(cell)) if isinstance(cell, _TEXTUAL) else cell for cell in row])


def _as_text(cell: Any) -> str:
    if isinstance(cell, dict | list):
        return _as_json(cell)
    if isinstance(cell, bytes):
        return "\\x" + cell.hex()
    return str(cell)


def write_json(rows: Rows, out: TextIO) -> None:
    """An array of objects. A repeated column name gets a number, so that no value is lost."""
    names = [name if name not in rows.columns[:i] else f"{name}_{i + 1}" for i, name in enumerate(rows.columns)]
    keys = [f"{_encode_json(name)}: " for name in names]
    opening = "["
    for row in rows.rows:
        members = ", ".join(key + _as_json(cell) for key, cell in zip(keys, row, strict=True))
        out.write(f"{opening}\n{{{members}}}")
        opening = ","
    out.write("[]\n" if opening == "[" else "\n]\n")


def _as_json(cell: Any) -> str:
    """The json module would round a Decimal to a float, and write NaN, which is no JSON."""
    if isinstance(cell, float):
        return str(cell) if math.isfinite(cell) else "null"
    if isinstance(cell, int):
        return str(cell).lower()  # also true and false
    if isinstance(cell, Decimal):
        return str(cell) if cell.is_finite() else "null"
    if isinstance(cell, dict):
        return "{" + ", ".join(f"{_encode_json(str(name))}: {_as_json(item)}" for name, item in cell.items()) + "}"
    if isinstance(cell, list | tuple):
        return "[" + ", ".join(map(_as_json, cell)) + "]"
    if isinstance(cell, datetime.date):
        return _encode_json(cell.isoformat())
    return "null" if cell is None else _encode_json(_as_text(cell))


def write_table(rows: Rows, out: TextIO) -> None:
    """Rounded for reading. Widths and decimals are chosen from the first thousand rows."""
    stream = iter(rows.rows)
    sample = list(islice(stream, _ROWS_MEASURED))
    columns = [[row[i] for row in sample] for i in range(len(rows.columns))]
    writers = [_cell_writer(name, cells) for name, cells in zip(rows.columns, columns, strict=True)]
    names = [visible(name) for name in rows.columns]
    widths = [
        max(map(len, [name, *map(write, cells)])) for name, write, cells in zip(names, writers, columns, strict=True)
    ]
    aligners = [
        str.rjust if any(type(cell) in (int, float, Decimal) for cell in cells) else str.ljust for cells in columns
    ]

    def line(cells: Sequence[str]) -> str:
        return (
            "  ".join(align(cell, width) for cell, align, width in zip(cells, aligners, widths, strict=True)).rstrip()
            + "\n"
        )

    out.write(line(names) + line(["-" * width for width in widths]))
    for row in chain(sample, stream):
        out.write(line([write(cell) for write, cell in zip(writers, row, strict=True)]))


def _cell_writer(name: str, sample: Sequence[Any]) -> Callable[[Any], str]:
    named = next((decimals for pattern, decimals in _DECIMALS_BY_NAME if pattern.fullmatch(name)), None)
    sizes = [abs(cell) for cell in sample if type(cell) in (int, float) and cell and math.isfinite(cell)]
    decimals = _common_decimals(sizes) if named is None else named

    def write(cell: Any) -> str:
        if isinstance(cell, float):
            hidden = named is None and decimals is not None and cell and not round(cell, decimals)
            return f"{cell:.7g}" if decimals is None or hidden else f"{cell:z.{decimals}f}"
        if isinstance(cell, bool):
            return str(cell).lower()
        if isinstance(cell, datetime.datetime):
            return cell.isoformat(" ", "seconds")
        return "" if cell is None else visible(_as_text(cell))

    return write


def _common_decimals(sizes: Sequence[float]) -> int | None:
    """Decimals that suit a whole column; None if its numbers differ too much in size to share any."""
    largest, smallest = max(sizes, default=1), min(sizes, default=1)
    for decimals in range(3):
        if largest < 1e15 and all(abs(size - round(size, decimals)) < 1e-12 * size for size in sizes):
            return decimals
    if largest > 1e4 * smallest or smallest < 1e-4 or largest >= 1e15:
        return None
    if largest < 1:
        return 6
    return 4 if largest < 1000 else 2
