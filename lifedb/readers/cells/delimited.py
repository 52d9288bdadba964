"""Text to cells: separated by commas, semicolons, tabs or pipes, or aligned with spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any, cast

from lifedb.readers.archives import Input
from lifedb.readers.cells.encoding import utf8_blocks
from lifedb.readers.cells.sheet import Row, Sheet, check_size, long_cell
from lifedb.readers.columns import Body
from lifedb.readers.context import Context
from lifedb.readers.labels.words import KEY_RANKS, MEASURES, squeeze, words_only
from lifedb.values.limits import MAX_COLUMNS

LARGE = 1 << 18  # bytes from which a compiled reader repays its import
_SAMPLE_BYTES = 1 << 16
_SAMPLE_LINES = 60
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "pipes", ",": "commas", "  ": "spaces", " ": "spaces"}
_RULE = re.compile(r"\s*(?:```\w*|[-=+|: ]*[-=]{3}[-=+|: ]*)\s*")  # a code fence, or a line under a header


def text_sheet(item: Input, context: Context) -> Sheet:
    with closing(cast(Any, utf8_blocks(item, context, _SAMPLE_BYTES))) as blocks:
        sample = next(blocks, b"").decode()
    head = sample.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    separator = _separator(head)
    context.note(f"text separated by {_SEPARATORS[separator]}")

    def all_rows() -> Sheet:
        text = b"".join(utf8_blocks(item, context, LARGE)).decode()
        return Sheet(*split_rows(text, separator, 1, context), separator=separator)

    if item.size < LARGE or len(head) <= 2:  # lines so long that the sample shows no table
        return all_rows()
    rows, lines = split_rows("\n".join(head), separator, 1, context)

    def rest(first_row: int, width: int) -> Body:
        from lifedb.readers.cells.large_files import TextBody

        return TextBody(item, context, separator, lines[first_row], width)

    return Sheet(rows, lines, separator=separator, rest=rest, all_rows=all_rows)


def split_rows(text: str, separator: str, first_line: int, context: Context) -> tuple[list[Row], list[int]]:
    """The rows, and the line on which each starts."""
    rows: list[Row] = []
    lines: list[int] = []
    line = first_line
    try:
        for row, lines_read in _split(text.rstrip("\x1a\n"), separator):
            if len(row) > MAX_COLUMNS or sum(map(len, row)) > MAX_COLUMNS:
                check_size(cast(Row, row), line, context)
            rows.append(cast(Row, row))
            lines.append(line)
            line = first_line + lines_read
    except csv.Error:
        raise long_cell(line, context) from None
    return rows, lines


def _split(text: str, separator: str) -> Iterator[tuple[list[str], int]]:
    if separator in ",;\t":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        for row in reader:
            yield ([] if len(row) == 1 and row[0].startswith("```") else row), reader.line_num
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


def _separator(lines: list[str]) -> str:
    """The one that cuts most lines into the same number of cells. A header that it reveals settles a tie."""
    if match := re.fullmatch(r'"?sep=([,;|\t])"?\W*', lines[0], re.IGNORECASE):
        return match[1]
    lines = [line[:20_000] for line in lines if line.strip()]
    text = "\n".join(lines)
    scores: dict[str, tuple[int, bool]] = {}
    for separator in _SEPARATORS:
        rows: list[list[str]] = []
        if separator in text:
            with suppress(csv.Error):
                rows.extend(row for row, _ in _split(text, separator) if len(row) > 1)
        if rows:
            width, count = Counter(map(len, rows)).most_common(1)[0]
            if separator in "\t;|" and count >= 0.8 * len(lines):
                return separator
            headed = any(
                squeeze(cell) in KEY_RANKS or words_only(cell) in MEASURES
                for row in rows[:15]
                if len(row) == width or separator.strip(" ")
                for cell in row[:30]
            )
            scores[separator] = (count, headed)
    best = max((count for count, _ in scores.values()), default=0)
    if " " in scores and "  " in scores and scores[" "][0] >= scores["  "][0] and scores[" "][1]:
        del scores["  "]
    return max(scores, key=lambda s: (scores[s][1] and scores[s][0] > 1, scores[s][0] >= 0.6 * best), default=",")
