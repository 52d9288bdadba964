"""What a picture is asked to show, and the names that tell its series apart."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifedb.actions.session import Session
from lifedb.actions.show.stored_tables import by_ending, period_of, summaries
from lifedb.output.canvas import Canvas
from lifedb.output.series import Name
from lifedb.store.views.for_output import Record
from lifedb.values.ages import Floats
from lifedb.values.keys import Period
from lifedb.values.selection import Selection


@dataclass(frozen=True)
class Request:
    """Which tables a picture is to show."""

    selection: Selection
    lines: tuple[str, ...] = ()  # none means the preferred tables
    from_period: str | int | None = None
    to_period: str | int | None = None
    born: Sequence[int] = ()  # the cohorts to draw in place of periods
    with_cohorts: bool = False
    cause_list: str | None = None


Drawn = tuple[Canvas, Sequence[Record]]  # with the tables that it shows
Plot = Callable[[Session, Request], Drawn]


def named_tables(session: Session, request: Request) -> list[Record]:
    """The summaries of the chosen tables, each with a `name` that no other has."""
    tables = [
        table | {"line": line}
        for line in dict.fromkeys(request.lines or ("",))
        for table in summaries(session, request.selection, line or None).to_dicts()
    ]
    for table, place in zip(tables, distinct_places(tables), strict=True):
        table["name"] = Name(place, table["sex"], table["period"], table["line"])
    return tables


def distinct_places(records: Sequence[Record]) -> list[str]:
    """Each record's place, with its country or dataset where another place has the same name."""
    datasets = defaultdict(set)
    countries = defaultdict(set)
    for record in records:
        datasets[record["place"]].add(record["dataset"])
        countries[record["place"], record["dataset"]].add(record["country"])
    names = []
    for record in records:
        place = record["place"]
        qualifiers = []
        if record["country"] and len(countries[place, record["dataset"]]) > 1:
            qualifiers.append(record["country"])
        if len(datasets[place]) > 1:
            qualifiers.append(record["dataset"])
        names.append(f"{place} ({', '.join(qualifiers)})" if qualifiers else place)
    return names


def by_series(tables: Sequence[Record]) -> dict[Name, list[Record]]:
    """The tables that have an e0, in order of time."""
    series = defaultdict(list)
    for table in tables:
        if table["e0"] is not None:
            series[table["name"]._replace(period="")].append(table)
    return series


def gain_pairs(tables: Sequence[Record], start: Period | None, end: Period | None) -> list[tuple[Record, Record]]:
    """For each series the two tables to compare: those named, or else its first and its last observed."""
    pairs = []
    for members in by_series(tables).values():
        observed = [table for table in members if not table["is_projected"]] or members
        earlier = [table for table in members if period_of(table) == start] if start else observed
        later = [table for table in members if period_of(table) == end] if end else observed
        if earlier and later:
            first = min(earlier, key=period_of)
            last = max(later, key=by_ending)
            if first is not last:
                pairs.append((first, last))
    return pairs


def floats(values: Sequence[Any]) -> Floats:
    return np.array(values, dtype=np.float64)  # a null becomes NaN
