"""One self-contained page about a place: no scripts, and nothing fetched from elsewhere."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from lifedb.output import cause_plots, profile_plots, time_plots
from lifedb.output.canvas import Canvas, house_style
from lifedb.output.cause_section import Causes, leading_cause
from lifedb.output.series import SEX_NAMES, AgeProfile, Trend
from lifedb.values.ages import labels
from lifedb.values.keys import SEXES, Period
from lifedb.values.version import VERSION

Record = Mapping[str, Any]  # a row of a public view
_NARROW = 3.5  # inches: a picture whose text can be read on a telephone


@dataclass(frozen=True)
class Latest:
    """The newest table of one sex."""

    summary: Record
    change: Record | None  # since the period before: the row of `lifedb.compare` at birth
    ages: Sequence[Record]


@dataclass(frozen=True)
class Report:
    tables: Sequence[Record]
    latest: Sequence[Latest]
    trends: Sequence[Trend]
    gains: Sequence[AgeProfile]
    warnings: Sequence[Sequence[Record]]  # for each flag, its rows of the view `flags`
    notes: Sequence[Sequence[Record]]
    skips: Sequence[Record]
    files: Sequence[Record]
    methods: Sequence[Record]
    causes: Causes | None = None


class _Picture(NamedTuple):
    svg: Markup
    notes: str


def render(report: Report) -> str:
    pages = Environment(
        loader=PackageLoader("lifedb.output", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {"number": _number, "signed": _signed, "coverage": coverage, "leading_ages": _leading_ages}
    # A folder's name says nothing to a colleague, and may say too much. This class knows both separators.
    pages.filters["base_name"] = lambda name: PureWindowsPath(name).name
    pages.filters["leading_cause"] = leading_cause
    changes = report.causes.changes if report.causes else ()
    with house_style():
        trend = [_picture(time_plots.trend(report.trends, width)) for width in (7, _NARROW) if report.trends]
        gains = [_picture(canvas) for canvas in profile_plots.gains_apart(report.gains, _NARROW)]
        cause_changes = [_picture(canvas) for canvas in cause_plots.changes_apart(changes, _NARROW)]
    by_period: dict[Period, dict[str, Record]] = {}
    for table in report.tables:
        period = Period(table["first_year"], table["last_year"])
        by_period.setdefault(period, {})[table["sex"]] = table
    return pages.get_template("report.html").render(
        report=report,
        place=report.tables[0],
        stale=[table for table in report.tables if table["is_stale"]],
        by_period=[(str(period), by_period[period]) for period in sorted(by_period, reverse=True)],
        trend=trend,
        gains=list(zip(report.gains, gains, strict=True)),
        cause_changes=list(zip(changes, cause_changes, strict=True)),
        sex_names=SEX_NAMES,
        today=datetime.date.today(),
        version=VERSION,
    )


def _picture(canvas: Canvas) -> _Picture:
    return _Picture(Markup(canvas.inline_svg()), " ".join(dict.fromkeys(canvas.notes)))


def _number(value: float | None, decimals: int = 2, times: int = 1) -> str:
    return "\u2013" if value is None else f"{value * times:z,.{decimals}f}".replace("-", "\u2212")


def _signed(value: float) -> str:
    return ("+" if round(value, 2) > 0 else "") + _number(value)


def _leading_ages(profile: AgeProfile) -> str:
    """The age group that did most in the direction of the whole change."""
    grouped = profile_plots.in_five_year_groups(profile)
    most = int(np.argmax(grouped.values * np.sign(grouped.values.sum())))
    return f"age {labels(grouped.ages)[most]} ({_signed(grouped.values[most])})"


def coverage(tables: Iterable[Record]) -> str:
    """Which tables these are, in brief: `females: 1960 to 1964, 1970; males: 1970`."""
    periods: dict[str, set[Period]] = {sex: set() for sex in SEXES}
    for table in tables:
        periods[table["sex"]].add(Period(table["first_year"], table["last_year"]))
    sexes_by_text: dict[str, list[str]] = {}
    for sex, own in periods.items():
        runs: list[list[Period]] = []
        for period in sorted(own, key=lambda period: (period.years, period)):
            if runs and runs[-1][-1].years == period.years and period.first <= runs[-1][-1].last + 1:
                runs[-1].append(period)
            else:
                runs.append([period])
        if text := ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs):
            sexes_by_text.setdefault(text, []).append(SEX_NAMES[sex])
    return "; ".join(f"{', '.join(sexes)}: {text}" for text, sexes in sexes_by_text.items())
