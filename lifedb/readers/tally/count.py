"""Counting deaths into the cells of an ordinary sheet."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from lifedb.readers.cells.sheet import Row, Sheet
from lifedb.readers.columns import Columns, Labels, RawNumbers, compact, zipped
from lifedb.readers.context import Context, NothingUsable, listing
from lifedb.readers.convention import Convention
from lifedb.readers.labels.age_labels import OPEN, Span
from lifedb.readers.labels.relabel import check_labels, warn_of_unused_labels
from lifedb.readers.tally.ages import age_groups
from lifedb.readers.tally.coverage import Coverage, warn_of_partial_years
from lifedb.readers.tally.deaths import Deaths, check_where, chosen_deaths
from lifedb.readers.tally.recognise import ROLES, RecordSheet, as_records
from lifedb.values.ages import Floats

Keys = dict[str, Labels[Any]]
_ORDER = ("place", "sex", "period", "age", "cause")
_MOST_CAUSES = 5000  # ICD-10 has about 2,000 categories
_SAMPLE_ROWS = 50


def count_records(sheets: Iterable[Sheet], context: Context) -> list[Sheet]:
    """The sheets as they are, unless some have one row per death. Those become one sheet of counts.

    The options that were about the records' own columns are then used up, and are taken out of `context`.
    """
    sheets = list(sheets)
    parts = deaths_in(sheets, context)
    return sheets if parts is None else [counted(parts, context)]


def deaths_in(sheets: Sequence[Sheet], context: Context) -> list[Deaths] | None:
    """The chosen deaths of each sheet of one file that has any. None if no sheet has one row per death."""
    found = [records for sheet in sheets if (records := _recognised(sheet, context, is_alone=len(sheets) == 1))]
    if not found:
        if context.options.kind == "records":
            remedy = "Name its column with --column age=HEADER, or two with the roles birth_date and death_date."
            raise context.unusable("no sheet gives ages at death", remedy)
        return None
    if others := [sheet.name for sheet in sheets if sheet.rows and all(sheet is not one.sheet for one in found)]:
        context.tell(f"sheets that hold no records were passed over, unless --sheet names them: {listing(others)}")
    check_labels(context)
    return [deaths for records in found if (deaths := chosen_deaths(records, context))]


def counted(parts: Sequence[Deaths], context: Context) -> Sheet:
    """One sheet of counts from all the parts."""
    check_where(context)
    warn_of_unused_labels(context)
    if not parts:
        raise context.unusable("no row holds a death to count", "Check the file, and --where if you gave it.")
    deaths = _joined(parts, context)
    if "period" in deaths.keys:
        warn_of_partial_years(deaths.keys["period"], deaths.coverage, context)
    keys, counts = _tally(deaths, context)
    context.options = replace(context.options, kind=None, column={}, where={}, sum=(), label={}, layout=None)
    return _sheet(keys, counts, deaths.publisher)


def guessed_roles(sheet: Sheet, context: Context) -> dict[str, str] | None:
    """The header of each role that a layout may state; None unless the sheet has one row per death."""
    records = _recognised(sheet, context, is_alone=False)
    return None if records is None else {role: c.header for role, c in records.fields.items() if role in ROLES}


def _recognised(sheet: Sheet, context: Context, is_alone: bool) -> RecordSheet | None:
    try:
        return as_records(sheet, context)
    except NothingUsable:
        if is_alone:
            raise
        return None  # a doubtful sheet must not keep the others of its workbook from loading


def _joined(parts: Sequence[Deaths], context: Context) -> Deaths:
    first = parts[0]
    if len(parts) == 1:
        return first
    if any(part.keys.keys() != first.keys.keys() for part in parts):
        remedy = "Load them one at a time, or leave the odd column out with --sum."
        raise context.refusal("its sheets or files of records have different columns", remedy)
    keys = {role: Labels.joined([part.keys[role] for part in parts]) for role in first.keys}
    weights = None
    if any(part.weights is not None for part in parts):
        each = [np.ones(len(part.keys["age"].codes)) if part.weights is None else part.weights for part in parts]
        weights = np.concatenate(each)
    return Deaths(keys, weights, reduce(Coverage.joined, (part.coverage for part in parts)), first.publisher)


def _tally(deaths: Deaths, context: Context) -> tuple[Keys, Floats]:
    """A row for each cell that has deaths, and enough rows of zeros to show every age and both sexes."""
    _warn_of_a_heap_at_99(deaths.keys["age"], context)
    groups = age_groups([age for age in deaths.keys["age"].items if isinstance(age, Span)])
    keys = deaths.keys | {"age": deaths.keys["age"].map(lambda age: _group_of(age, groups))}
    _check_places(keys, context)
    if "cause" in keys and len(keys["cause"].items) > _MOST_CAUSES:
        remedy = "Name a column of codes with --column cause=HEADER."
        context.warn(f"The causes seem to be free text, so only their sum is stored. {remedy}")
        del keys["cause"]
    zeros = _zeros(keys, groups)
    length = len(keys["age"].codes)
    keys = {role: Labels.joined([keys[role], Labels.of(row[role] for row in zeros)]) for role in _ORDER if role in keys}
    # Each cell is one number, so that a plain sort does the counting.
    shape = [len(column.items) for column in keys.values()]
    numbers = np.ravel_multi_index([column.codes for column in keys.values()], shape)
    if deaths.weights is None:
        cells, counts = np.unique(numbers, return_counts=True)
        np.subtract.at(counts, np.searchsorted(cells, numbers[length:]), 1)
    else:
        cells, positions = np.unique(numbers, return_inverse=True)
        counts = np.bincount(positions[:length], deaths.weights, len(cells))
    counted = {}
    for role, column in reversed(keys.items()):
        cells, codes = np.divmod(cells, len(column.items))
        counted[role] = Labels(compact(codes, len(column.items)), column.items)
    return dict(reversed(counted.items())), counts.astype(np.float64)


def _group_of(age: Span | str, groups: Sequence[Span]) -> str:
    if isinstance(age, str):
        return age
    return str(next(span for span in groups if age.start < (span.end or OPEN)))


def _zeros(keys: Keys, groups: Sequence[Span]) -> list[dict[str, Any]]:
    """Every age for one population; and for a place and year with deaths of one sex alone, the other sex."""
    first_row = {role: column.at(0) for role, column in keys.items()}
    rows = [first_row | {"age": str(span)} for span in groups]
    if "sex" in keys and {"female", "male"} <= set(keys["sex"].items):
        roles = [role for role in ("place", "period") if role in keys]
        populations = zipped([keys["sex"], *(keys[role] for role in roles)]).items
        needed = dict.fromkeys((sex, *rest) for _, *rest in populations for sex in ("female", "male"))
        for present in populations:
            needed.pop(present, None)
        rows += [first_row | dict(zip(["sex", *roles], population, strict=True)) for population in needed]
    return rows


def _check_places(keys: Keys, context: Context) -> None:
    if context.options.place and "place" in keys and len(keys["place"].items) > 1:
        problem = f"--place is for one place, but the records have {len(keys['place'].items):,}"
        raise context.refusal(problem, "To count them as one, add --sum place. Or choose with --where place=NAME.")


def _warn_of_a_heap_at_99(ages: Labels[Any], context: Context) -> None:
    counts = dict(zip(ages.items, np.bincount(ages.codes).tolist(), strict=True))
    at_99 = counts.get(Span(99, 100), 0)
    has_older = any(isinstance(age, Span) and age.start > 99 for age in counts)
    if not has_older and at_99 > 5 + 2 * counts.get(Span(98, 99), 0):
        context.warn(
            f"{at_99:,} deaths are at age 99, and none above. If 99 stands for an unknown age, add "
            "--label age:99=unknown; if for 99 and over, --label age:99=99+."
        )


def _sheet(keys: Keys, counts: Floats, name: str) -> Sheet:
    columns = dict(keys)
    if places := columns.pop("place", None):
        columns["place"] = places.map(lambda place: place.name)
        columns["place_code"] = places.map(lambda place: place.code or "")
        columns["country"] = places.map(lambda place: place.country or "")
    columns = {role: column for role, column in columns.items() if any(column.items)}
    rows: list[Row] = [[*columns, "deaths"]]
    for row in range(min(len(counts), _SAMPLE_ROWS)):
        rows.append([*(column.at(row) for column in columns.values()), float(counts[row])])
    body = _Counts(list(columns.values()), counts)
    convention = Convention(name=name, absent_is_zero=True, exact_ages=True)
    return Sheet(rows, [0] * len(rows), rest=lambda _first_row, _width: body, convention=convention)


@dataclass(frozen=True)
class _Counts:
    """The body of the sheet: its keys, and then the deaths."""

    keys: Sequence[Labels[str]]
    deaths: Floats

    def read(self, labels: Sequence[int], numbers: Sequence[int]) -> Columns:
        return {i: self.keys[i] for i in labels}, dict.fromkeys(numbers, RawNumbers(self.deaths))

    def line(self, row: int) -> int:
        return 0  # a count stands on no line of the file
