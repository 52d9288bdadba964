"""Lines of text to rows of cells, and which separator the lines use."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple, cast

from lifedb.readers.cells.sheet import Row, check_size, long_cell
from lifedb.readers.context import Context
from lifedb.readers.labels.words import KEY_RANKS, MEASURES, squeeze, words_only
from lifedb.values.limits import MAX_COLUMNS

# In order of preference. Two spaces stand for aligned columns whose cells may hold a single space.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "pipes", ",": "commas", "  ": "spaces", " ": "spaces"}
_RULE = re.compile(r"\s*(?:```\w*|[-=+|: ]*[-=]{3}[-=+|: ]*)\s*")  # a code fence, or a line under a header


def split_rows(text: str, separator: str, first_line: int, context: Context) -> tuple[list[Row], list[int]]:
    """The rows, and the number of the line on which each starts."""
    rows: list[Row] = []
    line_numbers: list[int] = []
    line_number = first_line
    try:
        for row, lines_read in _split(text.rstrip("\x1a\n"), separator):
            may_be_too_large = len(row) > MAX_COLUMNS or sum(map(len, row)) > MAX_COLUMNS
            if may_be_too_large:
                check_size(row, line_number, context)
            rows.append(cast(Row, row))
            line_numbers.append(line_number)
            line_number = first_line + lines_read
    except csv.Error:
        raise long_cell(line_number, context) from None
    return rows, line_numbers


def _split(text: str, separator: str) -> Iterator[tuple[list[str], int]]:
    """Each row, with the count of lines read so far."""
    if separator in ",;\t":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        for row in reader:
            is_code_fence = len(row) == 1 and row[0].startswith("```")
            yield ([] if is_code_fence else row), reader.line_num
        return
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) < 2000 and _RULE.fullmatch(line):
            continue
        if separator == "|":
            cells = next(csv.reader([line.strip()], delimiter="|", skipinitialspace=True), [])
            yield [cell.strip() for cell in cells], number
        elif separator == "  ":
            yield re.split(r"\s{2,}|\t", line.strip()), number
        elif '"' in line:
            yield [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)], number
        else:
            yield line.split(), number


class _Fit(NamedTuple):
    """How well a separator cuts some lines."""

    regular_rows: int  # those with the commonest number of cells
    reveals_header: bool


def find_separator(lines: list[str]) -> str:
    """The separator that reveals a known header, or else one that cuts most lines into the same number of cells."""
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?\W*', lines[0], re.IGNORECASE):
        return declared[1]
    lines = [line[:20_000] for line in lines if line.strip()]
    text = "\n".join(lines)
    fits: dict[str, _Fit] = {}
    for separator in SEPARATORS:
        if fit := _fit(text, separator):
            if separator in "\t;|" and fit.regular_rows >= 0.8 * len(lines):
                return separator
            fits[separator] = fit
    most_rows = max((fit.regular_rows for fit in fits.values()), default=0)
    if " " in fits and "  " in fits and fits[" "].reveals_header and fits[" "].regular_rows >= fits["  "].regular_rows:
        del fits["  "]

    def merit(separator: str) -> tuple[bool, bool]:
        fit = fits[separator]
        return fit.reveals_header and fit.regular_rows > 1, fit.regular_rows >= 0.6 * most_rows

    return max(fits, key=merit, default=",")


def _fit(text: str, separator: str) -> _Fit | None:
    """None if the separator cuts no line."""
    rows: list[list[str]] = []
    if separator in text:
        with suppress(csv.Error):
            rows.extend(row for row, _ in _split(text, separator) if len(row) > 1)
    if not rows:
        return None
    width, count = Counter(map(len, rows)).most_common(1)[0]
    # Spaces also cut a title into words, which must not pass for headers.
    by_spaces = separator in (" ", "  ")
    candidates = [cell for row in rows[:15] if len(row) == width or not by_spaces for cell in row[:30]]
    return _Fit(count, any(squeeze(cell) in KEY_RANKS or words_only(cell) in MEASURES for cell in candidates))
