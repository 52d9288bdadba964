"""The TOML file of `--layout`, in which the user states how a file is laid out. docs/layouts.md describes it.

This module only parses and checks. `layout/stated.py` applies the result, and `proposal/` writes one.
"""

import datetime
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from lifedb.values.errors import WrongCall
from lifedb.values.limits import MAX_COLUMNS

LABELLED = ("place", "sex", "period", "age")  # what a table or a column may say of all its numbers
_TEXT_OPTIONS = ("kind", "place", "place_code", "country", "sex", "period", "date", "decimal", "encoding", "absent")
_LIST_OPTIONS = {"sheets": "sheet", "sum": "sum", "zero": "zero"}
_OTHER_KEYS = ("where", "column", "labels", "publisher", "separator", "table")
_SEPARATORS = (",", ";", "\t", "|", " ", "  ")  # two spaces stand for two or more
_TABLE_KEYS = ("sheets", "header_rows", "first_row", "last_row", "columns", "date", *LABELLED)
_COLUMN_KEYS = ("position", "header", "pattern", "role", "measure", "date", "unit", *LABELLED)
_UNIT_WORDS = {"ones": 1, "thousands": 1000, "millions": 1_000_000, "percent": 100}
_MAX_BYTES = 1 << 22
_MAX_WILDCARDS = 4


@dataclass(frozen=True)
class StatedColumn:
    """One entry of `columns`: which columns it means, and what it says of them."""

    positions: range | None = None  # counted from 0
    header: str | None = None
    pattern: str | None = None
    role: str | None = None
    measure: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    date: str | None = None  # "2020-03-15", or "01-01" for that day of each year
    unit: float | None = None  # 1000 is thousands for a count, and per 1000 for a rate

    def __str__(self) -> str:
        where = [f"at position {self.positions.start + 1}"] if self.positions else []
        name = self.header or self.pattern
        return " ".join([f"headed {name!r}", *where] if name else where)


@dataclass(frozen=True)
class StatedTable:
    """Rows are numbered as the user sees them. What is None is left to be guessed."""

    sheets: tuple[str, ...] = ()
    header_rows: tuple[int, ...] | None = None
    first_row: int | None = None
    last_row: int | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    date: str | None = None
    columns: tuple[StatedColumn, ...] = ()


@dataclass(frozen=True)
class Layout:
    hints: Mapping[str, Any] = field(default_factory=dict)  # the options of `load` that it gives
    tables: tuple[StatedTable, ...] = ()
    publisher: bool = True  # whether a known publisher's habits still apply
    separator: str | None = None  # of a text file


def layout_text(path: str | Path) -> str:
    try:
        with Path(path).open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise WrongCall(f"{path} is too large to be a layout. --layout takes the file that --save-layout writes.")
        return content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except OSError as error:
        raise WrongCall(f"Cannot read the layout {path}: {error.strerror}. --save-layout writes one.") from None
    except UnicodeDecodeError:
        raise WrongCall(f"The layout {path} is not UTF-8 text. Save it in that encoding.") from None


@lru_cache(maxsize=8)
def parse_layout(text: str | None) -> Layout:
    try:
        top = tomllib.loads(text or "")
    except tomllib.TOMLDecodeError as error:
        raise WrongCall(f"The layout is not valid TOML: {error}. Text needs quotation marks.") from None
    _require_known(top, (*_TEXT_OPTIONS, *_LIST_OPTIONS, *_OTHER_KEYS), "its top")
    hints: dict[str, Any] = {name: _text(top[name], name) for name in _TEXT_OPTIONS if name in top}
    hints |= {option: _texts(top[name], name) for name, option in _LIST_OPTIONS.items() if name in top}
    hints["where"] = {header: _texts(values, header) for header, values in _section(top, "where").items()}
    hints["column"] = {role: _text(header, role) for role, header in _section(top, "column").items()}
    labels = _section(top, "labels")
    hints["label"] = {
        role: {label: _text(meaning, label) for label, meaning in _section(labels, role).items()} for role in labels
    }
    if not isinstance(publisher := top.get("publisher", True), bool):
        raise _wrong("publisher", "true or false")
    if top.get("separator") not in (None, *_SEPARATORS):
        raise _wrong("separator", 'one of ",", ";", "\\t", "|", " " and "  "')
    tables = tuple(_table(entry, number) for number, entry in enumerate(_entries(top, "table"), 1))
    return Layout(hints, tables, publisher, top.get("separator"))


def _table(entry: Mapping[str, Any], number: int) -> StatedTable:
    _require_known(entry, _TABLE_KEYS, f"table {number}")
    header_rows = None
    if "header_rows" in entry:
        header_rows = tuple(sorted({_row(row, "header_rows") for row in _listed(entry["header_rows"])}))
    first = _row(entry["first_row"], "first_row") if "first_row" in entry else None
    last = _row(entry["last_row"], "last_row") if "last_row" in entry else None
    if header_rows is None and (first is not None or last is not None):
        raise WrongCall(f"Table {number} of the layout also needs header_rows. Write [] if it has no header.")
    header_end = max(header_rows or [-1])
    if (first is not None and first <= header_end) or (last is not None and last < (first or header_end + 1)):
        raise WrongCall(f"In table {number} of the layout, header_rows, first_row and last_row must follow in order.")
    return StatedTable(
        sheets=_texts(entry.get("sheets", []), "sheets"),
        header_rows=header_rows,
        first_row=first,
        last_row=last,
        labels=_labels(entry),
        date=_date(entry),
        columns=tuple(_column(column, number) for column in _entries(entry, "columns")),
    )


