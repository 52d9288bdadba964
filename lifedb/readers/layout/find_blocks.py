"""Cells to blocks: the tables of a sheet, among titles, blank rows and footers, stacked or side by side.

A layout may state a table's rows. Otherwise `find_header` finds them. Either way, the rows of numbers that
end up in no block are reported.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from lifedb.readers.cells.sheet import Row, Sheet, check_width, row_text
from lifedb.readers.columns import RowBody
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.age_labels import parse_age
from lifedb.readers.labels.numbers import is_missing, is_number
from lifedb.readers.layout.ageless import ageless_header, ageless_measure, is_understood
from lifedb.readers.layout.blocks import (
    ACROSS,
    ALL_AGES,
    SAMPLE_ROWS,
    Block,
    Extent,
    filled,
    holds_numbers,
    is_count,
    numbers_the_columns,
    text_at,
)
from lifedb.readers.layout.find_header import HeaderFinder, MainHeader
from lifedb.readers.layout.header_levels import column_headers
from lifedb.readers.layout.leftovers import warn_of_stray_rows
from lifedb.readers.layout.side_by_side import side_by_side
from lifedb.readers.layout.stated import is_value, stated_columns, tables_on
from lifedb.readers.layout_file import StatedTable

_NO_ROW = -1
_SHORTEST_PROSE = 20  # characters


class _Section(NamedTuple):
    title: str
    rows: list[int]


def find_blocks(sheet: Sheet, context: Context, convention: Convention) -> list[Block]:
    """Of a large file only the first rows are looked at, as long as they show one table."""
    stated = tables_on(sheet, context)
    if sheet.rest and any(_reaches_past_sample(table, sheet) for table in stated):
        sheet = sheet.whole()
    finder = _Finder(sheet, context, convention)
    blocks = [block for table in stated or [StatedTable()] for block in finder.blocks(table, stated)]
    if not blocks and not stated and sheet.name and context.options.column.get("age", "").lower() == "sheet":
        blocks = list(finder.ageless_blocks(None))
    elif not blocks and not stated and (measure := ageless_measure(sheet, context, convention)):
        blocks = list(finder.ageless_blocks(measure))
    is_one_long_table = len(blocks) == 1 and not isinstance(blocks[0].body, RowBody)
    if blocks and sheet.all_rows and not is_one_long_table:
        return find_blocks(sheet.whole(), context, convention)
    if blocks and not sheet.rest:
        warn_of_stray_rows(sheet, finder.covered, context)
    return blocks


def _reaches_past_sample(table: StatedTable, sheet: Sheet) -> bool:
    return table.last_row is not None or max([*(table.header_rows or ()), table.first_row or 0]) >= sheet.lines[-1]


class _Finder:
    def __init__(self, sheet: Sheet, context: Context, convention: Convention) -> None:
        self.sheet = sheet
        self.context = context
        self.headers = HeaderFinder(sheet, context, convention)
        self.rows = self.headers.rows
        self.covered: set[int] = set()  # the rows of the blocks so far, headers included
        self._first_titles: list[str] = []  # those at the top of the sheet speak for all its tables
        self._end = 0  # of the last block

    def blocks(self, stated: StatedTable, all_stated: Sequence[StatedTable]) -> Iterator[Block]:
        if stated.header_rows is not None:
            yield from self._stated_blocks(stated, all_stated)
            return
        self._end = 0
        previous = None
        while found := self.headers.next_header(self._end, previous):
            main, first = found
            previous = main.row
            header = self.headers.header_rows(main, self._end, first)
            yield from self._under_header(main, header, range(first, len(self.rows)), stated)

    def ageless_blocks(self, measure: str | None) -> Iterator[Block]:
        """`measure` is all that may be taken from them. It is None where the name of the sheet gives the age."""
        self._end = 0
        if found := ageless_header(self.headers):
            main, first = found
            header = self.headers.header_rows(main, 0, first)
            stated = StatedTable(labels={"age": ALL_AGES})
            for block in self._under_header(main, header, range(first, len(self.rows)), stated):
                if measure in (None, "births") or is_understood(block, self.headers):
                    yield replace(block, only_measure=measure)

    def _stated_blocks(self, stated: StatedTable, all_stated: Sequence[StatedTable]) -> Iterator[Block]:
        lines = self.sheet.lines
        header = [i for line in stated.header_rows or () for i in self._rows_on(line)]
        first = max(header, default=_NO_ROW) + 1 if stated.first_row is None else bisect_left(lines, stated.first_row)
        if stated.last_row is None:
            starts = [bisect_left(lines, min(other.header_rows or [other.first_row or 0])) for other in all_stated]
            stop = min((start for start in starts if start > first), default=len(self.rows))
        else:
            stop = bisect_right(lines, stated.last_row)
        main = self._stated_main(stated, header, first)
        if stated.first_row is None:
            first = next((i for i in range(first, stop) if self.headers.is_data(i, main)), stop)
        if first >= stop:
            remedy = "Correct its header_rows and first_row."
            raise self.context.refusal("the layout states a table that has no rows of data", remedy)
        if self._end > first:  # beside the table before, or above it
            self._end = max((i + 1 for i in self.covered if i < min([*header, first])), default=0)
        header.sort(key=lambda i: (i < main.row, abs(i - main.row)))
        beside = [other for other in all_stated if other.header_rows == stated.header_rows and header]
        for block in self._under_header(main, header, range(first, stop), stated):
            is_numbered = len(beside) > 1 and not any(block.upper_headers)  # as `side_by_side` would have it
            yield replace(block, section=str(beside.index(stated) + 1)) if is_numbered else block

    def _rows_on(self, line: int) -> list[int]:
        """A typed table has its names, and any title before them, on line 0."""
        rows = range(bisect_left(self.sheet.lines, line), bisect_right(self.sheet.lines, line))
        if not rows:
            problem = f"the layout gives line {line} as a header, and no row starts there"
            raise self.context.refusal(problem, "Correct its header_rows.")
        return [i for i in rows if i == rows[-1] or len(filled(self.rows[i])) > 1]

    def _stated_main(self, stated: StatedTable, header: list[int], first: int) -> MainHeader:
        """The header row that lifedb would take as the main one, with the ages where the layout puts them."""
        guess = None
        for i in header:
            found = self.headers.as_header(i, None)
            if found and (guess is None or self.headers.supersedes(found, guess)):
                guess = found
        row = guess.row if guess else max(header, default=_NO_ROW)
        sample = self.rows[first : first + SAMPLE_ROWS]
        origins = column_headers(self.sheet, self.headers, header, None, sample).origins
        columns = stated_columns(stated, origins, sample, self.context, self.sheet.lines[max(row, 0)])
        if ages := [j for j, column in columns.items() if column.role == "age"]:
            return MainHeader(row, ages[0])
        if "age" in stated.labels or any("age" in column.labels for column in columns.values()):
            values = [j for j, column in columns.items() if is_value(column)]
            return MainHeader(row, ACROSS, values or [j for j in range(len(origins)) if holds_numbers(sample, j)])
        if guess is None:
            remedy = 'Give one column role = "age", or each column of numbers an age.'
            raise self.context.refusal("the layout does not say where the ages are", remedy)
        return guess

    def _under_header(self, main: MainHeader, header: list[int], rows: range, stated: StatedTable) -> Iterator[Block]:
        top = main.row if header else rows.start
        titles = [title for i in reversed(range(self._end, top)) if i not in header and (title := self._title(i))]
        own = titles[0] if titles else ""
        titles += [self.sheet.name or "", *self._first_titles]
        self._first_titles = self._first_titles or titles
        sections = self._sections(main, header, rows, stated)
        self._end = sections[-1].rows[-1] + 1 if sections else rows.start + 1
        self.covered.update(header, *(section.rows for section in sections))
        for section in sections:
            block = self._block(main, header, section.rows, stated)
            titled = [title for title in (section.title, *titles) if title]
            block = replace(block, titles=titled, section=section.title or own)
            if block.stated_columns:
                yield block
            else:
                body = [self.sheet.rows[i] for i in section.rows]
                yield from side_by_side(block, body, [self.sheet.lines[i] for i in section.rows])

    def _title(self, i: int) -> str:
        row = self.sheet.rows[i]
        cells = filled(row)
        return ": ".join(text_at(row, j).rstrip(":") for j in cells) if len(cells) == 2 else row_text(row)

    def _sections(self, main: MainHeader, header: list[int], rows: range, stated: StatedTable) -> list[_Section]:
        """The rows under a header, split at the titles among them."""
        sections = [_Section("", [])]
        waiting = [i for i in range(max(header, default=_NO_ROW) + 1, rows.start) if len(filled(self.rows[i])) == 1]
        shapes: set[tuple[int, ...]] = set()  # of rows that leave their keys blank
        for i in rows:
            if not self._is_data(i, main, rows.start, shapes, follows_data=not waiting):
                is_next_table = i > rows.start and header and self.headers.as_header(i, main.row)
                if is_next_table and stated.last_row is None:
                    break
                waiting.append(i)
                continue
            for j in waiting:
                cells = filled(self.rows[j])
                is_key = cells and cells[0] != main.age_column and not text_at(self.rows[i], cells[0])
                if len(cells) == 1 and not is_key:
                    sections.append(_Section(row_text(self.sheet.rows[j]), []))
                elif cells and not numbers_the_columns(self.rows[j]):
                    sections[-1].rows.append(j)
                    shapes.add(tuple(cells))
            sections[-1].rows.append(i)
            waiting = []
        if stated.last_row is None and main.age_column != ACROSS:
            self._drop_stray_end(sections, main.age_column)
        return [section for section in sections if section.rows]

    def _is_data(self, i: int, main: MainHeader, first: int, shapes: set[tuple[int, ...]], follows_data: bool) -> bool:
        row = self.rows[i]
        if self.headers.is_data(i, main):
            return i == first or not _is_footnote(row, self.rows[first], follows_data)
        return follows_data and tuple(filled(row)) in shapes and any(map(is_count, row))

    def _drop_stray_end(self, sections: list[_Section], age_column: int) -> None:
        """Rows with words for an age, below the last age and apart from it, belong to no table."""
        body = [i for section in sections for i in section.rows]
        kept = len(body)
        for at in reversed(range(1, len(body))):
            label = text_at(self.rows[body[at]], age_column)
            if not label or parse_age(label) is not None or any(letter.isdigit() for letter in label):
                break
            if body[at] > body[at - 1] + 1:
                kept = at
        for section in sections if kept < len(body) else ():
            section.rows[:] = [i for i in section.rows if i < body[kept]]

    def _block(self, main: MainHeader, header: list[int], body: list[int], stated: StatedTable) -> Block:
        sheet = self.sheet
        sample = [self.rows[i] for i in body[:SAMPLE_ROWS]]
        headers = column_headers(sheet, self.headers, header, main.age_column, sample)
        width = len(headers.main)
        for i in body:
            check_width(sheet.rows[i], width, sheet.separator, sheet.lines[i], self.context)
        lines = [sheet.lines[i] for i in body]
        header_line = sheet.lines[main.row] if header else lines[0]
        return Block(
            headers=headers.main,
            upper_headers=headers.others,
            origins=headers.origins,
            age_column=main.age_column,
            body=sheet.rest(body[0], width) if sheet.rest else RowBody([sheet.rows[i] for i in body], lines),
            sample=sample,
            header_line=header_line,
            extent=Extent(tuple(sorted(sheet.lines[i] for i in header)), lines[0], None if sheet.rest else lines[-1]),
            titles=[],
            section="",
            sheet=sheet.name,
            separator=sheet.separator,
            stated=stated,
            stated_columns=stated_columns(stated, headers.origins, sample, self.context, header_line),
        )


def _is_footnote(row: Row, first_row: Row, follows_data: bool) -> bool:
    """A note's number looks like an age. What gives it away is text where the table's first row has a number."""
    if len(row) < 2 or is_number(row[-1]):
        return False
    texts = filled(row)[1:]
    if not texts or any(is_number(row[j]) for j in texts) or not is_number(text_at(first_row, texts[0])):
        return False
    note = text_at(row, texts[0])
    return not is_missing(note) and (len(note) >= _SHORTEST_PROSE or not follows_data)
