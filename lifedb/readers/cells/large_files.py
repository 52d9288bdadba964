"""Large text and Parquet files, read a block at a time by compiled code."""

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from lifedb.readers.archives import Input
from lifedb.readers.cells.arrow import NumberCollector, as_labels, as_numbers, cut, strings, take
from lifedb.readers.cells.delimited import split_rows
from lifedb.readers.cells.encoding import utf8_blocks
from lifedb.readers.cells.sheet import Sheet, check_size, long_cell
from lifedb.readers.columns import Columns, Labels, as_cell
from lifedb.readers.context import Context
from lifedb.readers.layout.find_blocks import check_width
from lifedb.values.limits import MAX_CELL_LENGTH, MAX_UNPACKED_BYTES

_BLOCK = 1 << 21
_THREADS = 2
_MAX_PARQUET_ROWS = 200_000_000


@dataclass
class TextBody:
    """The lines of a text file from `first_line` on."""

    item: Input
    context: Context
    separator: str
    first_line: int
    width: int
    _starts: list[int] = field(default_factory=list)  # the first row of each block
    _lines: list[Sequence[int]] = field(default_factory=list)

    def read(self, labels: Sequence[int], numbers: Sequence[int]) -> Columns:
        wanted = sorted({*labels, *numbers})

        def parse(job: tuple[bytes, range]) -> tuple[Columns, Sequence[int]]:
            arrays, lines = self._arrays(*job, wanted)
            columns = _converted(arrays, labels, numbers, self.context)
            for column in columns[0].values():
                if max(map(len, column.items), default=0) > MAX_CELL_LENGTH:
                    row = int(column.where(lambda text: len(text) > MAX_CELL_LENGTH).argmax())
                    raise long_cell(lines[row], self.context)
            return columns, lines

        def pieces() -> Iterator[Columns]:
            self._starts, self._lines = [0], []
            several = self.item.size > 2 * _BLOCK
            for columns, lines in (_in_threads if several else map)(parse, self._blocks()):
                self._starts.append(self._starts[-1] + len(lines))
                self._lines.append(lines)
                yield columns

        return _collected(pieces(), labels, numbers)

    def line(self, row: int) -> int:
        block = bisect_right(self._starts, row) - 1
        return int(self._lines[block][row - self._starts[block]])

    def _blocks(self) -> Iterator[tuple[bytes, range]]:
        line = 1
        for block in utf8_blocks(self.item, self.context, _BLOCK):
            start = 0
            while line < self.first_line and start < len(block):
                start, line = block.index(b"\n", start) + 1, line + 1
            count = int(np.count_nonzero(np.frombuffer(block, np.uint8)[start:] == 10))
            if count:
                yield block[start:], range(line, line + count)
            line += count

    def _arrays(self, block: bytes, lines: range, wanted: list[int]) -> tuple[dict[int, Any], Sequence[int]]:
        """The cells of a block. One with blank, short or long lines goes to the tolerant reader."""
        arrays = None
        if self.separator == " ":
            arrays = _aligned(block, self.width, len(lines), wanted)
        elif self.separator != "  " and not (b'"' in block and f'{self.separator} "'.encode() in block):
            arrays = _separated(block, self.separator, self.width, len(lines), wanted)
        if arrays is not None:
            return arrays, lines
        rows, starts = split_rows(block.decode(), self.separator, lines.start, self.context)
        for row, line in zip(rows, starts, strict=True):
            check_width(row, self.width, self.separator, line, self.context)
        columns = {i: strings([str(row[i]) if i < len(row) else "" for row in rows]) for i in wanted}
        return columns, np.array(starts)  # type: ignore[return-value]


def _separated(block: bytes, separator: str, width: int, count: int, wanted: list[int]) -> dict[int, Any] | None:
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
    """Cut at every change between blank and not blank, so that cells and gaps alternate."""
    data = np.frombuffer(block, np.uint8)
    filled = np.zeros(len(data) + 1, bool)
    np.greater(data, 32, out=filled[1:])
    edges = np.flatnonzero(filled[1:] != filled[:-1])
    step = 2 * width
    if len(edges) != step * count or b'"' in block:
        return None
    line_ends = np.flatnonzero(data == 10)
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


def _converted(arrays: dict[int, Any], labels: Sequence[int], numbers: Sequence[int], context: Context) -> Columns:
    return (
        {i: as_labels(arrays[i]) for i in labels},
        {i: as_numbers(arrays[i], context.options.decimal) for i in numbers},
    )


def _collected(pieces: Iterable[Columns], labels: Sequence[int], numbers: Sequence[int]) -> Columns:
    seen: dict[int, dict[str, int]] = {i: {} for i in labels}
    codes: dict[int, list[Any]] = {i: [np.zeros(0, np.uint8)] for i in labels}
    collectors = {i: NumberCollector() for i in numbers}
    for label_pieces, number_pieces in pieces:
        for i, piece in label_pieces.items():
            codes[i].append(piece.recoded(seen[i]))
        for i, raw in number_pieces.items():
            collectors[i].add(raw)
    return (
        {i: Labels(np.concatenate(codes.pop(i)), list(seen[i])) for i in list(seen)},
        {i: collector.column() for i, collector in collectors.items()},
    )


@dataclass(frozen=True)
class ParquetBody:
    item: Input
    context: Context
    names: list[str]

    def read(self, labels: Sequence[int], numbers: Sequence[int]) -> Columns:
        wanted = sorted({*labels, *numbers})
        with _parquet(self.item, self.context) as file:
            batches = file.iter_batches(1 << 18, columns=[self.names[i] for i in wanted])
            arrays = ({i: _undictionary(batch.column(self.names[i])) for i in wanted} for batch in batches)
            return _collected((_converted(a, labels, numbers, self.context) for a in arrays), labels, numbers)

    def line(self, row: int) -> int:
        return row + 1


def parquet_sheet(item: Input, context: Context) -> Sheet:
    with _parquet(item, context) as file:
        size = sum(file.metadata.row_group(i).total_byte_size for i in range(file.metadata.num_row_groups))
        if size > MAX_UNPACKED_BYTES or file.metadata.num_rows > _MAX_PARQUET_ROWS:
            raise context.refusal("it is too large once unpacked", "Split it into smaller files.")
        names = file.schema_arrow.names
        check_size(names, 1, context)

        def sheet(batches: Iterable[Any], **lazy: Any) -> Sheet:
            rows = [names] + [[as_cell(v) for v in row.values()] for b in batches for row in b.to_pylist()]
            return Sheet(rows, list(range(len(rows))), **lazy)

        def all_rows() -> Sheet:
            with _parquet(item, context) as again:
                return sheet(again.iter_batches())

        first = next(file.iter_batches(50), None)
        body = ParquetBody(item, context, names)
        return sheet([] if first is None else [first], rest=lambda *_: body, all_rows=all_rows)


def _undictionary(array: Any) -> Any:
    return array.dictionary_decode() if pa.types.is_dictionary(array.type) else array


@contextmanager
def _parquet(item: Input, context: Context) -> Iterator[Any]:
    from pyarrow.parquet import ParquetFile

    try:
        with ParquetFile(item.path) as file:
            yield file
    except (pa.ArrowException, OSError, ValueError, KeyError, OverflowError) as error:
        raise context.refusal(f"the Parquet file cannot be read ({error})", "Write it again.") from None
