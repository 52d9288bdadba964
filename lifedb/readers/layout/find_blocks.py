"""Cells to tables: finding headers among titles, blank rows and footers, in blocks stacked or side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from lifedb.readers.cells.sheet import Row, Sheet, row_text
from lifedb.readers.columns import Body, Cell, RowBody, cell_text
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.age_labels import Span, parse_age
from lifedb.readers.labels.headers import key_role, parse_header
from lifedb.readers.labels.numbers import is_missing, is_number
from lifedb.readers.labels.words import words_only

ACROSS = -1  # in place of the age column, where the ages are the headers
_MAX_TITLE_ROWS = 200


class Irregular(Exception):
    """A file that was read as one long table has titles or headers further down."""


@dataclass(frozen=True)
class Block:
    headers: list[str]  # the main header of each column
    upper_headers: list[list[str]]  # its other headers, nearest first
    age_column: int
    body: Body
    sample: Sequence[Row]
    header_line: int
    titles: list[str]  # nearest first
    section: str  # the title that sets it apart from other tables on its sheet
    sheet: str | None
    separator: str | None


def find_blocks(sheet: Sheet, context: Context, convention: Convention) -> list[Block]:
    blocks = list(_Finder(sheet, context, convention).blocks())
    if sheet.rest is None:
        return blocks
    if len(blocks) == 1 and not isinstance(blocks[0].body, RowBody):
        return blocks
    return find_blocks(sheet.whole(), context, convention) if blocks else []


def check_width(row: Row, width: int, separator: str | None, line: int, context: Context) -> None:
    """Refuse a row of numbers whose cells may have slipped into other columns."""
    if len(row) == width or separator is None or not any(map(is_number, row[1:])):
        return
    too_long = bool(row_text(row[width:]))
    too_short = separator.isspace() and separator != "\t" and len(row) < width
    if (too_long or too_short) and sum(map(is_number, row)) >= min(2, width - 1) and len(row_text(row)) < 30 * width:
        remedy = "Put quotes around a cell that holds the separator, and a mark such as NA in an empty one."
        raise context.refusal(f"the row has {len(row)} cells, and the header has {width}", remedy, line)


def _filled(row: Row) -> list[int]:
    return [i for i, cell in enumerate(row) if not isinstance(cell, str) or cell.strip()]


def _text(row: Row, column: int) -> str:
    return cell_text(row[column]).strip() if column < len(row) else ""


def _is_count(cell: Cell) -> bool:
    """A number that is not a year, and so cannot be a header."""
    return is_number(cell) and not parse_header(cell_text(cell)).period


class _Finder:
    def __init__(self, sheet: Sheet, context: Context, convention: Convention) -> None:
        self.sheet, self.rows, self.context, self.convention = sheet, sheet.rows, context, convention

    def blocks(self) -> Iterator[Block]:
        start, main = 0, None
        first_titles: list[str] | None = None
        while found := self._next_header(start, main):
            main, age_column, first = found
            top = self._top(main, start)
            titles = [title for row in reversed(self.rows[start:top]) if (title := _title(row))]
            own = titles[0] if titles else ""
            titles += [self.sheet.name or "", *(first_titles or [])]
            first_titles = first_titles or titles
            header = [
                main,
                *(i for i in range(main + 1, first) if self._is_subheader(i)),
                *range(main - 1, top - 1, -1),
            ]
            sections, start = self._sections(main, age_column, header, first)
            for section, body in sections:
                block = self._block(header, age_column, body, [section, *titles], section or own)
                yield from self._side_by_side(block, header, body)

    def _next_header(self, start: int, previous: int | None) -> tuple[int, int, int] | None:
        """The row of the main header, its age column, and the first row of data."""
        main, age_column = None, ACROSS
        for i in range(start, min(start + _MAX_TITLE_ROWS, len(self.rows))):
            if main is not None and self._is_data(i, main, age_column) and not _numbers_columns(self.rows[i]):
                return main, age_column, i
            found = self._as_header(i, previous)
            if found is not None and (main is None or self._supersedes(i, found, main, age_column)):
                main, age_column = i, found
        return None

    def _supersedes(self, i: int, age_column: int, earlier: int, earlier_age_column: int) -> bool:
        """Whether the earlier header was a title or an upper header, rather than this row one of units."""

        def names_ages(row: Row, column: int) -> bool:
            return column == ACROSS or bool(key_role(_text(row, column), self.context, self.convention))

        row, before = self.rows[i], self.rows[earlier]
        if len(row) != len(before):
            return True
        return names_ages(row, age_column) or not names_ages(before, earlier_age_column)

    def _as_header(self, i: int, previous: int | None) -> int | None:
        """The age column, if this row is a header."""
        row = self.rows[i]
        texts = {j: _text(row, j) for j in _filled(row)}
        if len(texts) < 2:
            return None
        roles = {j: role for j, text in texts.items() if (role := key_role(text, self.context, self.convention))}
        if _ages_across(texts, bool(roles)):
            return ACROSS
        if any(_is_count(row[j]) for j in texts):
            return None
        ages = [j for j in roles if roles[j][0] == "age"]
        if ages:
            return min(ages, key=lambda j: roles[j][1])
        if previous is not None and list(texts) != _filled(self.rows[previous])[: len(texts)]:
            return None
        if not roles and all(parse_header(text).is_empty for text in texts.values()):
            return None
        below = [r for r in self.rows[i + 1 : i + 60] if any(map(_is_count, r))]
        unnamed = (j for j in range(len(row)) if j not in roles and parse_header(texts.get(j, "")).is_empty)
        return next((j for j in unnamed if _holds_ages([_text(r, j) for r in below], j not in texts)), None)

    def _is_data(self, i: int, main: int, age_column: int) -> bool:
        row, header = self.rows[i], self.rows[main]
        if age_column == ACROSS:
            cells = [c for c, h in zip(row, header, strict=False) if parse_header(cell_text(h)).age and c != ""]
            return row != header and any(is_number(c) or is_missing(str(c)) for c in cells)
        if parse_age(_text(row, age_column)) is not None:
            return len(_filled(row)) > 1 or parse_age(_text(row, age_column)) != "total"
        if 0 < len(_text(row, age_column)) <= 30 and any(map(_is_count, row[age_column + 1 :])):
            return True  # a bad age, which must be reported
        return any(map(_is_count, row)) and 2 * len(_filled(row)) >= len(_filled(header))

    def _is_subheader(self, i: int) -> bool:
        filled = _filled(self.rows[i])
        return len(filled) > 1 and not _numbers_columns(self.rows[i])

    def _top(self, main: int, start: int) -> int:
        """Where the header starts: rows directly above the main one belong to it, unless they are titles."""
        top, header = main, self.rows[main]
        for i in range(main - 1, max(start, main - 3) - 1, -1):
            row = self.rows[i]
            filled = _filled(row)
            if not filled:
                continue
            cut_by_chance = self.sheet.separator and len(row) != len(header) and filled[0] == 0
            set_apart = i < top - 1 and not _spans_columns(row)
            if cut_by_chance or set_apart or (filled[0] <= _filled(header)[0] and _is_title(row, filled)):
                break
            top = i
        return top

    def _sections(
        self, main: int, age_column: int, header: list[int], first: int
    ) -> tuple[list[tuple[str, list[int]]], int]:
        """The rows under a header, split at titles within them; and the row after the last."""
        sections: list[tuple[str, list[int]]] = [("", [])]
        waiting: list[int] = []
        end = first
        for i in range(max(header) + 1, len(self.rows)):
            if i < first or not self._is_data(i, main, age_column):
                if i > first and self._as_header(i, main) is not None:
                    break
                waiting.append(i)
                continue
            for j in waiting:
                filled = _filled(self.rows[j])
                keyed = filled and filled[0] != age_column and not _text(self.rows[i], filled[0])
                if len(filled) == 1 and not keyed:
                    sections.append((row_text(self.rows[j]), []))
                elif filled and not _numbers_columns(self.rows[j]):
                    sections[-1][1].append(j)
            sections[-1][1].append(i)
            waiting, end = [], i + 1
        return [section for section in sections if section[1]], end

    def _block(self, header: list[int], age_column: int, body: list[int], titles: list[str], section: str) -> Block:
        sheet, rows = self.sheet, [self.rows[i] for i in body]
        width = max(len(self.rows[i]) for i in header)
        for i in body:
            check_width(self.rows[i], width, sheet.separator, sheet.lines[i], self.context)
        lowest = max(header)
        levels = [[_text(self.rows[i], j) for j in range(width)] for i in header]
        for level, i in zip(levels, header, strict=True):
            if i < lowest:  # a header over several columns is written above the first
                for j in range(1, width):
                    if not level[j] and _text(self.rows[lowest], j) and not parse_header(level[j - 1]).age:
                        level[j] = level[j - 1]
        names, *others = levels
        return Block(
            headers=names,
            upper_headers=[[level[j] for level in others if level[j]] for j in range(width)],
            age_column=age_column,
            body=sheet.rest(body[0], width) if sheet.rest else RowBody(rows, [sheet.lines[i] for i in body]),
            sample=rows[:50],
            header_line=sheet.lines[header[0]],
            titles=[title for title in titles if title],
            section=section,
            sheet=sheet.name,
            separator=sheet.separator,
        )

    def _side_by_side(self, block: Block, header: list[int], body: list[int]) -> Iterator[Block]:
        """Tables beside each other repeat the header of their ages."""
        main = self.rows[header[0]]
        name = "" if block.age_column == ACROSS else words_only(_text(main, block.age_column))
        repeats = [j for j in range(len(main)) if name and words_only(_text(main, j)) == name]
        # Other keys may stand before each age column, or once for all.
        lead = block.age_column if repeats[1:] and main[repeats[1] - block.age_column] == main[0] else 0
        if len(repeats) < 2 or repeats[1] - repeats[0] < 2 + lead:
            yield block
            return
        lines = [self.sheet.lines[i] for i in body]
        for start, end in pairwise([*(j - lead for j in repeats), len(block.headers)]):
            columns = [*range(repeats[0] - lead), *range(start, end)]
            rows = [[self.rows[i][j] if j < len(self.rows[i]) else "" for j in columns] for i in body]
            yield replace(
                block,
                headers=[block.headers[j] for j in columns],
                upper_headers=[block.upper_headers[j] for j in columns],
                body=RowBody(rows, lines),
                sample=rows[:50],
            )


def _title(row: Row) -> str:
    filled = _filled(row)
    return ": ".join(_text(row, j).rstrip(":") for j in filled) if len(filled) == 2 else row_text(row)


def _is_title(row: Row, filled: list[int]) -> bool:
    """One text, or a name and its value, rather than headers over columns."""
    meanings = [parse_header(_text(row, j)) for j in filled]
    return not _spans_columns(row) and (len(filled) < 3 or not any(f.sex or f.period for f in meanings))


def _spans_columns(row: Row) -> bool:
    """Whether the row names several sexes, periods or measures."""
    meanings = [parse_header(_text(row, j)) for j in _filled(row)]
    return any(sum(bool(getattr(f, facet)) for f in meanings) > 1 for facet in ("sex", "period", "measure"))


def _numbers_columns(row: Row) -> bool:
    """Printed tables number their columns 1, 2, 3 under the header."""
    texts = [_text(row, j).strip("()") for j in _filled(row)]
    return len(texts) > 3 and texts == [str(n + 1) for n in range(len(texts))]


def _ages_across(texts: dict[int, str], has_keys: bool) -> bool:
    labels = [age for text in texts.values() if (age := parse_header(text).age)]
    spans = [span for label in labels if isinstance(span := parse_age(label), Span)]
    if len({span.start for span in spans}) < 3 or 3 * len(spans) < len(texts):
        return False
    if sum(not is_number(label) for label in labels) > 1:
        return True
    steps = {b.start - a.start for a, b in pairwise(spans) if b.start != spans[0].start}
    return bool(steps) and steps <= {1, 4, 5, 10} and (has_keys or 0 not in texts or spans[0].start == 0)


def _holds_ages(labels: list[str], unnamed: bool) -> bool:
    ages = [parse_age(label) for label in labels if label]
    if len(ages) < 2 or ages.count(None) > len(ages) / 5:
        return False
    starts = list(dict.fromkeys(age.start for age in ages if isinstance(age, Span)))
    if any(isinstance(age, Span) and age.end is not None for age in ages):
        return len(starts) > 1 or unnamed
    return starts[:3] in ([0, 1, 2], [0, 1, 5], [0, 5, 10])
