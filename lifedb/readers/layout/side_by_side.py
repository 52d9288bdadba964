"""Tables that stand beside each other, and share their rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from lifedb.readers.cells.sheet import Row
from lifedb.readers.columns import RowBody
from lifedb.readers.labels.words import words_only
from lifedb.readers.layout.blocks import ACROSS, Block

_SUFFIX = re.compile(r"[._ ]?[0-9]")  # by which a program makes repeated headers differ: `x2`, `age.1`


def side_by_side(block: Block, rows: Sequence[Row], lines: Sequence[int]) -> Iterator[Block]:
    """The block, cut wherever the header of its ages is repeated. `rows` are those of its body."""
    suffixes = _repeats_of_ages(block)
    repeats = list(suffixes)
    # Other keys may stand before each age column, or once for all.
    has_own_keys = len(repeats) > 1 and block.headers[repeats[1] - block.age_column] == block.headers[0]
    lead = block.age_column if has_own_keys else 0
    if len(repeats) < 2 or repeats[1] - repeats[0] < 2 + lead:
        yield block
        return
    edges = [*(j - lead for j in repeats), len(block.headers)]
    is_numbered = any(suffixes.values()) or not (block.section or any(block.upper_headers))
    for number, (start, end) in enumerate(pairwise(edges), 1):
        columns = [*range(edges[0]), *range(start, end)]
        suffix = suffixes[start + lead]
        yield replace(
            block,
            headers=[block.headers[j].removesuffix(suffix) for j in columns],
            upper_headers=[block.upper_headers[j] for j in columns],
            origins=[block.origins[j] for j in columns],
            body=RowBody(_cut(rows, columns), lines),
            sample=_cut(block.sample, columns),
            section=str(number) if is_numbered else block.section,
        )


def _repeats_of_ages(block: Block) -> dict[int, str]:
    """The columns that have the header of the age column, each with the suffix that it adds."""
    name = "" if block.age_column == ACROSS else block.headers[block.age_column]
    repeats = {}
    for j, header in enumerate(block.headers if words_only(name) else ()):
        suffix = header.removeprefix(name)
        if words_only(header) == words_only(name):
            repeats[j] = ""
        elif header.startswith(name) and _SUFFIX.fullmatch(suffix) and _is_twin(block.headers, j + 1, suffix):
            repeats[j] = suffix
    return repeats


def _is_twin(headers: Sequence[str], j: int, suffix: str) -> bool:
    return j < len(headers) and headers[j].endswith(suffix) and headers[j].removesuffix(suffix) in headers[:j]


def _cut(rows: Sequence[Row], columns: Sequence[int]) -> list[Row]:
    return [[row[j] if j < len(row) else "" for j in columns] for row in rows]
