"""Which rows of a sheet are a table's header, and where its ages are."""

from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import NamedTuple

from lifedb.readers.cells.sheet import Row, Sheet
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.age_labels import Span, parse_age
from lifedb.readers.labels.age_series import ages_by_their_numbers, ages_in_headers
from lifedb.readers.labels.headers import key_role, parse_header
from lifedb.readers.labels.numbers import is_missing, is_number
from lifedb.readers.labels.relabel import relabelled_cell
from lifedb.readers.layout.blocks import ACROSS, filled, is_count, numbers_the_columns, text_at

_MAX_TITLE_ROWS = 200
_MAX_UPPER_ROWS = 3
_ROWS_OF_AGES = 60  # looked at below a header, to see whether a column without a name holds ages
_NAMED_ROWS = ("place", "country", "sex", "period", "cause")


class MainHeader(NamedTuple):
    """The header row that tells where the ages are."""

    row: int
    age_column: int  # or ACROSS
    age_headers: Collection[int] = ()  # with ACROSS: the columns that are ages


class HeaderFinder:
    def __init__(self, sheet: Sheet, context: Context, convention: Convention) -> None:
        self._is_text = sheet.separator is not None
        self._is_cut_at_spaces = sheet.separator in (" ", "  ")
        # A file that was named must hold a table. In a workbook or a folder, unknown headers are rather notes.
        self._may_be_foreign = context.named and (sheet.name is None or bool(context.options.sheet))
        self._context = context
        self._convention = convention
        self.rows = sheet.rows
        if context.options.label:
            self.rows = [[relabelled_cell(context, c) if isinstance(c, str) else c for c in row] for row in sheet.rows]

    def role(self, text: str) -> str | None:
        claim = key_role(text, self._context, self._convention)
        return claim.role if claim else None

    def next_header(self, start: int, previous: int | None) -> tuple[MainHeader, int] | None:
        """The next main header, and its first row of data. `previous` is the row of the main header before."""
        main = None
        for i in range(start, min(start + _MAX_TITLE_ROWS, len(self.rows))):
            if main and self.is_data(i, main) and not numbers_the_columns(self.rows[i]):
                return main, i
            found = self.as_header(i, previous)
            if found and (main is None or self.supersedes(found, main)):
                main = found
        return None

    def supersedes(self, later: MainHeader, earlier: MainHeader) -> bool:
        """Whether the earlier row was a title or an upper header, rather than the later one a row of units."""
        if len(self.rows[later.row]) != len(self.rows[earlier.row]):
            return True
        return self._names_ages(later) or not self._names_ages(earlier)

    def _names_ages(self, header: MainHeader) -> bool:
        return header.age_column == ACROSS or bool(self.role(text_at(self.rows[header.row], header.age_column)))

    def as_header(self, i: int, previous: int | None) -> MainHeader | None:
        row = self.rows[i]
        texts = {j: text_at(row, j) for j in filled(row)}
        if len(texts) < 2:
            return self._as_lone_header(i, previous)
        claims = {j: claim for j, text in texts.items() if (claim := key_role(text, self._context, self._convention))}
        if across := _ages_across(texts, has_keys=bool(claims)):
            return MainHeader(i, ACROSS, across)
        if any(is_count(row[j]) for j in texts):
            return None
        if ages := [j for j, claim in claims.items() if claim.role == "age"]:
            return MainHeader(i, min(ages, key=lambda j: claims[j].rank))
        if previous is not None and list(texts) != filled(self.rows[previous])[: len(texts)]:
            return None
        is_foreign = not claims and all(parse_header(text).is_empty for text in texts.values())
        if is_foreign and not (self._may_be_foreign and previous is None and self._is_over_numbers(i)):
            return None
        column = self._ages_named_below(i)
        if column is None:
            column = self._unnamed_ages(i, claims)
        return None if column is None else MainHeader(i, column)

    def _as_lone_header(self, i: int, previous: int | None) -> MainHeader | None:
        """A table of one year may have just that for a header, with no names over its keys."""
        cells = filled(self.rows[i])
        if len(cells) != 1 or cells[0] == 0 or previous is not None or not self._is_over_numbers(i):
            return None
        meaning = parse_header(text_at(self.rows[i], cells[0]))
        column = None if meaning.is_empty or meaning.age else self._unnamed_ages(i, cells)
        return MainHeader(i, column) if column is not None and column < cells[0] else None

    def _is_over_numbers(self, i: int) -> bool:
        """Whether the next row is as long, and has a number under this one's last cell."""
        last = filled(self.rows[i])[-1]
        below = self.rows[i + 1] if i + 1 < len(self.rows) else []
        return filled(below)[-1:] == [last] and is_count(below[last])

    def _ages_named_below(self, i: int) -> int | None:
        """`Sex, male, female` may stand over a row that only says `Age`."""
        below = self.rows[i + 1] if i + 1 < len(self.rows) else []
        cells = filled(below)
        if len(cells) == 1 and cells[0] < filled(self.rows[i])[-1] and self.role(text_at(below, cells[0])) == "age":
            return cells[0]
        return None

    def _unnamed_ages(self, i: int, taken: Collection[int]) -> int | None:
        row = self.rows[i]
        below = [other for other in self.rows[i + 1 : i + _ROWS_OF_AGES] if any(map(is_count, other))]
        for j in range(len(row)):
            header = text_at(row, j)
            is_free = j not in taken and parse_header(header).is_empty
            if is_free and holds_ages([text_at(other, j) for other in below], unnamed=not header):
                return j
        return None

    def is_data(self, i: int, main: MainHeader) -> bool:
        row = self.rows[i]
        header = self.rows[main.row] if main.row >= 0 else []
        if main.age_column == ACROSS:
            cells = [row[j] for j in main.age_headers if j < len(row) and row[j] != ""]
            return row != header and any(is_number(cell) or is_missing(str(cell)) for cell in cells)
        label = text_at(row, main.age_column)
        if (age := parse_age(label)) is not None:
            return len(filled(row)) > 1 or age != "total"
        if 0 < len(label) <= 30 and any(map(is_count, row[main.age_column + 1 :])):
            return True  # a bad age, which must be reported
        return any(map(is_count, row)) and 2 * len(filled(row)) >= len(filled(header))

    def header_rows(self, main: MainHeader, start: int, first: int) -> list[int]:
        """The main row, then those below it, then those above it, nearest first."""
        rows = self.rows
        lower = [i for i in range(main.row + 1, first) if len(filled(rows[i])) > 1 and not numbers_the_columns(rows[i])]
        return [main.row, *lower, *self._upper_rows(main, start)]

    def _upper_rows(self, main: MainHeader, start: int) -> list[int]:
        """Rows directly above the main one belong to the header, unless they are titles."""
        upper: list[int] = []
        top = main.row
        room = _MAX_UPPER_ROWS
        for i in range(main.row - 1, start - 1, -1):
            row = self.rows[i]
            cells = filled(row)
            if cells == [main.age_column] and self.role(text_at(row, cells[0])) == "age":
                top = i
            elif self.row_role(i) and (len(cells) > 2 or i == top - 1) and self._lines_up(i, main):
                upper += [i] if len(cells) > 2 else []  # a name and one value are read as a title
                top = i
            elif room == 0 or (cells and self._is_above_header(i, main, top)):
                break
            else:
                room -= 1
                upper += [i] if cells else []
                top = i if cells else top
        return upper

    def row_role(self, i: int) -> str | None:
        """The role of a header row that names itself in its first cell, as `Geography, Canada, Ontario` does."""
        cells = filled(self.rows[i])
        roles = [self.role(text_at(self.rows[i], j)) for j in cells[:3]]
        return roles[0] if len(cells) > 1 and roles[0] in _NAMED_ROWS and not any(roles[1:]) else None

    def _lines_up(self, i: int, main: MainHeader) -> bool:
        """A title that starts with a word such as `Country` falls into cells too, but not into the table's columns."""
        row, header = self.rows[i], self.rows[main.row]
        if self._is_cut_at_spaces:
            return len(row) == len(header)
        return not self._is_text or filled(row)[-1] < len(header)

    def _is_above_header(self, i: int, main: MainHeader, top: int) -> bool:
        row, header = self.rows[i], self.rows[main.row]
        starts_at = filled(row)[0]
        cut_by_chance = self._is_text and len(row) != len(header) and starts_at == 0
        set_apart = i < top - 1 and not _spans_columns(row)
        return cut_by_chance or set_apart or (starts_at <= filled(header)[0] and _is_title(row))


