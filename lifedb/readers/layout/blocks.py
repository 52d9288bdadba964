"""A block: one table of a sheet, as its headers and the rows below them, before any column has a meaning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lifedb.readers.cells.sheet import Row
from lifedb.readers.columns import Body, Cell, cell_text
from lifedb.readers.labels.headers import parse_header
from lifedb.readers.labels.numbers import is_missing, is_number
from lifedb.readers.layout_file import StatedColumn, StatedTable

ACROSS = -1  # in place of the age column, where the ages are the headers
ALL_AGES = "0+"
SAMPLE_ROWS = 50


class Irregular(Exception):
    """A file that was read as one long table has titles, headers or footnotes further down."""


class Origin(NamedTuple):
    """Where a block's column stands in its sheet."""

    position: int
    path: tuple[str, ...]  # its header cells, from the top down
    labels: Mapping[str, str]  # by role, from header rows that say what they hold, as `Geography` does


class Extent(NamedTuple):
    """The lines of a block, as the user sees them."""

    header_lines: tuple[int, ...]
    first_line: int
    last_line: int | None  # not known of a large file


@dataclass(frozen=True)
class Block:
    headers: list[str]  # the main header of each column
    upper_headers: list[list[str]]  # its other headers, nearest first
    origins: list[Origin]
    age_column: int
    body: Body
    sample: Sequence[Row]  # the first rows, with the meanings of --label in place of the labels
    header_line: int
    extent: Extent
    titles: list[str]  # nearest first
    section: str  # the title that sets it apart from other tables on its sheet
    sheet: str | None
    separator: str | None
    stated: StatedTable = field(default_factory=StatedTable)  # what a layout says of it
    stated_columns: Mapping[int, StatedColumn] = field(default_factory=dict)
    only_measure: str | None = None  # of a table without ages: all that is taken from it

    def name(self, column: int) -> str:
        """What the user calls the column in options."""
        return self.headers[column] or f"column {column + 1}"

    def cells(self, column: int) -> list[str]:
        return sampled(self.sample, column)

    def holds_numbers(self, column: int) -> bool:
        return holds_numbers(self.sample, column)


def filled(row: Row) -> list[int]:
    """The positions of the cells that are not blank."""
    return [i for i, cell in enumerate(row) if not isinstance(cell, str) or cell.strip()]


def text_at(row: Row, column: int) -> str:
    return cell_text(row[column]).strip() if column < len(row) else ""


def sampled(rows: Sequence[Row], column: int) -> list[str]:
    """A column's cells, without those that are blank or marked as missing."""
    return [text for row in rows if not is_missing(text := text_at(row, column))]


def holds_numbers(rows: Sequence[Row], column: int) -> bool:
    cells = sampled(rows, column)
    return 2 * sum(map(is_number, cells)) > len(cells)


def is_count(cell: Cell) -> bool:
    """A number that is not a year, and so cannot be a header."""
    return is_number(cell) and not parse_header(cell_text(cell)).period


def numbers_the_columns(row: Row) -> bool:
    """Printed tables number their columns 1, 2, 3 under the header."""
    texts = [text_at(row, j).strip("()") for j in filled(row)]
    return len(texts) > 3 and texts == [str(n + 1) for n in range(len(texts))]
