"""A grid of cells, whatever kind of file it came from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

from lifedb.readers.columns import Body, Cell, cell_text
from lifedb.readers.context import Context, listing
from lifedb.readers.convention import Convention
from lifedb.readers.labels.numbers import is_number
from lifedb.readers.labels.words import squeeze, words_only
from lifedb.values.errors import BadInput
from lifedb.values.limits import MAX_CELL_LENGTH, MAX_COLUMNS, MAX_SHEET_CELLS

Row = list[Cell]


@dataclass(frozen=True)
class Sheet:
    """Rows of cells, and the number of the line on which each starts.

    Of a large file, `rows` holds only the first few. `rest` then reads its columns without making rows, and
    `all_rows` is the slow way to the whole sheet.
    """

    rows: list[Row]
    lines: list[int]
    name: str | None = None  # within a workbook
    separator: str | None = None  # of a text file; " " and "  " stand for aligned columns
    rest: Callable[[int, int], Body] | None = None  # from the first row of data and the number of columns
    convention: Convention | None = None  # where the format itself is that of a source
    all_rows: Callable[[], "Sheet"] | None = None

    def whole(self) -> "Sheet":
        """The sheet with every row in `rows`."""
        return self if self.all_rows is None else self.all_rows()

    @cached_property
    def top(self) -> int:
        """Where a table with one header row starts, below any title: the fullest row without a number."""
        texts = [[cell for cell in row if cell != ""] for row in self.rows[:12]]
        sizes = [0 if any(map(is_number, row)) else len(row) for row in texts]
        return sizes.index(max(sizes)) if sizes else 0

    @cached_property
    def headers(self) -> list[str]:
        """That row's cells, folded and without spaces, by which a source knows its files."""
        return [squeeze(cell_text(cell)[:100]) for row in self.rows[self.top :][:1] for cell in row]

    def has_headers(self, *names: str) -> bool:
        return set(names).issubset(self.headers)

    def texts(self, rows: slice) -> list[str]:
        """Some rows as lines of text, blank ones left out."""
        return [text for row in self.rows[rows] if (text := row_text(row))]


def row_text(row: Iterable[Cell]) -> str:
    return " ".join(text for cell in row if (text := cell_text(cell).strip()))


def file_name(context: Context) -> str:
    """The file's name without its folder, and without the ending of a compressor."""
    name = PurePath(context.file.replace("\\", "/"))
    return name.stem if name.suffix.lower() in (".gz", ".bz2", ".xz") else name.name


def chosen_sheets(names: list[str], context: Context) -> list[str]:
    """Those that --sheet gives by name or by number; without it, all."""
    chosen = []
    for wanted in context.options.sheet:
        found = [n for n in names if n == wanted] or [n for n in names if words_only(n) == words_only(wanted)]
        if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            found = [names[int(wanted) - 1]]
        if not found:
            raise context.refusal(f"there is no sheet {wanted!r}", f"Its sheets are {listing(names, 50)}.")
        chosen.append(found[0])
    return list(dict.fromkeys(chosen)) or names


def check_sheet_extent(width: int, height: int, context: Context) -> None:
    if width > MAX_COLUMNS or width * height > MAX_SHEET_CELLS:
        problem = f"a sheet reaches row {height:,} and column {width:,}, which is too large"
        raise context.refusal(problem, "Delete stray cells far from the table, or save it as CSV.")


def check_width(row: Row, width: int, separator: str | None, line: int, context: Context) -> None:
    """Refuse a row of numbers whose cells may have slipped into other columns."""
    if len(row) == width or separator is None or not any(map(is_number, row[1:])):
        return
    too_long = bool(row_text(row[width:]))
    too_short = separator in (" ", "  ") and len(row) < width
    is_prose = sum(map(is_number, row)) < min(2, width - 1) or len(row_text(row)) >= 30 * width
    if (too_long or too_short) and not is_prose:
        remedy = "Put quotes around a cell that holds the separator, and a mark such as NA in an empty one."
        raise context.refusal(f"the row has {len(row)} cells, and the header has {width}", remedy, line)


def check_size(row: Sequence[Cell], line: int, context: Context) -> None:
    """Refuse a row with too many cells, or with one that is too long."""
    if len(row) > MAX_COLUMNS:
        remedy = "Arrange the table with a row for each age."
        raise context.refusal(f"there are more than {MAX_COLUMNS:,} columns", remedy, line)
    if any(isinstance(cell, str) and len(cell) > MAX_CELL_LENGTH for cell in row):
        raise long_cell(line, context)


def long_cell(line: int, context: Context) -> BadInput:
    remedy = "Look for a quotation mark that is never closed."
    return context.refusal(f"a cell is longer than {MAX_CELL_LENGTH:,} characters", remedy, line)
