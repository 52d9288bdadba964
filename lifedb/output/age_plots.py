"""Death rates, survivors and deaths by age."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator, NullFormatter

from lifedb.output.canvas import GREY, PLAIN_NUMBERS, Canvas
from lifedb.output.legends import LineChart, Pen
from lifedb.output.series import AgeCurve, CohortCurve, middles
from lifedb.values.ages import Floats, Grid, is_single_years, widths

_LOWEST_RATE = 1e-6  # a fitted curve may plunge far below anything observed


def rates(curves: Sequence[AgeCurve]) -> Canvas:
    chart = _chart(curves, "Death rates by age")
    pointed = set()
    for panel, curve, pen in chart:
        positive = np.where(curve.values > 0, curve.values, np.nan)
        panel.plot(middles(curve.ages), positive, **pen.line)
        population = curve.name._replace(method="")
        if curve.observed and not pen.is_faint and (panel, population) not in pointed:
            pointed.add((panel, population))
            shared = sum(other.name._replace(method="") == population for other in curves) > 1
            _points(chart.canvas, panel, *curve.observed, Pen(GREY) if shared else pen)
        if (curve.values == 0).any():
            chart.canvas.notes.append("A line breaks where its rate is zero.")
    for panel in chart.canvas.panels:
        panel.set_yscale("log")
        panel.yaxis.set_major_formatter(PLAIN_NUMBERS)
        panel.yaxis.set_minor_formatter(NullFormatter())
    if chart.canvas.panels[0].get_ylim()[0] < _LOWEST_RATE:
        chart.canvas.panels[0].set_ylim(_LOWEST_RATE, 2 * max(panel.dataLim.ymax for panel in chart.canvas.panels))
    return _with_age_axis(chart.canvas, "Deaths per person-year (log scale)")


def _points(canvas: Canvas, panel: Axes, ages: Grid, observed: Floats, pen: Pen) -> None:
    """Observed rates as hollow points. A rate of zero has no place on a log scale, and becomes a tick."""
    x = middles(ages)
    size = (2.6 if len(ages) > 30 else 3.6) * (1 if len(canvas.panels) == 1 else 0.7)
    look = {"color": pen.colour, "linestyle": "", "markeredgewidth": 0.5, "zorder": 2.5}
    panel.plot(x[observed > 0], observed[observed > 0], marker="o", markersize=size, fillstyle="none", **look)
    canvas.notes.insert(0, "Points are observed rates, at the middle of each age group; lines are the tables' rates.")
    without_deaths = x[observed == 0]
    if len(without_deaths):
        heights = np.full(len(without_deaths), 0.015)
        panel.plot(without_deaths, heights, marker="|", transform=panel.get_xaxis_transform(), **look)
        canvas.notes.append("Ticks along the bottom mark ages without deaths.")


def survivors(curves: Sequence[AgeCurve]) -> Canvas:
    chart = _chart(curves, "Survivors by age")
    for panel, curve, pen in chart:
        marker = "" if pen.is_faint or len(curve.ages) > 30 else "o"
        panel.plot(curve.ages, curve.values, marker=marker, markersize=2.5, clip_on=False, **pen.line)
    return _with_survivors_axis(chart.canvas, curves)


def cohort_survivors(curves: Sequence[CohortCurve]) -> Canvas:
    levels = [curve.e0 for curve in curves]
    chart = LineChart("Survivors of birth cohorts", curves, levels, [one.birth_year for one in curves], marked=True)
    for panel, curve, pen in chart:
        split = len(curve.ages)
        if curve.projected_from_age is not None:
            split = curve.projected_from_age - curve.ages[0]
            dashed: dict[str, Any] = pen.line | {"linestyle": (0, (4, 2))}
            panel.plot(curve.ages[split:], curve.survivors[split:], clip_on=False, **dashed)
            chart.canvas.notes.append("Dashed lines are projections.")
        marks: dict[str, Any] = {"marker": "" if pen.is_faint else pen.marker, "markersize": 3, "markevery": (5, 10)}
        panel.plot(curve.ages[: split + 1], curve.survivors[: split + 1], clip_on=False, **marks, **pen.line)
        if not curve.is_complete:
            chart.canvas.notes.append("A line stops where the period tables do.")
    return _with_survivors_axis(chart.canvas, curves)


def _with_survivors_axis(canvas: Canvas, curves: Sequence[AgeCurve | CohortCurve]) -> Canvas:
    canvas.panels[0].set_ylim(0, 102_000)
    canvas.panels[0].yaxis.set_major_formatter(PLAIN_NUMBERS)
    return _with_age_axis(canvas, f"Survivors of {_radix(curves)}")


def deaths(curves: Sequence[AgeCurve]) -> Canvas:
    chart = _chart(curves, "Life-table deaths by age")
    for panel, curve, pen in chart:
        yearly = curve.values[:-1] / widths(curve.ages)
        if is_single_years(curve.ages):
            panel.plot(middles(curve.ages)[:-1], yearly, **pen.line)
        else:
            panel.plot(np.repeat(curve.ages, 2)[1:-1], np.repeat(yearly, 2), **pen.line)
    chart.canvas.notes.append("The open age group is not drawn.")
    chart.canvas.panels[0].set_ylim(bottom=0)
    chart.canvas.panels[0].yaxis.set_major_formatter(PLAIN_NUMBERS)
    return _with_age_axis(chart.canvas, f"Deaths per year of age, of {_radix(curves)}")


def _radix(curves: Sequence[AgeCurve | CohortCurve]) -> str:
    return "100,000 born" if all(curve.ages[0] == 0 for curve in curves) else "100,000 at the first age"


def _chart(curves: Sequence[AgeCurve], subject: str) -> LineChart[AgeCurve]:
    chart = LineChart(subject, curves, [curve.e0 for curve in curves], [curve.period.middle for curve in curves])
    if projected := [curve.period.first for curve in curves if curve.is_projected]:
        chart.canvas.notes.append(f"Projected tables begin in {min(projected)}.")
    return chart


def _with_age_axis(canvas: Canvas, y: str) -> Canvas:
    canvas.panels[0].xaxis.set_major_locator(MultipleLocator(10 if len(canvas.panels) == 1 else 25))
    canvas.panels[0].set_xlim(left=-2)
    canvas.label_axes("Age (years)", y)
    return canvas
