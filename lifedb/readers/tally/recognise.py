"""Whether a sheet has one row per death. Counting the rows of a table of counts would be a silent wrong figure."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from lifedb.readers.cells.sheet import Sheet, file_name, row_text
from lifedb.readers.columns import cell_text
from lifedb.readers.context import Context, listing
from lifedb.readers.labels.age_labels import Span
from lifedb.readers.labels.headers import parse_header
from lifedb.readers.labels.numbers import is_number, written
from lifedb.readers.labels.words import phrases, words_only
from lifedb.readers.tally.ages import age_at_death
from lifedb.readers.tally.fields import (
    DEATH,
    ICD_10,
    Column,
    Fields,
    areas_around,
    column_named,
    columns_of,
    guess_fields,
)
from lifedb.readers.tally.publishers import Publisher, find_publisher, omitted_headers
from lifedb.values.errors import WrongCall

# The roles that --column may give. `deaths` is the number that each row stands for, where that is not one.
ROLES = ("age", "age_unit", "birth_date", "death_date", "period", "sex", "place", "cause", "deaths", "other")
_COUNT_HEADERS = phrases(
    "n, count, counts, cnt, freq, frequency, frecuencia, total, cases, casos, cantidad, cuenta, quantidade, qtd, anzahl"
)
_NO_COUNT = re.compile(r"\bid\b|id$|\bcod|code|\bzip|postal|folio|\blat|\blon|status|civil|educ|escol|raza|raca|race")
_FEW_ROWS = 8
_MANY_ROWS = 40


@dataclass(frozen=True)
class RecordSheet:
    sheet: Sheet
    first_row: int
    columns: Sequence[Column]
    fields: Fields
    publisher: Publisher


def as_records(sheet: Sheet, context: Context) -> RecordSheet | None:
    """None for a sheet of any other kind. Where it may be either, the user is asked."""
    options = context.options
    is_told = options.kind == "records"
    if sheet.convention or not sheet.rows or not (is_told or _may_be_records(context)):
        return None
    headers, first_row = _header(sheet)
    columns = columns_of(sheet, headers, first_row)
    if first_row == 0 and not any(headers) and not is_told:
        _refuse_records_without_header(sheet, columns, context)
        return None
    publisher = find_publisher(columns)
    guessed = _guessed(columns, publisher, context)
    found = RecordSheet(sheet, first_row, columns, _as_told(guessed, columns, context), publisher or Publisher())
    others = [column for column in columns if column not in (*guessed.values(), *found.fields.values())]
    counts = [column for column in others if _is_count(column) and not _is_set_aside(column, context)]
    if "age" not in found.fields and not {"birth_date", "death_date"} <= found.fields.keys():
        is_expected = sheet.name is None if is_told else not counts and _lists_certificates(found, others)
        if is_expected:
            problem = f"it has one row per death, but no column gives the age: there are {listing(headers, 40)}"
            remedy = "Name it with --column age=HEADER, or name two with the roles birth_date and death_date."
            raise context.unusable(problem, remedy)
        return None
    if not counts:
        return found if is_told or publisher or _shows_individuals(found, others, context) else None
    is_always_one = len(counts[0].cells) >= _MANY_ROWS and set(counts[0].cells) == {"1"}
    if is_told or (is_always_one and _repeats_keys(found) and not (options.sum or options.where)):
        return replace(found, fields={"deaths": counts[0]} | found.fields)
    return None


def _may_be_records(context: Context) -> bool:
    options = context.options
    return options.kind in (None, "deaths") and set(options.column) <= set(ROLES) - {"deaths"}


def _header(sheet: Sheet) -> tuple[list[str], int]:
    """The headers, blank if there are none, and the first row of data."""
    row = sheet.rows[sheet.top]
    if any(map(is_number, row)) or not row_text(row):
        return omitted_headers(row) or [""] * len(row), 0
    return [cell_text(cell).strip() for cell in row], sheet.top + 1


def _refuse_records_without_header(sheet: Sheet, columns: Sequence[Column], context: Context) -> None:
    """Any other refusal would quote a whole row, taking it for the header."""
    rows = len(sheet.rows[:200])
    if any(c.holds_dates and len(c.cells) == rows and len(set(c.cells)) > _FEW_ROWS for c in columns):
        remedy = (
            "Add one. If each row is a death, you may instead give --kind records --column 'age=column 3' and so on."
        )
        raise context.unusable("it has no row of headers", remedy)


def _guessed(columns: Sequence[Column], publisher: Publisher | None, context: Context) -> Fields:
    free = [column for column in columns if not _is_set_aside(column, context)]
    guessed = guess_fields(free, context)
    if publisher is None:
        return guessed
    own = publisher.fields(free)
    guessed.pop("age_unit", None)
    if "place" in own:
        guessed.pop("parent", None)
    return guessed | own


def _is_set_aside(column: Column, context: Context) -> bool:
    other = context.options.column.get("other")
    return other is not None and column_named(other, [column]) is not None


def _as_told(guessed: Fields, columns: Sequence[Column], context: Context) -> Fields:
    """The guess, corrected by --column. A column or a role that --sum names is left out, and so added up over."""
    options = context.options
    told = {role: column for role, header in options.column.items() if (column := column_named(header, columns))}
    told.pop("other", None)
    fields = {role: column for role, column in guessed.items() if role == "parent" or column not in told.values()}
    if "birth_date" in told and "age" not in told:
        fields.pop("age", None)
    if "death_date" in told:
        fields["period"] = told["death_date"]
    if "period" in told and told["period"].holds_dates:
        fields.setdefault("death_date", told["period"])
    if "cause" in told:
        fields.pop("external_cause", None)
    if "place" in told and told["place"] != guessed.get("place"):
        fields.pop("parent", None)
        if around := areas_around(told["place"], columns):
            fields["parent"] = around[0]
    fields |= told
    for header in options.sum:
        column = column_named(header, columns)
        for role in ("place", "sex", "period", "cause"):
            if role in fields and (fields[role] == column or (column is None and words_only(header) == role)):
                del fields[role]
    return fields


def check_options(records: RecordSheet, context: Context) -> None:
    """Refuse a --column or a --sum that cannot apply to these records."""
    options = context.options
    for role in options.column:
        if role not in ROLES:
            raise WrongCall(f"{role!r} is not a role for --column in death records. Use one of {', '.join(ROLES)}.")
    named = [
        *options.column.values(),
        *(header for header in options.sum if words_only(header) not in (*ROLES, "file")),
    ]
    for header in named:
        if (
            column_named(header, records.columns) is None
            and not is_by_state(records, context, header)
            and context.alone
        ):
            remedy = f"Its columns are {listing((column.header for column in records.columns), 100)}."
            raise context.refusal(f"there is no column {header!r}", remedy)


def is_by_state(records: RecordSheet, context: Context, header: str) -> bool:
    """`--column place=state` asks for the states that a publisher's municipalities lie in."""
    is_asked = header.lower() == "state" == context.options.column.get("place", "").lower()
    return is_asked and records.publisher.state is not None and column_named(header, records.columns) is None


