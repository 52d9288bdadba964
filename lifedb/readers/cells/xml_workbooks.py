"""Excel 2003 XML (SpreadsheetML), which statistical portals often send under the ending xls."""

import io
import re
from collections.abc import Iterator
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from lifedb.readers.archives import Input
from lifedb.readers.cells.sheet import Row, Sheet, check_sheet_extent, check_size, chosen_sheets
from lifedb.readers.columns import Cell
from lifedb.readers.context import Context
from lifedb.values.limits import MAX_WHOLE_FILE_BYTES

_SPACE = "{urn:schemas-microsoft-com:office:spreadsheet}"


def xml_workbook_sheets(item: Input, context: Context) -> Iterator[Sheet]:
    """The sheets that --sheet names, or all of them. A merged cell has its value at the top left, as in xlsx."""
    if item.size > MAX_WHOLE_FILE_BYTES:
        raise context.refusal(f"it is XML of more than {MAX_WHOLE_FILE_BYTES >> 20} MB", "Save it as xlsx or CSV.")
    try:
        sheets = dict(_sheets(item, context))
    except DefusedXmlException:
        raise context.refusal("the XML declares entities, which are not expanded", "Remove its DOCTYPE.") from None
    except (ParseError, ValueError, LookupError) as error:
        problem = f"the workbook is damaged ({error})"
        raise context.refusal(problem, "Open it in a spreadsheet program and save it again.") from None
    for name in chosen_sheets(list(sheets), context):
        width = max(map(len, sheets[name]), default=0)
        rows = [row + [""] * (width - len(row)) for row in sheets[name]]
        yield Sheet(rows, list(range(1, len(rows) + 1)), name=name)


def _sheets(item: Input, context: Context) -> Iterator[tuple[str, list[Row]]]:
    rows: list[Row] = []
    width = line_number = 0
    with _opened(item) as stream:
        for _, element in ElementTree.iterparse(stream):
            if element.tag == f"{_SPACE}Row":
                line_number = _position(element, line_number)
                if row := _row(element, context):
                    width = max(width, len(row))
                    check_sheet_extent(width, line_number, context)
                    check_size(row, line_number, context)
                    rows += [*([[]] * (line_number - 1 - len(rows))), row]
                line_number += _attribute(element, "Span")
                element.clear()
            elif element.tag == f"{_SPACE}Worksheet":
                yield element.get(f"{_SPACE}Name") or element.get("Name", ""), rows
                rows = []
                width = line_number = 0


def _opened(item: Input) -> IO[Any]:
    """The XML parser lacks the code pages of East Asia, so a declared one is decoded for it."""
    declared = re.match(rb"""<\?xml[^>]* encoding=["']([\w-]+)""", item.head(200))
    return io.TextIOWrapper(item.open(), declared[1].decode()) if declared else item.open()


def _row(element: Element, context: Context) -> Row:
    """The cells up to the last that is filled."""
    row: Row = []
    column = 0
    for cell in element.findall(f"{_SPACE}Cell"):
        column = _position(cell, column)
        if (value := _value(cell.find(f"{_SPACE}Data"))) != "":
            check_sheet_extent(column, 1, context)
            row += [*([""] * (column - 1 - len(row))), value]
        column += _attribute(cell, "MergeAcross")
    return row


def _position(element: Element, previous: int) -> int:
    """Rows and cells count from 1. One that follows a gap states its position."""
    position = _attribute(element, "Index") or previous + 1
    if position <= previous:
        raise ValueError("its rows or cells are out of order")
    return position


def _attribute(element: Element, name: str) -> int:
    return max(int(element.get(_SPACE + name) or element.get(name) or 0), 0)


def _value(data: Element | None) -> Cell:
    if data is None:
        return ""
    text = "".join(data.itertext())
    kind = data.get(f"{_SPACE}Type") or data.get("Type")
    if kind == "Number" and text.strip():
        return float(text)
    return text.removesuffix(".000").removesuffix("T00:00:00") if kind == "DateTime" else text
