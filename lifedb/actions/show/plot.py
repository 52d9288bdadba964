"""Gathering what a picture shows, and drawing it to a file."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from lifedb.actions.session import Session
from lifedb.actions.show.cause_plots import causes
from lifedb.actions.show.cohort_plots import cohort_survivors, cohort_trends
from lifedb.actions.show.completeness_plot import completeness
from lifedb.actions.show.plot_request import Drawn, Plot, Request, by_series, floats, gain_pairs, named_tables
from lifedb.actions.show.stored_tables import listed_periods, period_of, summaries
from lifedb.output import age_plots, profile_plots, time_plots
from lifedb.output.canvas import Canvas, house_style
from lifedb.output.files import format_of, replacing
from lifedb.output.series import AgeCurve, AgeProfile, Estimate, Name, Trend
from lifedb.store.locks import reading
from lifedb.store.views import for_output
from lifedb.store.views.for_output import Record
from lifedb.values.errors import LifedbError, NotFound, WrongCall
from lifedb.values.keys import Period

_FORMATS = ("png", "svg", "pdf")
_MOST_CURVES = 5000
_POPULATION = ("dataset", "country", "place", "sex", "first_year", "last_year")
_log = logging.getLogger("lifedb")


def plot(
    session: Session, kind: str, path: Path, request: Request, title: str | None, caption: str | None, dpi: int
) -> None:
    """Draw the picture called `kind` to a file, in the format that the file's name ends in."""
    draw = _PLOTS.get(kind.lower())
    format_ = format_of(path, on_standard_output="png")
    if draw is None:
        raise WrongCall(f"There is no picture called {kind!r}. Choose from {', '.join(_PLOTS)}.")
    if format_ not in _FORMATS:
        raise WrongCall(f"The name {path} does not tell the format. End it in .png, .svg or .pdf.")
    if not 50 <= dpi <= 1200:
        raise WrongCall(f"--dpi takes a number from 50 to 1200, not {dpi}.")
    names_periods = request.from_period is not None or request.to_period is not None
    if names_periods and kind.lower() not in ("gains", "causes"):
        raise WrongCall("--from and --to go with gains and causes. Choose other years with --period, as in 1990..2019.")
    if request.cause_list and kind.lower() != "causes":
        raise WrongCall("--cause-list goes with causes.")
    if request.born:
        if kind.lower() != "survivors":
            raise WrongCall("--born goes with survivors. For cohorts' life expectancy, plot trend with --cohorts.")
        draw = cohort_survivors
    if request.with_cohorts and (kind.lower() != "trend" or request.lines):
        raise WrongCall("--cohorts goes with trend, and with the preferred tables: leave --method out.")
    with replacing(path) as draft, house_style():
        with reading(session.connection):
            canvas, shown = draw(session, request)
        methods = list(dict.fromkeys(table["method"] for table in shown))
        if methods and not request.lines and kind.lower() != "residuals":
            heading = "Methods" if len(methods) > 1 else "Method"
            canvas.notes.append(f"{heading}: {', '.join(methods)}.")
        if stale := sum(table["is_stale"] for table in shown):
            _log.warning("%d of the tables drawn are stale: their inputs were revised. Run `lifedb refresh`.", stale)
        canvas.finish(title, caption or "")
        canvas.save(draft, format_, dpi)


def trends(tables: Sequence[Record]) -> list[Trend]:
    """Where periods of different lengths cover the same years, each length is a line of its own."""
    series = by_series(tables)
    neighbours = (pair for members in series.values() for pair in pairwise(sorted(map(period_of, members))))
    is_mixed = any(a.years != b.years and b.first <= a.last for a, b in neighbours)
    found = []
    for name, members in series.items():
        strands = defaultdict(list)
        for table in members:
            length = _length_in_words(table["period_years"]) if is_mixed else ""
            lower, upper = floats([table["e0_lower"], table["e0_upper"]])
            estimate = Estimate(period_of(table), table["is_projected"], table["e0"], lower, upper, table["method"])
            strands[length].append(estimate)
        found += [Trend(name._replace(period=length), estimates) for length, estimates in strands.items()]
    return found


def _length_in_words(years: int) -> str:
    return "single years" if years == 1 else f"{years}-year periods"


def gain(session: Session, earlier: Record, later: Record) -> AgeProfile:
    """What each age added to the change in e0 between two tables."""
    rows = for_output.comparison(session.connection, earlier["table_id"], later["table_id"])
    periods = f"{earlier['period']} to {later['period']}"
    if later["is_projected"]:
        periods += " (projected)"
    return AgeProfile(
        name=earlier["name"]._replace(period=periods),
        ages=tuple(row["age"] for row in rows),
        values=floats([row["e0_contribution"] for row in rows]),
        remark=f"{later['e0'] - earlier['e0']:+z.2f} years".replace("-", "\u2212"),
        caution=rows[0]["caution"],
    )