def _is_count(column: Column) -> bool:
    said = parse_header(column.header)
    is_named = column.words in _COUNT_HEADERS or (said.measure == "deaths" and not said.rest)
    return is_named and column.holds_numbers and not _numbers_the_rows(column)


def _numbers_the_rows(column: Column) -> bool:
    numbers = [written(cell).point or 0 for cell in column.cells]
    return len(numbers) >= _FEW_ROWS and all(later == earlier + 1 for earlier, later in pairwise(numbers))


def _shows_individuals(found: RecordSheet, others: Sequence[Column], context: Context) -> bool:
    """Rows are deaths if they are people, something speaks of death, and no column may hold counts."""
    fields = found.fields
    if not _is_one_plain_table(found):
        return False
    numeric = [column for column in others if column.holds_numbers and not _numbers_the_rows(column)]
    meanings = [parse_header(column.header) for column in numeric]
    if any(not said.is_empty and not said.rest for said in meanings):
        return False  # a measure, or a column for each sex or year
    doubtful = [c for c in numeric if not (c.is_part_of_date or c.holds_dates or _NO_COUNT.search(c.words))]
    has_lives = {"birth_date", "death_date"} <= fields.keys()
    has_days = any(re.match(r"(?:day|dia|jour|tag)", column.words) for column in numeric)
    is_dated = has_lives or has_days or ("death_date" in fields and len(set(fields["death_date"].cells)) > 2)
    is_unsorted = "age" in fields and _is_unsorted(fields["age"])
    if not doubtful or "birth_date" in fields:
        are_people = is_dated or is_unsorted or "birth_date" in fields or _repeats_keys(found)
        is_certain = is_dated or _speaks_of_death(found, context)
    elif is_dated and is_unsorted:
        are_people = True
        # A table of daily counts has few columns, and its counts in the last.
        is_certain = found.columns[-1] not in doubtful or len(found.columns) > 12
    else:
        is_chosen = bool(context.options.sum or context.options.where)
        are_people = _lists_certificates(found, others) or (is_unsorted and not is_chosen and _repeats_keys(found))
        is_certain = False
    if are_people and not is_certain:
        remedy = "If each row is one death, add --kind records."
        if doubtful:
            remedy += f" If a column holds counts, name it, as in --column 'deaths={doubtful[-1].header}'."
        raise context.unusable("no column is known to hold counts, and each row may be one person", remedy)
    return are_people


