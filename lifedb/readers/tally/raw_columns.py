"""The cells of the columns that are needed, with the way back to each record's line."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from lifedb.readers.cells.sheet import check_width
from lifedb.readers.columns import Body, Codes, Labels, RowBody
from lifedb.readers.context import Context
from lifedb.readers.labels.numbers import is_number
from lifedb.readers.labels.relabel import relabelled
from lifedb.readers.labels.words import words_only
from lifedb.readers.tally.ages import age_at_death
from lifedb.readers.tally.dates import is_date
from lifedb.readers.tally.fields import Column, Fields
from lifedb.readers.tally.recognise import RecordSheet
from lifedb.values.ages import Mask
from lifedb.values.errors import MAX_FAULTS_SHOWN, BadInput, Fault

Meaning = TypeVar("Meaning", bound=Hashable)


@dataclass(frozen=True)
class RawColumns:
    records: RecordSheet
    context: Context
    fields: Fields
    body: Body
    cells: dict[int, Labels[str]]  # by position
    rows: Codes | None = None  # each row's position in the body; None while all are there

    def __len__(self) -> int:
        return len(next(iter(self.cells.values())).codes)

    def written(self, role: str) -> Labels[str]:
        return self.cells[self.fields[role].position]

    def texts(self, role: str, decode: Callable[[str], str] = str) -> Labels[str]:
        """A role's cells, each as --label explains it, or else as the publisher's code does."""

        def text(cell: str) -> str:
            told = relabelled(self.context, role, cell)
            return decode(cell) if told == cell else told

        is_plain = decode is str and role not in self.context.options.label
        return self.written(role) if is_plain else self.written(role).map(text)

    def keep(self, wanted: Mask) -> "RawColumns":
        if wanted.all():
            return self
        rows = np.flatnonzero(wanted).astype(np.int32)
        cells = {position: column.take(rows) for position, column in self.cells.items()}
        return replace(self, cells=cells, rows=rows if self.rows is None else self.rows[rows])

    def understood(self, role: str, meanings: Labels[Meaning | None], problem: str, remedy: str) -> Labels[Meaning]:
        """The meanings, once none of them is None."""
        self.refuse(meanings.where(lambda meaning: meaning is None), role, problem, remedy)
        return meanings  # type: ignore[return-value]

    def refuse(self, bad: Mask, role: str, problem: str, remedy: str) -> None:
        """Raise for the first row of each distinct cell at fault, which `{}` in the remedy stands for.

        Records are about people, so nothing else of the row is shown.
        """
        if not bad.any():
            return
        rows = np.flatnonzero(bad)
        cells = self.written(role)
        firsts = np.sort(rows[np.unique(cells.codes[rows], return_index=True)[1]])
        sheet = self.records.sheet.name
        file = self.context.file if sheet is None else f"{self.context.file}, sheet {sheet!r}"
        faults = []
        for row in firsts[:MAX_FAULTS_SHOWN].tolist():
            line = self.body.line(row if self.rows is None else int(self.rows[row]))
            value = cells.at(row)[:80]
            typed = value if value.isprintable() else "TEXT"
            faults.append(Fault(problem, remedy.replace("{}", typed), file, line, self.fields[role].header, value))
        raise BadInput(faults, len(firsts))


def read_columns(records: RecordSheet, fields: Fields, also: list[Column], context: Context) -> RawColumns:
    """The rows that are records: not blank rows, repeated headers, or notes below the table."""
    body = _body(records, context)
    positions = sorted({column.position for column in (*fields.values(), *also)})
    cells = {position: column.map(str.strip) for position, column in body.read(positions, [])[0].items()}
    raw = RawColumns(records, context, fields, body, cells)
    filled = np.zeros(len(raw), np.uint8)
    for column in cells.values():
        filled += column.where(bool)
    wanted = filled > 0
    is_note = np.zeros(len(raw), bool)
    is_note[len(raw) - _count_notes(raw, filled) :] = True
    if notes := int((wanted & is_note).sum()):
        context.tell(f"the last rows ({notes}) were taken for notes or totals, and not counted")
    marker = fields.get("age") or fields["birth_date"]
    return raw.keep(wanted & ~is_note & cells[marker.position].where(lambda cell: cell != marker.header))


def _count_notes(raw: RawColumns, filled: Codes) -> int:
    """How many rows at the end are blank, or hold a total, or one text that is no date and no age."""
    for count, row in enumerate(reversed(range(len(raw)))):
        texts = [text for column in raw.cells.values() if (text := column.at(row))]
        has_value = any(is_date(text) or is_number(text) or age_at_death(text) for text in texts)
        is_record = filled[row] > 1 or has_value
        if is_record and not any(words_only(text) in ("total", "sum") for text in texts):
            return count
    return len(raw)


def _body(records: RecordSheet, context: Context) -> Body:
    sheet = records.sheet
    width = len(records.columns)
    filled = [i for i in range(records.first_row, len(sheet.rows)) if any(cell != "" for cell in sheet.rows[i])]
    if sheet.rest and filled:
        return sheet.rest(filled[0], width)
    for i in filled:
        check_width(sheet.rows[i], width, sheet.separator, sheet.lines[i], context)
    return RowBody([sheet.rows[i] for i in filled], [sheet.lines[i] for i in filled])
