"""A pandas DataFrame, read as a file with the same columns would be."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd

from lifedb.readers.cells.sheet import Sheet, check_size
from lifedb.readers.columns import Cell, Columns, Labels, RawNumbers, as_cell, cell_text, raw_numbers
from lifedb.readers.context import Context
from lifedb.readers.files import read_sheet
from lifedb.readers.options import Reading, ReadOptions

_SAMPLE_ROWS = 50


def read_frame(frame: pd.DataFrame, options: ReadOptions, name: str = "DataFrame") -> Reading:
    """A named index counts as columns. In messages, line 1 is the first row."""
    context = Context(name, options)
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    levels = [frame.columns.get_level_values(i) for i in range(frame.columns.nlevels)]
    headers = [[_cell(label) for label in level] for level in levels]
    check_size(headers[0], 1, context)

    def sheet(part: pd.DataFrame) -> Sheet:
        rows = [[_cell(value) for value in row] for row in part.itertuples(index=False)]
        return Sheet([*headers, *rows], [*(0 for _ in headers), *range(1, len(rows) + 1)])

    head = sheet(frame.head(_SAMPLE_ROWS))

    def rest(first_row: int, _width: int) -> _FrameBody:
        skipped = max(first_row - len(headers), 0)
        return _FrameBody(frame.iloc[skipped:], skipped + 1)

    lazy = Sheet(head.rows, head.lines, rest=rest, all_rows=lambda: sheet(frame))
    size = int(frame.memory_usage(index=False).sum())
    return read_sheet(lazy if len(frame) > _SAMPLE_ROWS else head, context, _digest(frame), size, "DataFrame")


@dataclass(frozen=True)
class _FrameBody:
    frame: pd.DataFrame
    first_line: int

    def read(self, labels: Sequence[int], numbers: Sequence[int]) -> Columns:
        return {i: self._labels(i) for i in labels}, {i: self._numbers(i) for i in numbers}

    def line(self, row: int) -> int:
        return self.first_line + int(row)

    def _labels(self, index: int) -> Labels[str]:
        column = self.frame.iloc[:, index]
        codes, items = pd.factorize(column.map(_cell) if column.dtype == object else column, use_na_sentinel=False)
        return Labels(codes.astype(np.int32), [_cell(item) for item in items]).map(cell_text)

    def _numbers(self, index: int) -> RawNumbers:
        column = self.frame.iloc[:, index]
        if column.dtype.kind in "iuf":
            return RawNumbers(column.to_numpy(np.float64, copy=True, na_value=np.nan))
        return raw_numbers([_cell(value) for value in column])


def _cell(value: object) -> Cell:
    if value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, pd.Interval) and value.closed == "left":
        return f"[{value.left:g}, {value.right:g})"
    if isinstance(value, Decimal):
        return as_cell(float(value))
    return as_cell(value.item() if isinstance(value, np.number) else value)


def _digest(frame: pd.DataFrame) -> str:
    digest = hashlib.sha256(repr(list(frame.columns)).encode(errors="replace"))
    for _, column in frame.items():
        hashable = column.map(repr) if column.dtype == object else column
        digest.update(pd.util.hash_pandas_object(hashable, index=False).to_numpy().tobytes())
    return digest.hexdigest()