def _lists_certificates(found: RecordSheet, others: Sequence[Column]) -> bool:
    """Codes of causes in no order, beside several columns of numbers that are no measures."""
    causes = found.fields.get("cause")
    numeric = [column for column in others if column.holds_numbers]
    if causes is None or len(numeric) < 3 or not causes.mostly(ICD_10.fullmatch):
        return False
    is_measured = any(parse_header(column.header).measure and not column.is_part_of_date for column in numeric)
    return not is_measured and _goes_up_and_down(causes.cells)


def _is_one_plain_table(found: RecordSheet) -> bool:
    """Records have one row of headers, which spans them, and ages in their column of ages."""
    width = len(found.columns)
    rows = found.sheet.rows[found.first_row :][:20]
    is_spanned = 2 * sum(bool(row_text(row[width:])) for row in rows) < len(rows)
    ages = found.fields.get("age")
    if ages is None:
        return is_spanned
    is_filled = 3 * len(ages.cells) >= 2 * sum(bool(row_text(row)) for row in found.sheet.rows[found.first_row :][:200])
    return is_spanned and is_filled and (ages.holds_numbers or ages.mostly(age_at_death))


def _is_unsorted(ages: Column) -> bool:
    """A table's ages rise, or fall, from row to row. People's go up and down."""
    starts = [age.start for text in ages.cells if isinstance(age := age_at_death(text), Span)]
    return len(set(starts)) > 4 and _goes_up_and_down(starts)


def _goes_up_and_down(values: Sequence[Any]) -> bool:
    steps = [(earlier, later) for earlier, later in pairwise(values) if earlier != later]
    rises = sum(later > earlier for earlier, later in steps)
    return min(rises, len(steps) - rises) > max(len(values) / 4, 2)


def _repeats_keys(found: RecordSheet) -> bool:
    """Whether several of the first rows share their age, sex, period, place and cause with another."""
    positions = [column.position for column in found.fields.values()]
    rows = [row for row in found.sheet.rows[found.first_row :][:2000] if len(row) > max(positions) and row_text(row)]
    keys = {tuple(row[position] for position in positions) for row in rows}
    return len(rows) - len(keys) >= 3


def _speaks_of_death(found: RecordSheet, context: Context) -> bool:
    titles = found.sheet.texts(slice(max(found.first_row - 1, 0)))
    texts = [*(column.words for column in found.columns), *titles, found.sheet.name or "", file_name(context)]
    is_said = any(DEATH.search(words_only(text)) for text in texts)
    return is_said or "cause" in found.fields or context.options.kind == "deaths"
