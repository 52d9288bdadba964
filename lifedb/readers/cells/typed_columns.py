"""A sheet from a format that holds named, typed columns, which come as batches of Arrow arrays."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lifedb.readers.cells.arrow import Piece, as_cells, as_piece, joined_columns
from lifedb.readers.cells.sheet import Row, Sheet, check_sheet_extent, check_size, long_cell
from lifedb.readers.columns import Columns, as_cell, cell_text
from lifedb.readers.context import Context
from lifedb.readers.labels.numbers import is_missing
from lifedb.readers.labels.words import is_unknown
from lifedb.values.limits import MAX_ROWS, MAX_UNPACKED_BYTES

BATCH_ROWS = 1 << 18
_SAMPLE_ROWS = 50

# Given the positions of some columns and the most rows in a batch: those columns, by position, a batch at a time.
Batches = Callable[[Sequence[int], int], Iterable[Mapping[int, Any]]]


def typed_sheet(
    headers: Sequence[str], batches: Batches, context: Context, name: str | None = None, titles: Sequence[str] = ()
) -> Sheet:
    """Only the first rows are read now. In messages, line 1 is the first row of data."""
    check_size(headers, 1, context)
    positions = range(len(headers))
    above: list[Row] = [[title] for title in titles]
    above.append(list(headers))

    def sheet_of(some: Iterable[Mapping[int, Any]]) -> Sheet:
        rows: list[Row] = []
        for batch in some:
            rows += map(list, zip(*(as_cells(batch[i]) for i in positions), strict=True))
            check_sheet_extent(len(headers), len(rows), context)
        return Sheet([*above, *rows], [*(0 for _ in above), *range(1, len(rows) + 1)], name=name)

    def rest(first_row: int, _width: int) -> _TypedBody:
        return _TypedBody(batches, context, skipped=max(first_row - len(above), 0))

    if not headers:
        return sheet_of([])
    sample = sheet_of(islice(batches(positions, _SAMPLE_ROWS), 1))
    return replace(sample, rest=rest, all_rows=lambda: sheet_of(batches(positions, BATCH_ROWS)))


def batches_of(arrays: Sequence[Any]) -> Batches:
    """For columns that are in memory already."""

    def batches(positions: Sequence[int], size: int) -> Iterable[Mapping[int, Any]]:
        for start in range(0, len(arrays[0]), size):
            yield {i: arrays[i].slice(start, size) for i in positions}

    return batches


def crossed(dimensions: Sequence[Sequence[str]]) -> list[Any]:
    """The labels of each cell of a cube, as an array for each dimension. The last runs fastest."""
    sizes = [len(labels) for labels in dimensions]
    arrays = []
    for i, labels in enumerate(dimensions):
        once = np.repeat(np.arange(sizes[i], dtype=np.int32), math.prod(sizes[i + 1 :]))
        codes = np.tile(once, math.prod(sizes[:i]))
        arrays.append(pa.DictionaryArray.from_arrays(codes, pa.array(labels, pa.string())))
    return arrays


def mapped(array: Any, meaning: Callable[[Any], object]) -> Any:
    """The meaning of each value but null, asked once for each. The result is numbers if all are, and else text."""
    if pa.types.is_null(array.type):
        return array
    encoded = pc.dictionary_encode(array)
    cells = [as_cell(meaning(value)) for value in encoded.dictionary.to_pylist()]
    if all(cell == "" or isinstance(cell, float) for cell in cells):
        items = pa.array([None if cell == "" else cell for cell in cells], pa.float64())
    else:
        items = pa.array([cell_text(cell) for cell in cells], pa.string())
    return pa.DictionaryArray.from_arrays(encoded.indices, items)


def value_label(value: object, labels: Mapping[Any, str], declared_missing: bool = False) -> object:
    """What a value of a statistical package stands for: its label if it has one, and else itself."""
    label = labels.get(value)
    if declared_missing:
        return label if label and is_unknown(label) else None
    if label is None or (value == 0 and is_missing(label)):  # a count of 0 may be labelled `none`
        return value
    return label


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
        def pieces() -> Iterable[Piece]:
            start = self.skipped
            done = 0
            for batch in self.batches(sorted({*labels, *numbers}), BATCH_ROWS):
                arrays = {i: array.slice(start) for i, array in batch.items()}
                piece = as_piece(arrays, labels, numbers, self.context.options.decimal)
                if (row := piece.first_long_cell()) is not None:
                    raise long_cell(self.line(done + row), self.context)
                yield piece
                start = 0
                done += len(next(iter(arrays.values())))

        return joined_columns(pieces(), labels, numbers)

    def line(self, row: int) -> int:
        return self.skipped + int(row) + 1
