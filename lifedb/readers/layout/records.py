"""A file as one long table: a row for each population and age, with the way back to the cell it came from."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifedb.readers.columns import Codes, Labels, RowIndex
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.headers import same_header
from lifedb.readers.layout.blocks import Block
from lifedb.values.ages import Floats, Mask
from lifedb.values.errors import MAX_FAULTS_SHOWN, BadInput, Fault


@dataclass(frozen=True)
class Part:
    """The rows of one table, seen through the value columns that share a sex, a period and an age."""

    block: Block
    length: int
    columns: Mapping[str, int]  # role or measure -> position
    virtual: Mapping[str, str]  # sheet, section and heading
    not_keys: frozenset[int]  # the table's value columns


@dataclass(frozen=True)
class Summed:
    """In place of a role: a column that only tells rows apart until they are added up."""

    header: str

    def __str__(self) -> str:
        return self.header


Role = str | Summed


@dataclass(frozen=True)
class Records:
    labels: Mapping[Role, Labels[Any]]  # by role: text at first, and meanings once interpreted
    values: Mapping[str, Floats]  # by measure
    parts: Sequence[Part]
    context: Context
    convention: Convention
    origin: Codes | None = None  # each row's position among the rows of the parts; None until rows move
    sexes_checked: bool = False  # `both` has been compared with its parts, which included unknown sex
    closes_years: bool = False  # the file has counts of 31 December beside those of 1 January

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    @staticmethod
    def joined(pieces: Sequence["Records"]) -> "Records":
        """Pieces with the same measures. A role that some lack is blank in them."""
        if len(pieces) == 1:
            return pieces[0]
        roles = dict.fromkeys(role for piece in pieces for role in piece.labels)
        same_parts = all(piece.parts is pieces[0].parts for piece in pieces)
        sizes = [0 if same_parts else sum(part.length for part in piece.parts) for piece in pieces]
        offsets = np.cumsum([0, *sizes[:-1]]).tolist()
        moved = any(p.origin is not None or len(p) != size for p, size in zip(pieces, sizes, strict=True))
        origins = (piece.positions() + offset for piece, offset in zip(pieces, offsets, strict=True))
        return replace(
            pieces[0],
            labels={role: Labels.joined([piece.label(role) for piece in pieces]) for role in roles},
            values={m: np.concatenate([piece.values[m] for piece in pieces]) for m in pieces[0].values},
            parts=pieces[0].parts if same_parts else [part for piece in pieces for part in piece.parts],
            origin=np.concatenate(list(origins)) if moved else None,
        )

    def label(self, role: Role) -> Labels[Any]:
        return self.labels.get(role) or Labels.constant("", len(self))

    def positions(self) -> Codes:
        return np.arange(len(self), dtype=np.int32) if self.origin is None else self.origin

    def take(self, rows: RowIndex) -> "Records":
        from_start = isinstance(rows, slice) and self.origin is None
        return replace(
            self,
            labels={role: column.take(rows) for role, column in self.labels.items()},
            values={measure: column[rows] for measure, column in self.values.items()},
            origin=None if from_start else self.positions()[rows],
        )

    def keep(self, wanted: Mask) -> "Records":
        count = int(np.count_nonzero(wanted))
        if count == len(self):
            return self
        return self.take(slice(count) if wanted[:count].all() else np.flatnonzero(wanted))

    def with_labels(self, **labels: Labels[Any]) -> "Records":
        return replace(self, labels=dict([*self.labels.items(), *labels.items()]))

    def with_summed(self, header: str, column: Labels[str]) -> "Records":
        return replace(self, labels={**self.labels, Summed(header): column})

    def without(self, *roles: Role) -> "Records":
        return replace(self, labels={role: c for role, c in self.labels.items() if role not in roles})

    def role_of(self, header: str) -> str | None:
        """The role of the column that the user calls by its header, or by the role itself."""
        for part in self.parts:
            for role, index in part.columns.items():
                if role in self.labels and same_header(header, part.block.headers[index]):
                    return role
        if any(same_header(header, name) for name in self.other_headers()):
            return None
        return next((role for role in self.labels if isinstance(role, str) and same_header(header, role)), None)

    def other_headers(self) -> list[str]:
        """Columns that have no role, then `sheet`, `section` and `heading`."""
        names = [
            part.block.name(i)
            for part in self.parts
            for i in range(len(part.block.headers))
            if i not in part.not_keys and i not in part.columns.values()
        ]
        return list(dict.fromkeys([*names, *(name for part in self.parts for name in part.virtual)]))

    def column(self, header: str) -> Labels[str] | None:
        """Any column as text. Those without a role are read only when asked for."""
        pieces = []
        read: dict[int, Labels[str]] = {}  # by block, since the panels of one share its rows
        found = False
        for part in self.parts:
            block = part.block
            index = next((i for i in range(len(block.headers)) if same_header(header, block.name(i))), None)
            virtual = part.virtual.get(header.lower())
            found = found or index is not None or virtual is not None
            if index is None:
                pieces.append(Labels.constant(virtual or "", part.length))
                continue
            if id(block) not in read:
                texts, _ = block.body.read([index], [])
                read[id(block)] = filled_down(texts[index].map(str.strip))
            pieces.append(read[id(block)])
        rows = slice(len(self)) if self.origin is None else self.origin
        return Labels.joined(pieces).take(rows) if found else None

    def locate(self, row: int) -> tuple[Part, int]:
        position = row if self.origin is None else int(self.origin[row])
        starts = np.cumsum([0, *(part.length for part in self.parts)]).tolist()
        which = bisect_right(starts, position) - 1
        return self.parts[which], position - starts[which]

    def line(self, row: int) -> int:
        part, position = self.locate(row)
        return part.block.body.line(position)

    def fault(self, row: int, role: Role, value: object, problem: str, remedy: str) -> Fault:
        part, position = self.locate(row)
        index = part.columns.get(str(role))
        header = None if index is None else part.block.name(index)
        if isinstance(value, float):
            value = f"{value:.15g}"
        shown = None if value is None else str(value)[:80]
        return Fault(problem, remedy, where(part.block, self.context), part.block.body.line(position), header, shown)

    def refuse(self, bad: Mask, role: Role, problem: str, remedy: str) -> None:
        """Raise for the first several of the marked rows, if there are any."""
        if bad.any():
            shown = self.values[str(role)].__getitem__ if role in self.values else self.label(role).at
            raise faults(np.flatnonzero(bad), lambda row: self.fault(row, role, shown(row), problem, remedy))


@dataclass(frozen=True, kw_only=True)
class AdjustingConvention(Convention):
    """The convention of a publisher whose records need work before their labels can be interpreted."""

    adjust: Callable[[Records, Context], Records | list[Records]]


def faults(rows: Codes, describe: Callable[[int], Fault]) -> BadInput:
    first: Iterable[int] = rows[:MAX_FAULTS_SHOWN].tolist()
    return BadInput(dict.fromkeys(map(describe, first)), len(rows))


def where(block: Block, context: Context) -> str:
    return context.file if block.sheet is None else f"{context.file}, sheet {block.sheet!r}"


def filled_down(column: Labels[str]) -> Labels[str]:
    """Repeat a key that is written once for each block. A column with a stray blank is left alone."""
    if "" not in column.items or len(column.items) == 1:
        return column
    written = ~column.where(lambda text: not text)
    if not written[0] or (written[1:] & (column.codes[1:] == column.codes[:-1])).any():
        return column
    return column.take(np.maximum.accumulate(np.where(written, np.arange(len(written)), 0)))