def _curves(session: Session, request: Request, tables: Sequence[Record], column: str) -> list[AgeCurve]:
    if len(tables) > _MOST_CURVES:
        raise LifedbError(f"That is {len(tables):,} tables. Narrow them with --place, --sex and --period.")
    columns = {
        found["table_id"]: found
        for line in dict.fromkeys(request.lines or (None,))
        for found in for_output.by_age(
            session.connection, for_output.view_for("life_tables", line), request.selection, [column], line
        )
    }
    return [
        AgeCurve(
            table["name"],
            period_of(table),
            table["is_projected"],
            table["e0"] or math.nan,
            tuple(columns[table["table_id"]]["age"]),
            floats(columns[table["table_id"]][column]),
        )
        for table in tables
    ]


def _of_column(column: str, draw: Callable[[Sequence[AgeCurve]], Canvas]) -> Plot:
    """The picture that draws one column of each table by age."""

    def picture(session: Session, request: Request) -> Drawn:
        tables = named_tables(session, request)
        return draw(_curves(session, request, tables, column)), tables

    return picture


def _rates(session: Session, request: Request) -> Drawn:
    tables = named_tables(session, request)
    curves = _curves(session, request, tables, "mx")
    observed = {
        tuple(map(found.get, _POPULATION)): (tuple(found["age"]), floats(found["mx"]))
        for found in for_output.by_age(session.connection, "death_rates", request.selection, ["mx"])
    }
    points = (observed.get(tuple(map(table.get, _POPULATION))) for table in tables)
    return age_plots.rates([replace(curve, observed=own) for curve, own in zip(curves, points, strict=True)]), tables


def _trend(session: Session, request: Request) -> Drawn:
    tables = named_tables(session, request)
    if not (found := trends(tables)):
        raise NotFound("No chosen table starts at birth, so there is no e0 to draw. Plot its rates or survivors.")
    if not request.with_cohorts:
        return time_plots.trend(found), tables
    periods = [replace(one, name=one.name._replace(method="periods")) for one in found]
    canvas = time_plots.trend([*periods, *cohort_trends(session, request)])
    canvas.notes.append("A cohort stands at its year of birth. It is a projection if over 1% of it outlives the data.")
    return canvas, tables


def _gains(session: Session, request: Request) -> Drawn:
    start = None if request.from_period is None else Period.parse(request.from_period)
    end = None if request.to_period is None else Period.parse(request.to_period)
    tables = named_tables(session, request)
    pairs = gain_pairs(tables, start, end)
    if not pairs:
        listed = listed_periods(tables)
        wanted = f"{start or 'a first period'} and {end or 'a later one'}"
        raise NotFound(f"Gains need two tables from birth, and no chosen series has {wanted}. There are: {listed}.")
    if left_out := len(by_series(tables)) - len(pairs):
        _log.warning("Left out %d series without tables for both periods.", left_out)
    profiles = [gain(session, *pair) for pair in pairs]
    if doubtful := [profile for profile in profiles if profile.caution]:
        first = doubtful[0]
        _log.warning("Series with a caution: %d. %s: %s", len(doubtful), first.name.words(Name._fields), first.caution)
    return profile_plots.gains(profiles), [table for pair in pairs for table in pair]


def _residuals(session: Session, request: Request) -> Drawn:
    fits = {
        found["table_id"]: found
        for line in request.lines or (None,)
        for found in for_output.by_age(session.connection, "graduation_fits", request.selection, ["residual"], line)
    }
    lines = tuple(dict.fromkeys(fit["method"] for fit in fits.values()))
    for line in request.lines:
        if line not in lines:
            summaries(session, request.selection, line)  # raises the better error, if the line has no table at all
            raise _no_residuals(f"No chosen table by {line}")
    if not fits:
        raise _no_residuals("No chosen table")
    tables = [table for table in named_tables(session, replace(request, lines=lines)) if table["table_id"] in fits]
    profiles = [
        AgeProfile(table["name"], tuple(fits[table["table_id"]]["age"]), floats(fits[table["table_id"]]["residual"]))
        for table in tables
    ]
    return profile_plots.residuals(profiles), tables


def _no_residuals(subject: str) -> NotFound:
    return NotFound(
        f"{subject} is a graduation of counts, so there are no residuals. "
        "Make one first, as with `lifedb compute whittaker`."
    )


_PLOTS: dict[str, Plot] = {
    "rates": _rates,
    "survivors": _of_column("lx", age_plots.survivors),
    "deaths": _of_column("dx", age_plots.deaths),
    "trend": _trend,
    "gains": _gains,
    "surface": _of_column("mx", time_plots.surface),
    "residuals": _residuals,
    "completeness": completeness,
    "causes": causes,
}
