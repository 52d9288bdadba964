"""Large text files, read a block at a time by compiled code."""

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from lifedb.readers.archives import Input
from lifedb.readers.cells.arrow import Piece, as_piece, cut, joined_columns, strings, take
from lifedb.readers.cells.encoding import utf8_blocks
from lifedb.readers.cells.sheet import check_width, long_cell
from lifedb.readers.cells.text_rows import split_rows
from lifedb.readers.columns import Columns
from lifedb.readers.context import Context

_BLOCK = 1 << 21
_THREADS = 2
_NEWLINE = ord("\n")
_SPACE = ord(" ")


@dataclass
class TextBody:
    """The lines of a text file from `first_line` on."""

    item: Input
    context: Context
    separator: str
    first_line: int
    width: int
    _starts: list[int] = field(default_factory=list)  # the first row of each block
    _lines: list[Sequence[int]] = field(default_factory=list)  # of each block: the line of each row

    def read(self, labels: Sequence[int], numbers: Sequence[int]) -> Columns:
        wanted = sorted({*labels, *numbers})

        def parse(job: tuple[bytes, range]) -> tuple[Piece, Sequence[int]]:
            arrays, lines = self._arrays(*job, wanted)
            piece = as_piece(arrays, labels, numbers, self.context.options.decimal)
            if (row := piece.first_long_cell()) is not None:
                raise long_cell(lines[row], self.context)
            return piece, lines

        def pieces() -> Iterator[Piece]:
            self._starts = [0]
            self._lines = []
            has_many_blocks = self.item.size > 2 * _BLOCK
            parsed = _in_threads(parse, self._blocks()) if has_many_blocks else map(parse, self._blocks())
            for piece, lines in parsed:
                self._starts.append(self._starts[-1] + len(lines))
                self._lines.append(lines)
                yield piece

        return joined_columns(pieces(), labels, numbers)

    def line(self, row: int) -> int:
        block = bisect_right(self._starts, row) - 1
        return int(self._lines[block][row - self._starts[block]])

    def _blocks(self) -> Iterator[tuple[bytes, range]]:
        """Each block of text from `first_line` on, with the numbers of its lines."""
        line = 1
        for block in utf8_blocks(self.item, self.context, _BLOCK):
            start = 0
            while line < self.first_line and start < len(block):
                start = block.index(b"\n", start) + 1
                line += 1
            count = int(np.count_nonzero(np.frombuffer(block, np.uint8)[start:] == _NEWLINE))
            if count:
                yield block[start:], range(line, line + count)
            line += count

    def _arrays(self, block: bytes, lines: range, wanted: list[int]) -> tuple[dict[int, Any], Sequence[int]]:
        """The cells of a block. One with blank, short or long lines goes to the tolerant reader."""
        arrays = None
        has_space_before_quote = b'"' in block and f'{self.separator} "'.encode() in block  # Arrow keeps such quotes
        if self.separator == " ":
            arrays = _aligned(block, self.width, len(lines), wanted)
        elif self.separator != "  " and not has_space_before_quote:
            arrays = _separated(block, self.separator, self.width, len(lines), wanted)
        if arrays is not None:
            return arrays, lines
        rows, starts = split_rows(block.decode(), self.separator, lines.start, self.context)
        for row, line in zip(rows, starts, strict=True):
            check_width(row, self.width, self.separator, line, self.context)
        columns = {i: strings([str(row[i]) if i < len(row) else "" for row in rows]) for i in wanted}
        return columns, np.array(starts)  # type: ignore[return-value]


def _separated(block: bytes, separator: str, width: int, count: int, wanted: list[int]) -> dict[int, Any] | None:
    """The wanted columns, or None unless each of the `count` lines has exactly `width` cells."""
    names = [str(i) for i in range(width)]
    with suppress(pa.ArrowInvalid):
        table = csv.read_csv(
            pa.BufferReader(block),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=[names[i] for i in wanted],
                check_utf8=False,
            ),
        )
        if table.num_rows == count and table.column(0).num_chunks == 1:
            return {i: table.column(names[i]).chunk(0) for i in wanted}
    return None


def _aligned(block: bytes, width: int, count: int, wanted: list[int]) -> dict[int, Any] | None:
    """The same for columns aligned with spaces. The block is cut at both ends of every cell."""
    data = np.frombuffer(block, np.uint8)
    filled = np.zeros(len(data) + 1, bool)
    np.greater(data, _SPACE, out=filled[1:])
    edges = np.flatnonzero(filled[1:] != filled[:-1])
    step = 2 * width
    if len(edges) != step * count or b'"' in block:
        return None
    line_ends = np.flatnonzero(data == _NEWLINE)
    if (edges[step - 1 :: step] > line_ends).any() or (edges[step::step] < line_ends[:-1]).any():
        return None
    pieces = cut(block, edges)
    return {i: take(pieces, np.arange(2 * i, len(edges), step)) for i in wanted}


def _in_threads(work: Callable[[Any], Any], jobs: Iterable[Any]) -> Iterator[Any]:
    """Like `map`, with only a few jobs in memory at a time."""
    with ThreadPoolExecutor(_THREADS) as pool:
        pending: deque[Future[Any]] = deque()
        for job in jobs:
            pending.append(pool.submit(work, job))
            if len(pending) > _THREADS:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
