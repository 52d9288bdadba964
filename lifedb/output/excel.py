"""Rows as an Excel workbook: a sheet for each life table, or one sheet for anything else."""

import datetime
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain, count, groupby, islice
from operator import itemgetter
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from lifedb.values.errors import LifedbError
from lifedb.values.results import Rows

MAX_SHEETS = 500
MAX_ROWS = 1_048_575  # below the header
_MAX_TEXT = 32_767
_MAX_NAME = 31
_ROWS_MEASURED = 200
_FIRST_DAY = datetime.date(1900, 3, 1)  # Excel has no dates before 1900, and takes that for a leap year
_FIRST_COLUMNS = ("place", "sex", "period", "age_group")
_NUMBER_FORMATS = (
    (re.compile(r"[mqp]x|q[0-9_]+|survival_ratio"), "0.000000"),
    (re.compile(r"lx|dx|person_years(_above)?"), "#,##0"),
    (re.compile(r"\w+_(change\w*|contribution|gap|ratio)|ax|gini"), "0.000"),
    (re.compile(r"(\w+_)?(e0|e65|ex)(_\w+)?|(median|modal)_age|e_dagger"), "0.00"),
    (re.compile(r"deaths|population|exposure|observed|expected"), "#,##0.00"),
)


def has_sheet_per_table(columns: Collection[str]) -> bool:
    return all(name in columns for name in ("table_id", "age", "qx", *_FIRST_COLUMNS))


def check_extent(rows: int, sheets: int) -> None:
    remedy = "Narrow the selection with --place, --sex or --period, or export CSV or Parquet."
    if sheets > MAX_SHEETS:
        raise LifedbError(
            f"That is {sheets:,} tables, a sheet each, and a workbook gets at most {MAX_SHEETS}. {remedy}"
        )
    if rows > MAX_ROWS:
        raise LifedbError(f"That is {rows:,} rows, and an Excel sheet holds {MAX_ROWS:,}. {remedy}")


def write_workbook(rows: Rows, path: Path, name: str) -> None:
    """The rows of a table must come together. `name` is that of the sheet, where there is only one."""
    columns = list(rows.columns)
    per_table = has_sheet_per_table(columns)
    # Streaming keeps a file open for each sheet, so the many small sheets are held in memory instead.
    options = {"constant_memory": not per_table, "tmpdir": str(path.parent), "use_zip64": True}
    book = Workbook(str(path), options)
    try:
        if per_table:
            taken: set[str] = set()
            for _, group in groupby(rows.rows, itemgetter(columns.index("table_id"))):
                ages = list(group)
                own = _sheet_name(dict(zip(columns, ages[0], strict=True)), taken)
                _Sheet(book, own, columns, _figures_first(columns)).fill(ages, frozen=len(_FIRST_COLUMNS))
        else:
            _Sheet(book, name[:_MAX_NAME], columns, columns).fill(rows.rows, frozen=0)
    finally:
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError behind it


def _figures_first(columns: list[str]) -> list[str]:
    """The keys that only a program needs go to the right of the table."""
    start = columns.index("age_group") + 1
    return list(dict.fromkeys([*_FIRST_COLUMNS, *columns[start:], *columns[:start]]))


def _sheet_name(keys: Mapping[str, Any], taken: set[str]) -> str:
    """Excel bars some characters, counts in UTF-16, and ignores case when it compares names."""
    place = re.sub(r"[\[\]:*?/\\\x00-\x1f\U00010000-\U0010ffff]", "_", keys["place"]).lstrip("' ")
    plain = f" {keys['sex']} {keys['period']}"
    endings = chain([plain], (f"{plain} ({number})" for number in count(2)))
    names = (place[: _MAX_NAME - len(ending)].rstrip() + ending for ending in endings)
    name = next(name for name in names if name.upper().lower() not in taken)
    taken.add(name.upper().lower())
    return name


class _Sheet:
    """A worksheet for rows that have these `columns`, which it shows in the order of `shown`."""

    def __init__(self, book: Any, name: str, columns: Sequence[str], shown: Sequence[str]) -> None:
        self._book = book
        self._sheet = book.add_worksheet(name)
        self._shown = shown
        self._positions = [columns.index(column) for column in shown]
        # With the prefix, text stays text even when somebody edits the cell.
        self._text = book.add_format({"quote_prefix": True})
        self._day = book.add_format({"num_format": "yyyy-mm-dd"})
        self._moment = book.add_format({"num_format": 'yyyy-mm-dd hh:mm:ss "UTC"'})
        self._numbers = [book.add_format({"num_format": _number_format(column)}) for column in shown]

    def fill(self, rows: Iterable[Sequence[Any]], frozen: int) -> None:
        stream = iter(rows)
        sample = list(islice(stream, _ROWS_MEASURED))
        self._write_header(sample)
        row_number = 0
        for row_number, row in enumerate(chain(sample, stream), 1):
            for column, position in enumerate(self._positions):
                if row[position] is not None:
                    self._write(row_number, column, row[position])
        self._sheet.freeze_panes(1, frozen)
        if not frozen:
            self._sheet.autofilter(0, 0, row_number, len(self._shown) - 1)
        self._sheet.repeat_rows(0)
        self._sheet.set_landscape()

    def _write_header(self, sample: Sequence[Sequence[Any]]) -> None:
        for column, (name, position) in enumerate(zip(self._shown, self._positions, strict=True)):
            cells = [row[position] for row in sample if row[position] is not None]
            widths = [max(len(f"{cell:,.2f}"), 9) if isinstance(cell, float) else len(str(cell)) for cell in cells]
            self._sheet.set_column(column, column, min(max([len(name) + 1, *widths]) + 2, 60))
            align = "left" if cells and isinstance(cells[0], str) else "right"
            header = self._book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EEF4", "align": align})
            self._sheet.write_string(0, column, name, header)

    def _write(self, row_number: int, column: int, cell: Any) -> None:
        if isinstance(cell, bool):
            self._sheet.write_boolean(row_number, column, cell)
        elif isinstance(cell, float | int) and math.isfinite(cell):
            self._sheet.write_number(row_number, column, cell, self._numbers[column])
        elif isinstance(cell, datetime.datetime):
            self._sheet.write_datetime(
                row_number, column, cell.astimezone(datetime.UTC).replace(tzinfo=None), self._moment
            )
        elif isinstance(cell, datetime.date) and cell >= _FIRST_DAY:
            self._sheet.write_datetime(row_number, column, cell, self._day)
        elif len(text := str(cell)) > _MAX_TEXT:
            raise LifedbError(
                f"A value of {self._shown[column]} is longer than the {_MAX_TEXT:,} characters of an Excel cell. "
                "Export CSV or Parquet."
            )
        elif text.startswith("<r>"):  # XlsxWriter would copy it into the file as markup
            self._sheet.write_rich_string(row_number, column, text[0], text[1], text[2:], self._text)
        else:
            self._sheet.write_string(row_number, column, text, self._text)


def _number_format(column: str) -> str:
    return next((code for pattern, code in _NUMBER_FORMATS if pattern.fullmatch(column)), "General")
