"""The raw files of the WHO Mortality Database: a row per cause, and ages in numbered columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lifedb.readers.cells.sheet import Row, Sheet
from lifedb.readers.columns import Body, Codes, Labels, RawNumbers, RowBody, group, zipped
from lifedb.readers.context import CodeBook, Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.age_labels import OPEN, Span
from lifedb.readers.sources.who_countries import country_namer
from lifedb.values.ages import Mask
from lifedb.values.errors import Fault

_KEYS = ("country", "admin1", "subdiv", "year", "sex", "frmat")
_COLUMN_AGES = (0, 1, 2, 3, 4, *range(5, 100, 5))  # of columns 2 to 25; 1 is the total and 26 unknown
_SINGLE, _GROUPED = (0, 1, 2, 3, 4), (0, 1)
_FORMATS = {
    0: (*_SINGLE, *range(5, 96, 5)),
    1: (*_SINGLE, *range(5, 86, 5)),
    2: (*_GROUPED, *range(5, 86, 5)),
    3: (*_SINGLE, *range(5, 76, 5)),
    4: (*_GROUPED, *range(5, 76, 5)),
    5: (*_GROUPED, *range(5, 71, 5)),
    6: (*_GROUPED, *range(5, 66, 5)),
    7: (*_GROUPED, *range(5, 76, 10)),
    8: (*_GROUPED, *range(5, 66, 10)),
}
_NO_AGES = 9
_UNKNOWN_COLUMN = 26
_PLAIN_COUNT = re.compile(r"(?:[0-9]{1,12}(?:\.[0-9]*)?)?")
_ROWS_SHOWN = 500  # to the reader that finds the layout
_ALL_CAUSES = {"101": "1000", "07A": "A000", "08A": "A000", "09A": "B00", "09B": "B00", "09N": "B00", "UE1": "CH00"}
_DETAILED_LISTS = ("103", "104", "10M")  # the causes of the other lists overlap
Columns = Mapping[str, Labels[str]]


def recognise(sheet: Sheet, context: Context) -> tuple[Sheet, Convention] | None:
    names, first = sheet.headers, sheet.top + 1
    if names == ["country", "name"]:
        problem = "it is WHO's list of country codes, and holds no counts"
        raise CodeBook(Fault(problem, "Keep it beside the files of deaths and population.", context.file))
    prefix = "deaths" if {"deaths1", "list", "cause"} <= set(names) else "pop"
    wanted = [*_KEYS, *(f"{prefix}{n}" for n in range(1, 27)), *(("list", "cause") if prefix == "deaths" else ())]
    if not set(wanted) <= set(names) or len(sheet.rows) <= first:
        return None
    body: Body = sheet.rest(first, len(names)) if sheet.rest else RowBody(sheet.rows[first:], sheet.lines[first:])
    read, _ = body.read([names.index(name) for name in wanted], [])
    columns = {name: read[names.index(name)].map(str.strip) for name in wanted}
    chosen = columns["country"].where(bool)
    by_age = _AgeColumns(columns, prefix)
    is_extra = np.zeros(len(chosen), dtype=bool)
    if prefix == "deaths":
        is_all = _is_all_causes(columns)
        is_needed, is_extra = _needed_and_extra_rows(columns, is_all, by_age, body, context)
        chosen &= is_needed | is_extra
        columns["name"] = zipped([Labels(is_all.astype(np.uint8), [False, True]), columns["cause"]]).map(_cause_label)
    by_age.check_formats(chosen, body, context)
    rows, ages, counts = by_age.cells(chosen, is_extra)
    if not len(rows):
        raise context.unusable("it holds no counts by age", "Load years whose format has age groups.")
    places = zipped([columns[name] for name in _KEYS[:3]]).map(lambda parts: "-".join(filter(None, parts)))
    keys = {"Country": places, "Year": columns["year"], "Sex": columns["sex"]}
    if prefix == "deaths":
        keys["Cause of death"] = columns["name"]
        keys["Cause"] = columns["cause"]  # the codes as they stand, for --where
    table = {header: column.take(rows) for header, column in keys.items()}
    table |= {"Age": ages, "deaths" if prefix == "deaths" else "population": counts}
    long_body = _LongBody(list(table.values()), rows, body)
    return long_body.as_sheet(list(table), sheet.lines[sheet.top]), Convention(
        name="WHO Mortality Database",
        roles={"country": "place", "cause": "other", "cause of death": "cause"},
        sex_codes={"1": "male", "2": "female", "9": "unknown"},
        place=country_namer(context),
        decimal=".",
        rounding=0.5 if prefix == "pop" else 0,
        exact_ages=True,
    )


def _is_all_causes(columns: Columns) -> Mask:
    lists = columns["list"].map(lambda name: name.zfill(3))
    is_all = columns["cause"].where("AAA".__eq__)
    for name, code in _ALL_CAUSES.items():
        is_all |= lists.where(name.__eq__) & columns["cause"].where(code.__eq__)
    return is_all


def _cause_label(pair: tuple[bool, str]) -> str:
    is_all, code = pair
    return "All causes" if is_all else code


def _needed_and_extra_rows(
    columns: Columns, is_all: Mask, by_age: "_AgeColumns", body: Body, context: Context
) -> tuple[Mask, Mask]:
    """The rows that give the deaths from all causes, and the rows of causes that can be kept beside them.

    Where a population has no row of all causes, its causes are needed, and must not overlap.
    """
    populations, first = group([columns[name] for name in _KEYS[:-1]], len(is_all))

    def in_population_with(rows: Mask) -> Mask:
        return np.asarray(np.bincount(populations[rows], minlength=len(first))[populations] > 0)

    has_all = in_population_with(is_all)
    in_overlapping_list = ~columns["list"].where(_DETAILED_LISTS.__contains__) & columns["cause"].where(bool)
    if (stuck := ~has_all & in_overlapping_list).any():
        row = int(stuck.argmax())
        problem = f"there is no row of all causes, and the causes of list {columns['list'].at(row)} overlap"
        raise context.refusal(problem, "Keep the row of all causes in the file.", body.line(row))
    is_extra = has_all & ~is_all
    if overlapping := sorted(columns["list"].take(np.flatnonzero(is_extra & in_overlapping_list)).items):
        context.warn(f"The causes of list {', '.join(overlapping)} overlap, so only all causes were stored there.")
    is_extra &= ~in_overlapping_list

    causes, first_of_cause = group([columns[name] for name in (*_KEYS[:-1], "cause")], len(is_all))
    is_repeated = first_of_cause[causes] != np.arange(len(is_all))
    has_other_format = by_age.formats != by_age.formats[first[populations]]
    is_faulty = (is_extra | is_all) & (is_repeated | has_other_format) | is_extra & ~by_age.is_sound()
    for row in np.flatnonzero(is_faulty)[:11].tolist():
        context.warn(
            f"Line {body.line(row)} repeats a cause, or does not fit its population's age format. Only all causes "
            "were stored for that population.",
            topic="causes",
        )
    return is_all | ~has_all, is_extra & ~in_population_with(is_faulty)


class _AgeColumns:
    """The numbered columns, whose age groups depend on each row's format."""

    def __init__(self, columns: Columns, prefix: str) -> None:
        self._columns = columns
        self._counts = {number: columns[f"{prefix}{number}"] for number in range(1, 27)}
        self._counts[_UNKNOWN_COLUMN] = self._counts[_UNKNOWN_COLUMN].map(lambda count: count or "0")
        codes = [int(text) if re.fullmatch("[0-9]{1,2}", text) else -1 for text in columns["frmat"].items]
        self.formats = np.array(codes)[columns["frmat"].codes]

    def is_sound(self) -> Mask:
        """The rows that have a known format, and plain counts in its columns alone."""
        sound = np.isin(self.formats, [*_FORMATS, _NO_AGES])
        for number, counts in self._counts.items():
            sound &= counts.where(_PLAIN_COUNT.fullmatch) & ~self._is_stray(number)
        return sound

    def _is_stray(self, number: int) -> Mask:
        lacking = [code for code in _FORMATS if number not in _age_labels(code)]
        return np.isin(self.formats, lacking) & self._counts[number].where(lambda count: count.strip("0."))

    def check_formats(self, chosen: Mask, body: Body, context: Context) -> None:
        without_ages = np.flatnonzero(chosen & (self.formats == _NO_AGES))
        for country, year in zipped([self._columns[name].take(without_ages) for name in ("country", "year")]).items:
            context.warn(f"Country {country} has no ages in {year}, and was left out.", topic="formats")
        if (unknown := chosen & ~np.isin(self.formats, [*_FORMATS, _NO_AGES])).any():
            row = int(unknown.argmax())
            problem = f"{self._columns['frmat'].at(row)!r} is not one of WHO's age formats"
            raise context.refusal(problem, "Use 00 to 09.", body.line(row))
        for number, age in enumerate(_COLUMN_AGES, 2):
            if (stray := chosen & self._is_stray(number)).any():
                row = int(stray.argmax())
                problem = (
                    f"column {number} holds {self._counts[number].at(row)[:20]!r}, but format "
                    f"{self.formats[row]:02} has no group that starts at {age}"
                )
                raise context.refusal(problem, "Correct the format or the count.", body.line(row))

    def cells(self, chosen: Mask, is_extra: Mask) -> tuple[Codes, Labels[str], Labels[str]]:
        """The row, age and count of each cell. The extra rows are many, and give only ages with deaths."""
        rows, ages, counts = [np.zeros(0, np.int32)], [], []
        for code in _FORMATS:
            in_format = np.flatnonzero(chosen & (self.formats == code)).astype(np.int32)
            for number, age in _age_labels(code).items() if len(in_format) else ():
                column = self._counts[number].take(in_format)
                adds_nothing = column.where(lambda count: count and not count.strip("0.")) | (age == "Total")
                wanted = np.flatnonzero(~(is_extra[in_format] & adds_nothing))
                rows.append(in_format[wanted])
                ages.append(Labels.constant(age, len(wanted)))
                counts.append(column.take(wanted))
        order = np.argsort(np.concatenate(rows), kind="stable")
        return np.concatenate(rows)[order], Labels.joined(ages).take(order), Labels.joined(counts).take(order)


