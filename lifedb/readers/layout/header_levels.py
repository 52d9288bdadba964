"""The rows of a header, made into the headers of each column."""

from collections.abc import Sequence
from typing import NamedTuple

from lifedb.readers.cells.sheet import Row, Sheet
from lifedb.readers.labels.headers import parse_header
from lifedb.readers.labels.words import COUNTS, UNITS, words_only
from lifedb.readers.layout.blocks import Origin, filled, holds_numbers, sampled, text_at
from lifedb.readers.layout.find_header import HeaderFinder

_UNITS_OF_RATES = ("rate", "rates", "ratio", "percent", "probability", "ziffer", "taux", "tasa", "taxa")


class ColumnHeaders(NamedTuple):
    main: list[str]
    others: list[list[str]]  # nearest first
    origins: list[Origin]


def column_headers(
    sheet: Sheet, finder: HeaderFinder, rows: Sequence[int], age_column: int | None, sample: Sequence[Row]
) -> ColumnHeaders:
    """`rows` are the header's, the main one first. Without any, the columns have no names."""
    width = max(map(len, [sheet.rows[i] for i in rows] or sample), default=0)
    written = {i: [text_at(sheet.rows[i], j) for j in range(width)] for i in rows}
    levels = _spread(written, finder)
    named_rows = {i: role for i in rows[1:] if i < rows[0] and (role := finder.row_role(i))}
    headers = ColumnHeaders([], [], [])
    for j in range(width):
        cells = [levels[i][j] for i in rows] or [""]
        is_value = j != age_column and holds_numbers(sample, j)
        best = _best_level(j, rows, written, levels, finder, sample) if is_value and rows else 0
        headers.main.append(cells[best])
        headers.others.append([cell for level, cell in enumerate(cells) if cell and level != best])
        labels = {role: levels[i][j] for i, role in named_rows.items() if j > filled(sheet.rows[i])[0] and levels[i][j]}
        headers.origins.append(Origin(j, tuple(levels[i][j] for i in sorted(rows) if levels[i][j]), labels))
    return headers


def _spread(written: dict[int, list[str]], finder: HeaderFinder) -> dict[int, list[str]]:
    """A header over several columns is written above the first. Repeat it over the others."""
    levels = {i: list(cells) for i, cells in written.items()}
    for i, level in levels.items():
        lower = [cells for row, cells in written.items() if row > i]
        for j in range(1, len(level)):
            below = [cells[j] for cells in lower if cells[j]]
            if below and not level[j] and _spans(level[j - 1], below, finder):
                level[j] = level[j - 1]
    return levels


def _spans(header: str, below: list[str], finder: HeaderFinder) -> bool:
    if finder.role(header):
        return False
    if parse_header(header).age:  # over the sexes of one age, but not over a column of flags
        return any(_says_something(cell) or cell in ("F", "M") for cell in below)
    return True


def _best_level(
    j: int,
    rows: Sequence[int],
    written: dict[int, list[str]],
    levels: dict[int, list[str]],
    finder: HeaderFinder,
    sample: Sequence[Row],
) -> int:
    """Which of `rows` has the header that says most about a column of numbers. As a rule it is the main row."""
    main = levels[rows[0]][j]
    lower = [level for level, i in enumerate(rows) if i > rows[0] and levels[i][j]]
    is_caption = finder.role(main) and any(_says_something(levels[rows[level]][j]) for level in lower)
    if lower and (is_caption or not main):  # `Sex`, over `Male` and `Female`
        return lower[0]
    holds_years = finder.role(main) and all(parse_header(cell).period for cell in sampled(sample, j)[:1])
    return _above_unit(j, rows, written) if words_only(main) in UNITS and not holds_years else 0


def _above_unit(j: int, rows: Sequence[int], written: dict[int, list[str]]) -> int:
    """The header of which the main one, such as `no.` or `years`, is only the unit."""
    is_rate = words_only(written[rows[0]][j]) in _UNITS_OF_RATES
    for level, i in enumerate(rows):
        measure = parse_header(written[i][j]).measure
        if level and measure and not (is_rate and measure in COUNTS):
            return level
    return 0


def _says_something(header: str) -> bool:
    meaning = parse_header(header)
    return not meaning.is_empty and not meaning.rest and not meaning.is_value
