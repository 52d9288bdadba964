"""Columns of a table. Text is held as codes, so that each distinct label is interpreted once."""

import datetime
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from lifedb.values.ages import Floats, Mask

Cell = str | float  # a blank cell is ""
Codes = NDArray[np.integer[Any]]
RowIndex = Codes | slice
T = TypeVar("T", bound=Hashable)
U = TypeVar("U", bound=Hashable)
_STEP = 1 << 20  # rows handled at a time, where a temporary as long as the file would cost too much


def as_cell(value: object) -> Cell:
    """Any value of a workbook, a Parquet file or a DataFrame. A date becomes its ISO text."""
    if value is None or value != value:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else str(value)


def cell_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if cell.is_integer() else repr(cell)


def compact(codes: Sequence[int] | Codes, count: int) -> Codes:
    """Codes below `count`, in the smallest type that holds them."""
    return np.asarray(codes, dtype=np.uint8 if count <= 256 else np.uint16 if count <= 65536 else np.int32)


@dataclass(frozen=True)
class Labels(Generic[T]):
    """A column with few distinct values: row i holds `items[codes[i]]`. Every item is in use."""

    codes: Codes
    items: Sequence[T]

    @staticmethod
    def of(values: Iterable[U]) -> "Labels[U]":
        seen: dict[U, int] = {}
        codes = [seen.setdefault(value, len(seen)) for value in values]
        return Labels(compact(codes, len(seen)), list(seen))

    @staticmethod
    def constant(item: U, length: int) -> "Labels[U]":
        return Labels(np.zeros(length, np.uint8), [item] if length else [])

    @staticmethod
    def joined(parts: "Sequence[Labels[U]]") -> "Labels[U]":
        """The parts, one below the other."""
        if len(parts) == 1:
            return parts[0]
        seen: dict[U, int] = {}
        codes = [part.recoded(seen) for part in parts]
        return Labels(np.concatenate(codes) if codes else np.zeros(0, np.uint8), list(seen))

    def recoded(self, seen: dict[T, int]) -> Codes:
        """The codes under a numbering that is shared with other pieces, and that grows as needed."""
        new = [seen.setdefault(item, len(seen)) for item in self.items]
        return compact(new, len(seen)).take(self.codes)

    def at(self, row: int) -> T:
        return self.items[int(self.codes[row])]

    def map(self, meaning: Callable[[T], U]) -> "Labels[U]":
        """The meaning of each label. Labels that mean the same become one."""
        new = Labels.of(meaning(item) for item in self.items)
        merged = len(new.items) < len(self.items)
        return Labels(new.codes[self.codes] if merged else self.codes, new.items)

    def where(self, test: Callable[[T], object]) -> Mask:
        passed = np.array([bool(test(item)) for item in self.items], dtype=bool)
        if passed.all() or not passed.any():
            return np.full(len(self.codes), passed.any())
        return passed[self.codes]

    def take(self, rows: RowIndex) -> "Labels[T]":
        codes = self.codes[rows]
        used = np.zeros(len(self.items), bool)
        used[codes] = True
        if used.all():
            return Labels(codes, self.items)
        kept = [self.items[i] for i in np.flatnonzero(used).tolist()]
        return Labels(compact(np.maximum(np.cumsum(used) - 1, 0), len(kept))[codes], kept)


def group(columns: Iterable[Labels[Any]], length: int) -> tuple[Codes, Codes]:
    """Number the distinct combinations of labels. Gives each row's number, and each number's first row."""
    codes: Codes = np.zeros(length, np.int32)
    count, dense = 1, max(length, 1 << 16)
    for column in columns:
        size = len(column.items)
        if size > 1:
            if count * size > dense and count > 1:
                codes, count = _renumber(codes, count, dense)
            if count * size >= 2**31:
                codes = codes.astype(np.int64)
            codes *= size
            codes += column.codes
            count *= size
    codes, count = _renumber(codes, count, 4 * dense)
    first = np.empty(count, np.int32)
    for end in range(length, 0, -_STEP):
        start = max(end - _STEP, 0)
        first[codes[start:end][::-1]] = np.arange(end - 1, start - 1, -1, dtype=np.int32)
    return codes, first


def members_of(groups: Codes) -> list[Codes]:
    """The rows of each group, in their order, from each row's number."""
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])


def _renumber(codes: Codes, count: int, dense: int) -> tuple[Codes, int]:
    """Close the gaps between the numbers in use: by a table where one is affordable, else by sorting."""
    if count > dense:
        distinct, inverse = np.unique(codes, return_inverse=True)
        return inverse.astype(np.int32), len(distinct)
    used = np.zeros(count, bool)
    used[codes] = True
    if not used.all():
        rank = np.cumsum(used, dtype=np.int32) - 1
        for start in range(0, len(codes), _STEP):
            codes[start : start + _STEP] = rank.take(codes[start : start + _STEP])
    return codes, int(used.sum())


def zipped(columns: Sequence[Labels[Any]]) -> Labels[tuple[Any, ...]]:
    """Several columns as one, whose labels are tuples."""
    codes, first = group(columns, len(columns[0].codes))
    parts = [[column.items[code] for code in column.codes[first].tolist()] for column in columns]
    return Labels(compact(codes, len(first)), list(zip(*parts, strict=True)))


@dataclass(frozen=True)
class RawNumbers:
    """A column of numbers. The cells whose reading depends on the rest of the file are still text."""

    values: Floats  # NaN in the rows of `text_rows`
    text_rows: Codes = field(default_factory=lambda: np.zeros(0, np.int64))
    texts: Labels[str] = field(default_factory=lambda: Labels.constant("", 0))
    marks: frozenset[str] = frozenset()  # decimal marks that the cells already read have proved


class Body(Protocol):
    """The rows of a table below its header."""

    def read(self, labels: Sequence[int], numbers: Sequence[int]) -> "Columns":
        """The columns at these positions, as text and as numbers."""

    def line(self, row: int) -> int:
        """Where the user finds a row that has been read."""


Columns = tuple[dict[int, Labels[str]], dict[int, RawNumbers]]


@dataclass(frozen=True)
class RowBody:
    """A body that is held as rows of cells."""

    rows: Sequence[Sequence[Cell]]
    lines: Sequence[int]

    def read(self, labels: Sequence[int], numbers: Sequence[int]) -> Columns:
        return (
            {i: Labels.of(self._cells(i)).map(cell_text) for i in labels},
            {i: raw_numbers(self._cells(i)) for i in numbers},
        )

    def line(self, row: int) -> int:
        return self.lines[row]

    def _cells(self, index: int) -> list[Cell]:
        return [row[index] if index < len(row) else "" for row in self.rows]


def raw_numbers(cells: Sequence[Cell]) -> RawNumbers:
    rows = [i for i, cell in enumerate(cells) if isinstance(cell, str)]
    values = np.array([np.nan if isinstance(cell, str) else cell for cell in cells], dtype=np.float64)
    return RawNumbers(values, np.array(rows, dtype=np.int64), Labels.of(str(cells[i]) for i in rows))
