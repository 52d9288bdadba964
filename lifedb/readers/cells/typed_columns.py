"""A sheet from a format that holds named, typed columns, which come as batches of Arrow arrays."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lifedb.readers.cells.arrow import as_cells, as_columns, joined_columns
from lifedb.readers.cells.sheet import Row, Sheet, check_size
from lifedb.readers.columns import Columns
from lifedb.readers.context import Context
from lifedb.values.limits import MAX_CELL_LENGTH, MAX_ROWS, MAX_UNPACKED_BYTES

BATCH_ROWS = 1 << 18
_SAMPLE_ROWS = 50

# Given the positions of some columns and the most rows in a batch: those columns, by position, a batch at a time.
Batches = Callable[[Sequence[int], int], Iterable[Mapping[int, Any]]]


def typed_sheet(headers: Sequence[str], batches: Batches, context: Context, name: str | None = None) -> Sheet:
    """Only the first rows are read now. In messages, line 1 is the first row of data."""
    check_size(headers, 1, context)
    positions = range(len(headers))

    def rows_of(some: Iterable[Mapping[int, Any]]) -> list[Row]:
        rows: list[Row] = [list(headers)]
        for batch in some:
            rows += map(list, zip(*(as_cells(batch[i]) for i in positions), strict=True))
        return rows

    def all_rows() -> Sheet:
        rows = rows_of(batches(positions, BATCH_ROWS))
        return Sheet(rows, list(range(len(rows))), name=name)

    first_batch = next(iter(batches(positions, _SAMPLE_ROWS)), None) if headers else None
    sample = rows_of([first_batch] if first_batch else [])

    def rest(first_row: int, _width: int) -> _TypedBody:
        return _TypedBody(batches, context, skipped=max(first_row - 1, 0))

    return Sheet(sample, list(range(len(sample))), name=name, rest=rest, all_rows=all_rows)


def batches_of(arrays: Sequence[Any]) -> Batches:
    """For columns that are in memory already."""

    def batches(positions: Sequence[int], size: int) -> Iterable[Mapping[int, Any]]:
        for start in range(0, len(arrays[0]), size):
            yield {i: arrays[i].slice(start, size) for i in positions}

    return batches


def check_extent(rows: int, unpacked_bytes: int, context: Context) -> None:
    """Refuse a table by the size that it declares, before any of it is read."""
    if rows > MAX_ROWS or unpacked_bytes > MAX_UNPACKED_BYTES:
        raise context.refusal("it is too large once unpacked", "Split it into smaller files.")


@dataclass(frozen=True)
class _TypedBody:
    batches: Batches
    context: Context
    skipped: int  # rows that were taken for headers; they lie in the first batch

    def read(self, labels: Sequence[int], numbers: Sequence[int]) -> Columns:
        def pieces() -> Iterable[Columns]:
            start = self.skipped
            for batch in self.batches(sorted({*labels, *numbers}), BATCH_ROWS):
                arrays = {i: array.slice(start) for i, array in batch.items()}
                start = 0
                yield as_columns(arrays, labels, numbers, self.context.options.decimal)

        texts, values = joined_columns(pieces(), labels, numbers)
        for column in texts.values():
            if max(map(len, column.items), default=0) > MAX_CELL_LENGTH:
                row = int(column.where(lambda text: len(text) > MAX_CELL_LENGTH).argmax())
                check_size([column.at(row)], self.line(row), self.context)
        return texts, values

    def line(self, row: int) -> int:
        return self.skipped + int(row) + 1
