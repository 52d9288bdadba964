"""The raw files of the WHO Mortality Database: a row per cause, and ages in numbered columns."""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from lifedb.readers.cells.sheet import Row, Sheet
from lifedb.readers.columns import Body, Labels, RowBody, group
from lifedb.readers.context import CodeBook, Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.age_labels import OPEN, Span
from lifedb.readers.labels.numbers import written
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
    if prefix == "deaths":
        chosen &= _rows_to_add(columns, body, context)
    measure = "deaths" if prefix == "deaths" else "population"
    rows: list[Row] = [["Country", "Year", "Sex", "Age", "Cause" if prefix == "deaths" else "", measure]]
    lines = [sheet.lines[sheet.top]]
    for row in np.flatnonzero(chosen).tolist():
        cells = {name: column.at(row) for name, column in columns.items()}
        place = "-".join(filter(None, (cells["country"], cells["admin1"], cells["subdiv"])))
        for age, count in _by_age(cells, prefix, body.line(row), context):
            rows.append([place, cells["year"], cells["sex"], age, cells.get("cause", ""), count])
            lines.append(body.line(row))
    if len(rows) == 1:
        raise context.unusable("it holds no counts by age", "Load years whose format has age groups.")
    return Sheet(rows, lines), Convention(
        name="WHO Mortality Database",
        roles={"country": "place"},
        sex_codes={"1": "male", "2": "female", "9": "unknown"},
        place=country_namer(context),
        decimal=".",
        rounding=0.5 if prefix == "pop" else 0,
        exact_ages=True,
    )


def _rows_to_add(columns: Columns, body: Body, context: Context) -> Mask:
    """The row of all causes; or, where a population has none, its causes if they do not overlap."""
    lists, causes = columns["list"].map(lambda name: name.zfill(3)), columns["cause"]
    is_all = causes.where("AAA".__eq__)
    for name, code in _ALL_CAUSES.items():
        is_all |= lists.where(name.__eq__) & causes.where(code.__eq__)
    populations, first = group([columns[name] for name in _KEYS[:-1]], len(is_all))
    has_all = np.bincount(populations[is_all], minlength=len(first))[populations] > 0
    detailed = lists.where(_DETAILED_LISTS.__contains__)
    if (stuck := ~has_all & ~detailed & causes.where(bool)).any():
        row = int(stuck.argmax())
        problem = f"there is no row of all causes, and the causes of list {lists.at(row)} overlap"
        raise context.refusal(problem, "Keep the row of all causes in the file.", body.line(row))
    totals = columns["deaths1"]
    deaths = np.array([written(text).point or 0 for text in totals.items])[totals.codes]
    parts = np.bincount(populations, np.where(detailed & ~is_all, deaths, 0))[populations]
    for row in np.flatnonzero(is_all & (parts > 0) & (parts != deaths))[:11].tolist():
        context.warn(
            f"Line {body.line(row)} gives {deaths[row]:.12g} deaths from all causes, but the causes add up to "
            f"{parts[row]:.12g}. All causes were stored.",
            topic="causes",
        )
    return np.asarray(is_all | ~has_all)


def _by_age(cells: Mapping[str, str], prefix: str, line: int, context: Context) -> Iterator[tuple[str, str]]:
    code = int(cells["frmat"]) if re.fullmatch("[0-9]{1,2}", cells["frmat"]) else -1
    if code == _NO_AGES:
        context.warn(f"Country {cells['country']} has no ages in {cells['year']}, and was left out.", topic="formats")
        return
    if code not in _FORMATS:
        raise context.refusal(f"{cells['frmat']!r} is not one of WHO's age formats", "Use 00 to 09.", line)
    ends = dict(pairwise([*_FORMATS[code], OPEN]))
    for number, age in enumerate(_COLUMN_AGES, 2):
        count = cells[f"{prefix}{number}"]
        if age in ends:
            yield str(Span(age, ends[age])), count
        elif count.strip("0."):
            problem = f"column {number} holds {count[:20]!r}, but format {code:02} has no group that starts at {age}"
            raise context.refusal(problem, "Correct the format or the count.", line)
    yield "Total", cells[f"{prefix}1"]
    yield "Unknown", cells[f"{prefix}26"] or "0"
