"""Gathering what a picture shows, and drawing it to a file."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from lifedb.actions.session import Session
from lifedb.actions.show.stored_tables import no_table, summaries
from lifedb.output import age_plots, profile_plots, time_plots
from lifedb.output.canvas import Canvas, house_style
from lifedb.output.files import replacing
from lifedb.output.series import Curve, Estimate, Name, Profile, Trend
from lifedb.store.locks import reading
from lifedb.store.views import for_output
from lifedb.store.views.for_output import Record
from lifedb.values.ages import Floats
from lifedb.values.errors import LifedbError, NotFound, WrongCall
from lifedb.values.keys import Period
from lifedb.values.selection import Selection

_FORMATS = ("png", "svg", "pdf")
_MOST_CURVES = 5000
_POPULATION = ("dataset", "country", "place", "sex", "first_year", "last_year")
_log = logging.getLogger("lifedb")


@dataclass(frozen=True)
class Request:
    selection: Selection
    lines: tuple[str, ...] = ()  # none means the preferred tables
    from_period: str | int | None = None
    to_period: str | int | None = None


def plot(
    session: Session, kind: str, path: Path, request: Request, title: str | None, caption: str | None, dpi: int
) -> None:
    draw, format_ = _KINDS.get(kind.lower()), path.suffix[1:].lower()
    if draw is None:
        raise WrongCall(f"There is no picture called {kind!r}. Choose from {', '.join(_KINDS)}.")
    if format_ not in _FORMATS:
        raise WrongCall(f"The name {path} does not tell the format. End it in .png, .svg or .pdf.")
    if not 50 <= dpi <= 1200:
        raise WrongCall(f"--dpi takes a number from 50 to 1200, not {dpi}.")
    if kind.lower() != "gains" and (request.from_period is not None or request.to_period is not None):
        raise WrongCall("--from and --to go with gains. Choose other pictures' years with --period, as in 1990..2019.")
    with replacing(path) as draft, house_style():
        with reading(session.connection):
            canvas, shown = draw(session, request)
        methods = list(dict.fromkeys(table["method"] for table in shown))
        if not request.lines and kind.lower() != "residuals":
            canvas.notes.append(f"Method{'s' * (len(methods) > 1)}: {', '.join(methods)}.")
        if stale := sum(table["is_stale"] for table in shown):
            _log.warning("%d of the tables drawn are stale: their inputs were revised. Run `lifedb refresh`.", stale)
        canvas.finish(title, caption or "")
        canvas.save(draft, format_, dpi)


def named_tables(session: Session, request: Request) -> list[Record]:
    """The summaries of the chosen tables, each with a `name` that no other has."""
    tables = [
        table | {"line": line}
        for line in dict.fromkeys(request.lines or ("",))
        for table in summaries(session, request.selection, line or None).to_dicts()
    ]
    places = {(table["place"], table["dataset"], table["country"]) for table in tables}
    in_datasets = Counter(place for place, _ in {place[:2] for place in places})
    in_countries = Counter(place[:2] for place in places)
    for table in tables:
        place, dataset = table["place"], table["dataset"]
        apart = [table["country"] if in_countries[place, dataset] > 1 else "", dataset * (in_datasets[place] > 1)]
        place += f" ({', '.join(filter(None, apart))})" * any(apart)
        table["name"] = Name(place, table["sex"], table["period"], table["line"])
    return tables


def period_of(table: Record) -> Period:
    return Period(table["first_year"], table["last_year"])


def _floats(values: Sequence[Any]) -> Floats:
    return np.array(values, dtype=np.float64)  # a null becomes NaN


def _by_series(tables: Sequence[Record]) -> dict[Name, list[Record]]:
    """The tables that have an e0, in order of time."""
    series = defaultdict(list)
    for table in tables:
        if table["e0"] is not None:
            series[table["name"]._replace(period="")].append(table)
    return series


def trends(tables: Sequence[Record]) -> list[Trend]:
    """Where periods of different lengths cover the same years, each length is a line of its own."""
    found, series = [], _by_series(tables)
    neighbours = (pair for members in series.values() for pair in pairwise(sorted(map(period_of, members))))
    is_mixed = any(a.years != b.years and b.first <= a.last for a, b in neighbours)
    for name, members in series.items():
        strands = defaultdict(list)
        for table in members:
            years = table["period_years"]
            length = ("single years" if years == 1 else f"{years}-year periods") if is_mixed else ""
            limits = _floats([table["e0_lower"], table["e0_upper"]])
            strands[length].append(Estimate(period_of(table), table["is_projected"], table["e0"], *limits))
        found += [Trend(name._replace(period=length), estimates) for length, estimates in strands.items()]
    return found


def gain_pairs(tables: Sequence[Record], start: Period | None, end: Period | None) -> list[tuple[Record, Record]]:
    """For each series the two tables to compare: those named, or else its first and its last observed."""
    pairs = []
    for members in _by_series(tables).values():
        observed = [table for table in members if not table["is_projected"]] or members
        earlier = [table for table in members if period_of(table) == start] if start else observed
        later = [table for table in members if period_of(table) == end] if end else observed
        if earlier and later:
            pair = min(earlier, key=period_of), max(later, key=lambda table: period_of(table)[::-1])
            pairs += [pair] if pair[0] is not pair[1] else []
    return pairs


def gain(session: Session, earlier: Record, later: Record) -> Profile:
    ages, added = zip(
        *for_output.contributions(session.connection, earlier["table_id"], later["table_id"]), strict=True
    )
    name = earlier["name"]._replace(
        period=f"{earlier['period']} to {later['period']}" + " (projected)" * later["is_projected"]
    )
    return Profile(name, ages, _floats(added), f"{later['e0'] - earlier['e0']:+z.2f} years".replace("-", "\u2212"))


def _curves(session: Session, request: Request, tables: Sequence[Record], column: str) -> list[Curve]:
    if len(tables) > _MOST_CURVES:
        raise LifedbError(f"That is {len(tables):,} tables. Narrow them with --place, --sex and --period.")
    view = "life_tables_by_method" if request.lines else "life_tables"
    columns = {
        found["table_id"]: found
        for line in dict.fromkeys(request.lines or (None,))
        for found in for_output.by_age(session.connection, view, request.selection, [column], line)
    }
    return [
        Curve(
            table["name"],
            period_of(table),
            table["is_projected"],
            table["e0"] or math.nan,
            tuple(columns[table["table_id"]]["age"]),
            _floats(columns[table["table_id"]][column]),
        )
        for table in tables
    ]


Drawn = tuple[Canvas, Sequence[Record]]  # with the tables that it shows
Kind = Callable[[Session, Request], Drawn]


def _of_column(column: str, draw: Callable[[Sequence[Curve]], Canvas]) -> Kind:
    def kind(session: Session, request: Request) -> Drawn:
        tables = named_tables(session, request)
        return draw(_curves(session, request, tables, column)), tables

    return kind


def _rates(session: Session, request: Request) -> Drawn:
    tables = named_tables(session, request)
    curves = _curves(session, request, tables, "mx")
    observed = {
        tuple(map(found.get, _POPULATION)): (tuple(found["age"]), _floats(found["mx"]))
        for found in for_output.by_age(session.connection, "death_rates", request.selection, ["mx"])
    }
    points = (observed.get(tuple(map(table.get, _POPULATION))) for table in tables)
    return age_plots.rates([replace(curve, observed=own) for curve, own in zip(curves, points, strict=True)]), tables


def _trend(session: Session, request: Request) -> Drawn:
    tables = named_tables(session, request)
    if not (found := trends(tables)):
        raise NotFound("No chosen table starts at birth, so there is no e0 to draw. Plot its rates or survivors.")
    return time_plots.trend(found), tables


def _gains(session: Session, request: Request) -> Drawn:
    start, end = (None if text is None else Period.parse(text) for text in (request.from_period, request.to_period))
    tables = named_tables(session, request)
    pairs = gain_pairs(tables, start, end)
    if not pairs:
        periods = [str(period) for period in sorted(set(map(period_of, tables)))]
        listed = ", ".join(periods if len(periods) <= 8 else [*periods[:3], "...", *periods[-3:]])
        wanted = f"{start or 'a first period'} and {end or 'a later one'}"
        raise NotFound(f"Gains need two tables from birth, and no chosen series has {wanted}. There are: {listed}.")
    if left_out := len(_by_series(tables)) - len(pairs):
        _log.warning("Left out %d series without tables for both periods.", left_out)
    return profile_plots.gains([gain(session, *pair) for pair in pairs]), [table for pair in pairs for table in pair]


def _residuals(session: Session, request: Request) -> Drawn:
    fits = {
        found["table_id"]: found
        for line in request.lines or (None,)
        for found in for_output.by_age(session.connection, "graduation_fits", request.selection, ["residual"], line)
    }
    lines = tuple(dict.fromkeys(fit["method"] for fit in fits.values()))
    for line in request.lines or (() if fits else ("",)):
        if line not in lines:
            if line and not for_output.records(
                session.connection, "summaries_by_method", request.selection, method=line
            ):
                raise no_table(session, request.selection, line)
            raise NotFound(
                f"No chosen table{f' by {line}' * bool(line)} is a graduation of counts, so there are no residuals. "
                "Make one first, as with `lifedb compute whittaker`."
            )
    tables = [table for table in named_tables(session, replace(request, lines=lines)) if table["table_id"] in fits]
    profiles = [
        Profile(table["name"], tuple(fits[table["table_id"]]["age"]), _floats(fits[table["table_id"]]["residual"]))
        for table in tables
    ]
    return profile_plots.residuals(profiles), tables


_KINDS: dict[str, Kind] = {
    "rates": _rates,
    "survivors": _of_column("lx", age_plots.survivors),
    "deaths": _of_column("dx", age_plots.deaths),
    "trend": _trend,
    "gains": _gains,
    "surface": _of_column("mx", time_plots.surface),
    "residuals": _residuals,
}