def _is_title(row: Row) -> bool:
    """One text, or a name and its value, rather than headers over columns."""
    meanings = [parse_header(text_at(row, j)) for j in filled(row)]
    return not _spans_columns(row) and (len(meanings) < 3 or not any(one.sex or one.period for one in meanings))


def _spans_columns(row: Row) -> bool:
    """Whether the row names several sexes, periods or measures."""
    meanings = [parse_header(text_at(row, j)) for j in filled(row)]
    sexes = [one for one in meanings if one.sex]
    periods = [one for one in meanings if one.period]
    measures = [one for one in meanings if one.measure]
    return max(len(sexes), len(periods), len(measures)) > 1


def _ages_across(texts: Mapping[int, str], has_keys: bool) -> set[int]:
    """The columns that are ages, if this row has ages for headers."""
    labels = {j: age for j, text in texts.items() if (age := parse_header(text).age)}
    if packed := ages_in_headers(texts):
        return {*labels, *packed}
    spans = [span for label in labels.values() if isinstance(span := parse_age(label), Span)]
    if len({span.start for span in spans}) < 3 or 3 * len(spans) < len(texts):
        return set()
    if sum(not is_number(label) for label in labels.values()) > 1:
        return set(labels)
    steps = {b.start - a.start for a, b in pairwise(spans) if b.start != spans[0].start}
    is_series = bool(steps) and steps <= {1, 4, 5, 10} and (has_keys or 0 not in texts or spans[0].start == 0)
    return set(labels) if is_series else set()


def holds_ages(labels: list[str], unnamed: bool) -> bool:
    guessed = ages_by_their_numbers(labels)
    ages = [parse_age(guessed.get(label, label)) for label in labels if label]
    if len(ages) < 2 or ages.count(None) > len(ages) / 5:
        return False
    starts = list(dict.fromkeys(age.start for age in ages if isinstance(age, Span)))
    if any(isinstance(age, Span) and age.end is not None for age in ages):
        return len(starts) > 1 or unnamed
    return starts[:3] in ([0, 1, 2], [0, 1, 5], [0, 5, 10])
