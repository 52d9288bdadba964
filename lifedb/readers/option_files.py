"""Any small table with a header, for options that take a file."""

from pathlib import Path

from lifedb.readers.archives import find_inputs, unpacked
from lifedb.readers.cells.sheet import check_width, row_text
from lifedb.readers.columns import Cell, cell_text, raw_numbers
from lifedb.readers.context import Context
from lifedb.readers.formats import open_sheets
from lifedb.readers.labels.key_labels import clean_name
from lifedb.readers.labels.numbers import NumberColumn, is_missing, written
from lifedb.readers.options import ReadOptions

OptionCell = str | float | None


def read_rows(path: str | Path) -> list[dict[str, OptionCell]]:
    """Headers are trimmed and in lower case. Numbers are floats, and empty cells None."""
    item = next(unpacked(find_inputs([path])[0]))
    context = Context(item.name, ReadOptions())
    sheet = next(open_sheets(item, context), None)
    sheet = sheet and sheet.whole()
    rows = [(row, line) for row, line in zip(sheet.rows, sheet.lines, strict=True) if row_text(row)] if sheet else []
    widths = [sum(cell != "" for cell in row) for row, _ in rows]
    top = next((i for i, width in enumerate(widths) if 2 * width > max(widths)), 0)  # below any title
    if sheet is None or len(rows) < top + 2:
        raise context.refusal("it has no rows below a header", "Check that this is the right file.")
    (header, header_line), body = rows[top], rows[top + 1 :]
    names = {i: name for i, cell in enumerate(header) if (name := cell_text(cell).strip().lower())}
    if len(set(names.values())) < len(names):
        raise context.refusal("two columns have the same header", "Rename one.", header_line)
    for row, line in body:
        check_width(row, len(header), sheet.separator, line, context)
    cells = {name: [row[i] if i < len(row) else "" for row, _ in body] for i, name in names.items()}
    proved = {name: NumberColumn(raw_numbers(column)).proved for name, column in cells.items()}
    everywhere = set().union(*proved.values()) or {"," if sheet.separator == ";" else "."}
    columns = {
        name: [_value(c, (proved[name] or everywhere) == {","}) for c in column] for name, column in cells.items()
    }
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def _value(cell: Cell, decimal_comma: bool) -> OptionCell:
    if not isinstance(cell, str):
        return cell
    number = written(cell).comma if decimal_comma else written(cell).point
    return number if number is not None else None if is_missing(cell) else clean_name(cell)
