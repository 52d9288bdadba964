"""A user's cause list: a row for each range of ICD-10 codes."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from lifedb.readers.archives import find_inputs, unpacked
from lifedb.readers.cells.sheet import row_text
from lifedb.readers.columns import cell_text
from lifedb.readers.context import Context, listing
from lifedb.readers.formats import open_sheets
from lifedb.readers.labels.words import words_only
from lifedb.readers.options import ReadOptions
from lifedb.values.cause_lists import CauseRange
from lifedb.values.errors import BadInput, Fault
from lifedb.values.limits import MAX_NAME_LENGTH

# For each role, the headers that give it. An earlier one outranks a later.
_HEADERS = {
    "list": ("cause list", "list"),
    "cause": ("cause", "group", "name", "causa", "label"),
    "first": ("first code", "first", "from", "start", "codes", "code", "range", "icd10", "icd 10", "icd"),
    "last": ("last code", "last", "to", "end"),
}
_NEEDED = {"cause", "first"}
_RANGE = re.compile(r"([A-Z][0-9]{2})(?:\s*[-\u2013]\s*([A-Z][0-9]{2}))?")
_CODE_REMEDY = "Write three characters, as in C34 or C00-C97: stored causes have no fourth."


class _Row(NamedTuple):
    line: int
    cells: dict[str, str]  # by role


def read_cause_lists(path: str | Path, name: str | None) -> dict[str, list[CauseRange]]:
    """By name: `name`, else that in the column `cause_list`, else the file's own. Ranges are in the order of codes."""
    item = next(unpacked(find_inputs([path])[0]))
    context = Context(item.name, ReadOptions())
    sheet = next(open_sheets(item, context), None)
    sheet = sheet and sheet.whole()
    filled = [(line, row) for row, line in zip(sheet.rows, sheet.lines, strict=True) if row_text(row)] if sheet else []
    texts = [(line, [cell_text(cell).strip() for cell in row]) for line, row in filled]

    lines_by_list: dict[str, list[tuple[CauseRange, int]]] = {}
    faults: list[Fault] = []
    for row in _rows_by_role(texts, context):
        try:
            ranges = _ranges(row, context)
        except BadInput as refusal:
            faults += refusal.faults
            continue
        own_name = name or row.cells.get("list") or Path(item.name).name.partition(".")[0]
        lines_by_list.setdefault(own_name, []).extend((one, row.line) for one in ranges)
    for ranges_with_lines in lines_by_list.values():
        ranges_with_lines.sort(key=lambda pair: pair[0].first_code)
        faults += _overlaps(ranges_with_lines, context.file)
    if faults:
        raise BadInput(faults)
    return {own_name: [one for one, _ in pairs] for own_name, pairs in lines_by_list.items()}


def _rows_by_role(texts: Sequence[tuple[int, list[str]]], context: Context) -> Iterator[_Row]:
    start = next((i for i, (_, cells) in enumerate(texts) if _positions(cells).keys() >= _NEEDED), 0)  # below titles
    if len(texts) < start + 2:
        raise context.refusal("it has no rows below a header", "Check that this is the right file.")
    (header_line, headers), *body = texts[start:]
    positions = _positions(headers)
    if not positions.keys() >= _NEEDED:
        problem = f"a cause list needs the columns cause, first and last, and this has {listing(headers)}"
        raise context.refusal(problem, "Give a row for each range, such as: lung cancer,C33,C34.", header_line)
    for line, cells in body:
        if any(cells[len(headers) :]):
            problem = f"the row has {len(cells)} cells, and the header has {len(headers)}"
            raise context.refusal(problem, "Put quotes around a cell that holds the separator.", line)
        yield _Row(line, {role: cells[i] for role, i in positions.items() if i < len(cells)})


def _positions(headers: Sequence[str]) -> dict[str, int]:
    """The column of each role that these headers name."""
    folded = [words_only(header) for header in headers]
    positions = {}
    for role, known in _HEADERS.items():
        if found := [folded.index(header) for header in known if header in folded]:
            positions[role] = found[0]
    return positions


def _ranges(row: _Row, context: Context) -> list[CauseRange]:
    """Without a last code, the first cell may hold whole ranges: `C33-C34, C39`."""
    cause = row.cells.get("cause", "")
    if not cause or len(cause) > MAX_NAME_LENGTH or not cause.isprintable():
        remedy = f"Give it a name of 1 to {MAX_NAME_LENGTH} printable characters."
        raise context.refusal("the range's cause has no usable name", remedy, row.line)
    codes = "-".join(filter(None, [row.cells.get("first", ""), row.cells.get("last")]))
    ranges = []
    for text in re.split("[,;]", codes):
        found = _RANGE.fullmatch(text.strip().upper())
        if found is None:
            raise context.refusal(f"{text.strip()[:60]!r} is not a range of ICD-10 codes", _CODE_REMEDY, row.line)
        ranges.append(CauseRange(cause, found[1], found[2] or found[1]))
        if ranges[-1].last_code < ranges[-1].first_code:
            raise context.refusal(f"the range {text.strip()} runs backwards", "Put the lower code first.", row.line)
    return ranges


def _overlaps(ranges_with_lines: Sequence[tuple[CauseRange, int]], file: str) -> Iterator[Fault]:
    """The ranges must be sorted by their first codes."""
    furthest, its_line = ranges_with_lines[0]
    for one, line in ranges_with_lines[1:]:
        if one.first_code <= furthest.last_code:
            problem = f"{_described(one)} overlaps {_described(furthest)} on line {its_line}"
            yield Fault(problem, "Split the wider range, so that each code has one cause.", file, line)
        if one.last_code > furthest.last_code:
            furthest = one
            its_line = line


def _described(one: CauseRange) -> str:
    return f"{one.first_code}-{one.last_code} ({one.cause!r})"
