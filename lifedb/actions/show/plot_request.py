"""What a picture is asked to show, and the names that tell its series apart."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifedb.actions.session import Session
from lifedb.actions.show.stored_tables import summaries
from lifedb.output.canvas import Canvas
from lifedb.output.series import Name
from lifedb.store.views.for_output import Record
from lifedb.values.ages import Floats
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


def floats(values: Sequence[Any]) -> Floats:
    return np.array(values, dtype=np.float64)  # a null becomes NaN
