"""Death rates, survivors and deaths by age."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator, NullFormatter

from lifedb.output.canvas import GREY, PLAIN_NUMBERS, Canvas
from lifedb.output.lines import LineChart, Pen
from lifedb.output.series import Curve, varying
from lifedb.values.ages import Floats, Grid, is_single_years, widths

_LONGEST_OPEN_LIFE = 10  # years; a chance low rate must not throw the last point far to the right


def rates(curves: Sequence[Curve]) -> Canvas:
    chart = _chart(curves, "Death rates by age")
    pointed = set()
    for panel, curve, pen in chart:
        positive = np.where(curve.values > 0, curve.values, np.nan)
        panel.plot(_middles(curve.ages, curve.values), positive, **pen.line)
        population = (panel, curve.name._replace(method=""))
        if curve.observed and not pen.is_faint and population not in pointed:
            pointed.add(population)
            rivals = [other for other in curves if other.name._replace(method="") == population[1]]
            shared = len(rivals) > 1 and varying(rivals) == ["method"]
            _points(chart.canvas, panel, *curve.observed, Pen(GREY) if shared else pen)
        if (curve.values == 0).any():
            chart.canvas.notes.append("A line breaks where its rate is zero.")
    for panel in chart.canvas.panels:
        panel.set_yscale("log")
        panel.yaxis.set_major_formatter(PLAIN_NUMBERS)
        panel.yaxis.set_minor_formatter(NullFormatter())
    return _with_age_axis(chart.canvas, "Deaths per person-year (log scale)")


def _points(canvas: Canvas, panel: Axes, ages: Grid, observed: Floats, pen: Pen) -> None:
    middles, size = _middles(ages, observed), 2.6 if len(ages) > 30 else 3.6
    look = {"color": pen.colour, "linestyle": "", "markeredgewidth": 0.6, "zorder": 2.5}
    panel.plot(
        middles[observed > 0], observed[observed > 0], marker=pen.marker, markersize=size, fillstyle="none", **look
    )
    canvas.notes.insert(0, "Points are observed rates, at the middle of each age group; lines are the tables' rates.")
    if len(none := middles[observed == 0]):
        panel.plot(none, np.full(len(none), 0.015), marker="|", transform=panel.get_xaxis_transform(), **look)
        canvas.notes.append("Ticks along the bottom mark ages without deaths.")


def _middles(ages: Grid, mx: Floats) -> Floats:
    """The open group stands at its mean age at death."""
    last = 1 / np.fmax(mx[-1], 1 / _LONGEST_OPEN_LIFE)
    return np.asarray(ages) + np.append(widths(ages) / 2, last)


def survivors(curves: Sequence[Curve]) -> Canvas:
    chart = _chart(curves, "Survivors by age")
    for panel, curve, pen in chart:
        marker = "" if pen.is_faint or len(curve.ages) > 30 else pen.marker
        panel.plot(curve.ages, curve.values, marker=marker, markersize=2.5, clip_on=False, **pen.line)
    chart.canvas.panels[0].set_ylim(0, 102_000)
    chart.canvas.panels[0].yaxis.set_major_formatter(PLAIN_NUMBERS)
    return _with_age_axis(chart.canvas, f"Survivors of {_radix(curves)}")


def deaths(curves: Sequence[Curve]) -> Canvas:
    chart = _chart(curves, "Life-table deaths by age")
    for panel, curve, pen in chart:
        yearly = curve.values[:-1] / widths(curve.ages)
        if is_single_years(curve.ages):
            panel.plot(_middles(curve.ages, curve.values)[:-1], yearly, **pen.line)
        else:
            panel.plot(np.repeat(curve.ages, 2)[1:-1], np.repeat(yearly, 2), **pen.line)
    chart.canvas.notes.append("The open age group is not drawn.")
    chart.canvas.panels[0].set_ylim(bottom=0)
    chart.canvas.panels[0].yaxis.set_major_formatter(PLAIN_NUMBERS)
    return _with_age_axis(chart.canvas, f"Deaths per year of age, of {_radix(curves)}")


def _radix(curves: Sequence[Curve]) -> str:
    return "100,000 born" if all(curve.ages[0] == 0 for curve in curves) else "100,000 at the first age"


def _chart(curves: Sequence[Curve], subject: str) -> LineChart[Curve]:
    chart = LineChart(curves, [curve.e0 for curve in curves], [curve.period.middle for curve in curves])
    chart.canvas.subject = ": ".join(filter(None, [subject, chart.words]))
    if projected := [curve.period.first for curve in curves if curve.is_projected]:
        chart.canvas.notes.append(f"Projected tables begin in {min(projected)}.")
    return chart


def _with_age_axis(canvas: Canvas, y: str) -> Canvas:
    canvas.panels[0].xaxis.set_major_locator(MultipleLocator(10 if len(canvas.panels) == 1 else 20))
    canvas.panels[0].set_xlim(left=-2)
    canvas.label_axes("Age (years)", y)
    return canvas