def _column(entry: Mapping[str, Any], table: int) -> StatedColumn:
    _require_known(entry, _COLUMN_KEYS, f"a column of table {table}")
    if not entry.keys() & {"position", "header", "pattern"}:
        raise WrongCall(f"A column of table {table} in the layout needs a position, a header or a pattern.")
    texts = {name: _text(entry[name], name) for name in ("header", "pattern", "role", "measure") if name in entry}
    if blank := [name for name, value in entry.items() if value == ""]:
        raise WrongCall(f"A column of table {table} in the layout has an empty {blank[0]}. Fill it in, or remove it.")
    fields = re.findall(r"\{(\w*)\}", texts.get("pattern", ""))
    if not set(fields) <= set(LABELLED) or len(set(fields)) < len(fields):
        raise _wrong("a pattern", "text with any of {place}, {sex}, {period} and {age}, each once")
    if len(fields) + texts.get("pattern", "").count("*") > _MAX_WILDCARDS:
        raise _wrong("a pattern", f"text with at most {_MAX_WILDCARDS} fields and stars")
    return StatedColumn(
        positions=_positions(entry["position"]) if "position" in entry else None,
        labels=_labels(entry),
        date=_date(entry),
        unit=_unit(entry["unit"]) if "unit" in entry else None,
        **texts,
    )


def _positions(value: object) -> range:
    """`3`, a spreadsheet's `"C"`, or a run such as `"3-20"` or `"C-T"`."""
    ends = [_position(end.strip()) for end in _text(value, "position").upper().split("-")]
    if len(ends) > 2 or not 1 <= ends[0] <= ends[-1] <= MAX_COLUMNS:
        raise _wrong("position", 'a number from 1, a letter such as "C", or a run such as "3-20"')
    return range(ends[0] - 1, ends[-1])


def _position(text: str) -> int:
    if re.fullmatch("[A-Z]{1,3}", text):
        return sum((ord(letter) - ord("A") + 1) * int(26**place) for place, letter in enumerate(reversed(text)))
    return int(text) if re.fullmatch("[0-9]{1,6}", text) else 0


def _unit(value: object) -> float:
    text = re.sub(r"^(?:per|in) |[ ,_]", "", _text(value, "unit").lower())
    unit = _UNIT_WORDS.get(text) or _UNIT_WORDS.get(f"{text}s")
    if unit is None and not re.fullmatch("10{0,9}", text):
        raise _wrong("unit", 'a power of ten, as in 1000, "thousands" or "per 100000"')
    return float(unit or text)


def _date(entry: Mapping[str, Any]) -> str | None:
    if "date" not in entry:
        return None
    text = _text(entry["date"], "date")
    try:
        day = datetime.date.fromisoformat(text if len(text) > len("12-31") else f"2000-{text}")
    except ValueError:
        raise _wrong("date", 'a day such as "2020-03-15", or "12-31" for that day of each year') from None
    return day.isoformat() if len(text) > len("12-31") else text


def _labels(entry: Mapping[str, Any]) -> dict[str, str]:
    return {role: _text(entry[role], role) for role in LABELLED if role in entry}


def _row(value: object, name: str) -> int:
    if not isinstance(value, int) or isinstance(value, bool) or value < 0:
        raise _wrong(name, "given as line numbers, without quotation marks")
    return value


def _text(value: object, name: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | datetime.date):
        raise _wrong(name, "text in quotation marks")
    return str(value)


def _listed(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def _texts(value: object, name: str) -> tuple[str, ...]:
    return tuple(_text(item, name) for item in _listed(value))


def _section(parent: Mapping[str, Any], name: str) -> dict[str, Any]:
    section = parent.get(name, {})
    if not isinstance(section, dict):
        raise _wrong(name, "a section, such as [where] or [labels.age]")
    return section


def _entries(parent: Mapping[str, Any], name: str) -> list[dict[str, Any]]:
    entries = _listed(parent.get(name, []))
    if not all(isinstance(entry, dict) for entry in entries):
        raise _wrong(name, "written as [[table]], or as columns = [{ ... }, { ... }]")
    return [entry for entry in entries if isinstance(entry, dict)]


def _require_known(entry: Mapping[str, Any], known: Collection[str], where: str) -> None:
    if unknown := [name for name in entry if name not in known]:
        raise WrongCall(f"The layout has {unknown[0]!r} in {where}, which takes only {', '.join(known)}.")


def _wrong(name: str, expected: str) -> WrongCall:
    return WrongCall(f"In the layout, {name} must be {expected}.")
