"""Crosstabs of CELADE's Redatam: the names of three variables, then a block for each value of the first."""

from dataclasses import replace

from lifedb.readers.cells.sheet import Row, Sheet, row_text
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention


def recognise(sheet: Sheet, _: Context) -> tuple[Sheet, Convention] | None:
    if "redatam" not in " ".join(sheet.texts(slice(3)) + sheet.texts(slice(-5, None))).lower():
        return None
    sheet = sheet.whole()
    convention = Convention(name="Redatam", zeros=("-",), absent_is_zero=True, exact_ages=True)
    filled = [[j for j, cell in enumerate(row) if row_text([cell])] for row in sheet.rows]
    top = next((i for i, columns in enumerate(filled[:-1]) if len(columns) > 1), None)
    if top is None or len(filled[top]) != 3 or len(filled[top + 1]) < 2 or filled[top + 1][0] != filled[top][0]:
        return sheet, convention
    outer, inner, across = filled[top]
    rows: list[Row] = [*sheet.rows[:top], []]
    block: str | float = ""
    for row, columns in zip(sheet.rows[top + 1 :], filled[top + 1 :], strict=True):
        if columns[:1] == [outer] and inner not in columns:  # a block's value, in the row of its headers
            block = row[outer]
            rows.append([sheet.rows[top][outer], sheet.rows[top][inner], *row[across:]])
        else:
            rows.append([block, row[inner], *row[across:]] if inner in columns else [])
    return replace(sheet, rows=rows), convention
