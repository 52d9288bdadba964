"""Workbooks to cells: xlsx, xls, xlsb and ods."""

import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from lifedb.readers.archives import Input
from lifedb.readers.cells.sheet import Sheet, check_sheet_extent, check_size, chosen_sheets
from lifedb.readers.columns import as_cell
from lifedb.readers.context import Context

_XLSB_ROW = 0
_XLSB_FILLED_CELLS = range(2, 12)


def workbook_sheets(item: Input, context: Context) -> Iterator[Sheet]:
    """The sheets that --sheet names, or all of them."""
    with _damage_refused(context), item.open() as stream:
        if zipfile.is_zipfile(item.path):
            _check_extent(item, context)
        book = CalamineWorkbook.from_filelike(stream)
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    for name in chosen_sheets(names, context):
        with _damage_refused(context):
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        rows = [[c if isinstance(c, str | float) else as_cell(c) for c in row] for row in cells]
        for line, row in enumerate(rows, 1):
            check_size(row, line, context)
        yield Sheet(rows, list(range(1, len(rows) + 1)), name=name)


def _check_extent(item: Input, context: Context) -> None:
    """A sheet is read as a full rectangle, so one stray cell far away could take all memory."""
    with zipfile.ZipFile(item.path) as archive:
        for name in archive.namelist():
            if name == "content.xml" or re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                with archive.open(name) as stream:
                    blocks = iter(partial(stream.read, 1 << 22), b"")
                    width, height = _ods_extent(blocks) if name == "content.xml" else _xlsx_extent(blocks)
                check_sheet_extent(width, height, context)
            elif re.fullmatch(r"xl/worksheets/[^/]+\.bin", name):
                with archive.open(name) as stream:
                    check_sheet_extent(*_xlsb_extent(stream), context)


def _xlsx_extent(blocks: Iterable[bytes]) -> tuple[int, int]:
    width = height = 0
    for block in blocks:
        # Cells that hold only a style close at once, and do not count.
        cells = re.findall(rb"""<(?:\w+:)?c [^<>]*?r=["']([A-Z]{1,7})([0-9]{1,10})["'][^<>/]*>""", block)
        width = max([width, *map(_column_number, {letters for letters, _ in cells})])
        height = max([height, *(int(row) for _, row in cells)])
    return width, height


def _xlsb_extent(stream: IO[bytes]) -> tuple[int, int]:
    """Each record is a type, a length and data. Those of a row and of a cell start with its position, from 0."""
    width = height = row = 0
    while (kind := _varint(stream)) is not None:
        position = int.from_bytes(stream.read(_varint(stream) or 0)[:4], "little")
        if kind == _XLSB_ROW:
            row = position + 1
        elif kind in _XLSB_FILLED_CELLS:
            width = max(width, position + 1)
            height = max(height, row)
    return width, height


def _varint(stream: IO[bytes]) -> int | None:
    """A number in up to four bytes of seven bits; None at the end of the stream."""
    number = 0
    for shift in (0, 7, 14, 21):
        if not (byte := stream.read(1)):
            return None
        number |= (byte[0] & 0x7F) << shift
        if byte[0] < 0x80:
            break
    return number


def _ods_extent(blocks: Iterable[bytes]) -> tuple[int, int]:
    """Rows and cells say how often they are repeated. Empty ones count only where something follows."""
    width = height = row = column = 0
    for block in blocks:
        for tag, attributes in re.findall(rb"<table:(table|table-row|(?:covered-)?table-cell)([ /][^<>]*|)>", block):
            repeats = re.search(rb"-repeated=.([0-9]{1,12})", attributes)
            count = int(repeats[1]) if repeats else 1
            if tag == b"table":
                row = 0
            elif tag == b"table-row":
                row += count
                column = 0
            else:
                column += count
                if b"office:value" in attributes:
                    width = max(width, column)
                    height = max(height, row)
    return width, height


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * int(26**place) for place, letter in enumerate(reversed(letters)))


@contextmanager
def _damage_refused(context: Context) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # The library reports some damage as a panic, whose class cannot be imported.
        from_zip = type(error).__module__ in ("zipfile", "zlib")
        usual = isinstance(error, CalamineError | OSError | ValueError | EOFError | RuntimeError | OverflowError)
        if not (usual or from_zip or type(error).__name__ == "PanicException"):
            raise
        if "detect file format" in str(error):
            raise context.unusable("it is not a workbook that can be read", "Save it as xlsx or CSV.") from None
        problem = f"the workbook is damaged or locked by a password ({error})"
        raise context.refusal(problem, "Open it in a spreadsheet program and save it again.") from None
