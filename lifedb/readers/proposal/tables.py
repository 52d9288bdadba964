"""The `[[table]]` entries for one sheet: from the blocks that are found, or else from the shape of its numbers."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.age_labels import parse_age
from lifedb.readers.labels.age_series import ages_by_their_numbers
from lifedb.readers.labels.headers import parse_header
from lifedb.readers.labels.key_labels import parse_period, parse_sex_label
from lifedb.readers.labels.relabel import relabelled
from lifedb.readers.labels.words import is_statistic
from lifedb.readers.layout.blocks import ACROSS, SAMPLE_ROWS, Block, filled, holds_numbers, is_count, sampled
from lifedb.readers.layout.find_blocks import find_blocks
from lifedb.readers.layout.find_header import HeaderFinder
from lifedb.readers.layout.header_levels import column_headers
from lifedb.readers.layout.records import AdjustingConvention
from lifedb.readers.layout.sort_columns import SortedColumns, sort_columns
from lifedb.readers.layout.titles import title_labels
from lifedb.readers.proposal.columns import column_lines, naming
from lifedb.readers.proposal.toml_text import inline_table, setting, switched_off, with_remark
from lifedb.values.errors import BadInput

_PARSERS: dict[str, Callable[[str], object]] = {"age": parse_age, "sex": parse_sex_label, "period": parse_period}
_MOST_LABELS = 150
_MOST_HEADER_ROWS = 3


class Proposal(NamedTuple):
    tables: list[list[str]]  # the lines of each
    unknown_labels: dict[str, list[str]]  # by role
    is_understood: bool


def propose_tables(sheet: Sheet, context: Context, convention: Convention) -> Proposal:
    tables = []
    unknown_labels: dict[str, list[str]] = {}
    has_ages = False
    try:
        blocks = find_blocks(sheet, context, convention)
        for block in _one_for_each_header(blocks):
            columns = sort_columns(block, context, convention)
            if columns.values or len(blocks) == 1:
                tables.append(_table(block, columns, blocks, context, convention))
                has_ages |= block.age_column == ACROSS or any(map(parse_age, block.cells(block.age_column)))
                for role, labels in _unknown_labels(block, columns, context, convention):
                    unknown_labels.setdefault(role, []).extend(labels)
    except BadInput:
        tables = []  # the dry run says what is wrong
    if not tables:
        return Proposal(_by_shape(sheet, context, convention), {}, is_understood=False)
    return Proposal(tables, unknown_labels, is_understood=has_ages)


def _one_for_each_header(blocks: Sequence[Block]) -> list[Block]:
    """The sections under one header are one table of a layout."""
    first: dict[object, Block] = {}
    for block in blocks:
        first.setdefault((block.extent.header_lines, block.origins[-1].position), block)
    return list(first.values())


def _table(
    block: Block, columns: SortedColumns, blocks: Sequence[Block], context: Context, convention: Convention
) -> list[str]:
    own = {origin.position for origin in block.origins}
    same_rows = [other for other in blocks if other.extent.header_lines == block.extent.header_lines]
    beside = {one.position: one for other in same_rows for one in other.origins if one.position not in own}
    lines = [
        setting("header_rows", sorted(set(block.extent.header_lines))),
        setting("first_row", block.extent.first_line),
    ]
    if last := same_rows[-1].extent.last_line:
        is_stated = block.stated.last_row is not None
        remark = "without it, the table goes on as far as its numbers do"
        lines.append(setting("last_row", last) if is_stated else switched_off(setting("last_row", last, remark)))
    lines += [setting(role, label) for role, label in block.stated.labels.items()]
    for role, label in title_labels(block, context, convention).items():
        if role in ("place", "sex", "period") and role not in columns.keys and role not in block.stated.labels:
            lines.append(switched_off(setting(role, label, "without it, the titles are read")))
    entries = column_lines(block, columns, list(beside.values()), context, convention)
    return [*lines, "columns = [", *(f"  {entry}" for entry in entries), "]"]


def _unknown_labels(
    block: Block, columns: SortedColumns, context: Context, convention: Convention
) -> Iterator[tuple[str, list[str]]]:
    keys = {role: i for role, i in columns.keys.items() if role in _PARSERS}
    if not keys or isinstance(convention, AdjustingConvention):
        return
    texts, _ = block.body.read(list(keys.values()), [])
    for role, i in keys.items():
        labels = [relabelled(context, role, text.strip()) for text in texts[i].items]
        known = {"age": {*ages_by_their_numbers(labels), convention.total_age}, "sex": convention.sex_codes}
        unknown = [text for text in labels if text and not _PARSERS[role](text) and text not in known.get(role, ())]
        yield role, [text for text in unknown if not is_statistic(text)][:_MOST_LABELS]


def _by_shape(sheet: Sheet, context: Context, convention: Convention) -> list[list[str]]:
    """Where no header is recognised: the first run of rows with numbers, under the rows of text above it."""
    rows = sheet.rows
    has_numbers = [len(filled(row)) > 1 and any(map(is_count, row[1:])) for row in rows]
    if not any(has_numbers):
        return []
    first = has_numbers.index(True)
    above = [i for i in range(max(first - _MOST_HEADER_ROWS - 1, 0), first) if len(filled(rows[i])) > 1]
    header = above[::-1][:_MOST_HEADER_ROWS]
    finder = HeaderFinder(sheet, context, convention)
    sample = rows[first : first + SAMPLE_ROWS]
    headers = column_headers(sheet, finder, header, None, sample)
    entries = []
    for j, origin in enumerate(headers.origins):
        name = naming(origin, headers.origins, context)
        cells = ", ".join(list(dict.fromkeys(sampled(sample, j)))[:3])
        measure = parse_header(headers.main[j]).measure
        if role := finder.role(headers.main[j]):
            entries.append(with_remark(inline_table(name | {"role": role}), cells))
        elif measure not in (None, "derived"):
            entries.append(with_remark(inline_table(name | {"measure": str(measure)}), cells))
        elif cells:
            lacking = "measure" if j and holds_numbers(sample, j) else "role"
            entries.append(switched_off(with_remark(inline_table(name | {lacking: ""}), cells)))
    lines = [setting("header_rows", sorted(sheet.lines[i] for i in header)), setting("first_row", sheet.lines[first])]
    return [[*lines, "columns = [", *(f"  {entry}" for entry in entries), "]"]]