def _age_labels(code: int) -> dict[int, str]:
    """The label of each numbered column that a format uses."""
    ends = dict(pairwise([*_FORMATS[code], OPEN]))
    groups = {number: str(Span(age, ends[age])) for number, age in enumerate(_COLUMN_AGES, 2) if age in ends}
    return groups | {1: "Total", _UNKNOWN_COLUMN: "Unknown"}


@dataclass(frozen=True)
class _LongBody:
    """A row for each cell of the file. `origins` are the rows of the wide table that they came from."""

    columns: Sequence[Labels[str]]
    origins: Codes
    wide: Body

    def read(
        self, labels: Sequence[int], numbers: Sequence[int]
    ) -> tuple[dict[int, Labels[str]], dict[int, RawNumbers]]:
        count = len(self.origins)
        every_row = np.arange(count, dtype=np.int32)
        as_text = {i: RawNumbers(np.full(count, np.nan), every_row, self.columns[i]) for i in numbers}
        return {i: self.columns[i] for i in labels}, as_text

    def line(self, row: int) -> int:
        return self.wide.line(int(self.origins[row]))

    def as_sheet(self, headers: Sequence[str], header_line: int, limit: int | None = _ROWS_SHOWN) -> Sheet:
        shown = range(len(self.origins))[:limit]
        rows: list[Row] = [list(headers)]
        rows += [[column.at(row) for column in self.columns] for row in shown]
        lines = [header_line, *map(self.line, shown)]
        if len(shown) == len(self.origins):
            return Sheet(rows, lines)
        return Sheet(rows, lines, rest=lambda *_: self, all_rows=lambda: self.as_sheet(headers, header_line, None))
