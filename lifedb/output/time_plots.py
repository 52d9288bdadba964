"""Life expectancy, and death rates, through time."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator, NullFormatter

from lifedb.output.canvas import LIGHT_GREY, PAGE_WIDTH, PLAIN_NUMBERS, Canvas, fill_cells
from lifedb.output.legends import LineChart, Pen
from lifedb.output.series import AgeCurve, Estimate, Trend, age_cells, grouped, headline, in_order, varying
from lifedb.values.ages import Floats

_MOST_BANDS = 4
_MOST_MARKED = 35  # estimates in a run


def trend(trends: Sequence[Trend], width: float = PAGE_WIDTH) -> Canvas:
    latest = [max(one.estimates, key=lambda e: (not e.is_projected, e.period.last)).e0 for one in trends]
    chart = LineChart("Life expectancy at birth", trends, latest, marked=True, width=width)
    years = [estimate.period.middle for one in trends for estimate in one.estimates]
    with_limits = chart.most_in_panel <= _MOST_BANDS
    for panel, one, pen in chart:
        _draw_trend(chart.canvas, panel, sorted(one.estimates), pen, with_limits)
    if not with_limits and any(math.isfinite(estimate.lower) for one in trends for estimate in one.estimates):
        chart.canvas.notes.append(f"Intervals are drawn only for up to {_MOST_BANDS} lines in a panel.")
    _year_axis(chart.canvas, width)
    if max(years) - min(years) < 2:
        chart.canvas.panels[0].set_xlim(min(years) - 1.2, max(years) + 1.2)
    chart.canvas.label_axes("Year", "Life expectancy at birth (years)")
    return chart.canvas


def _draw_trend(canvas: Canvas, panel: Axes, estimates: Sequence[Estimate], pen: Pen, with_limits: bool) -> None:
    drawn: list[Estimate] = []
    for run in _runs(estimates):
        before = next((earlier for earlier in reversed(drawn) if not _are_rival_projections(earlier, run[0])), None)
        x = [estimate.period.middle for estimate in run]
        e0, lower, upper = np.array([(estimate.e0, estimate.lower, estimate.upper) for estimate in run]).T
        is_projected = run[0].is_projected
        look: dict[str, Any] = pen.line | {"linestyle": (0, (4, 2)) if is_projected else "-"}
        if before:
            link = look if is_projected else look | {"linestyle": (0, (1, 2)), "linewidth": 0.8}
            panel.plot([before.period.middle, x[0]], [before.e0, e0[0]], **link)
        # A marker on every so many, so that lines differ in more than colour.
        every = math.ceil(len(run) / 8) if len(run) > _MOST_MARKED else 1
        marker = "o" if pen.is_faint else pen.marker
        marker = marker if len(run) == 1 or not (pen.is_faint or is_projected) else ""
        face = "white" if is_projected else pen.colour
        panel.plot(x, e0, marker=marker, markersize=3, markevery=every, markerfacecolor=face, **look)
        if with_limits:
            _draw_limits(panel, x, lower, upper, pen)
        canvas.notes += [
            note
            for note, applies in (
                ("Bands and bars are 95% intervals.", np.isfinite(lower).any() and with_limits),
                ("A hollow point is a projection.", is_projected and len(run) == 1),
                ("Dashed lines are projections.", is_projected and len(run) > 1),
                ("Dotted lines cross years without a table.", before and not is_projected),
                ("A period of several years stands at its middle.", any(e.period.years > 1 for e in run)),
            )
            if applies
        ]
        drawn.append(run[-1])


def _are_rival_projections(a: Estimate, b: Estimate) -> bool:
    return a.is_projected and b.is_projected and a.method != b.method


def _are_on_one_line(a: Estimate, b: Estimate) -> bool:
    if a.is_projected != b.is_projected:
        return False
    return a.method == b.method if a.is_projected else b.period.first <= a.period.last + 1


def _runs(estimates: Sequence[Estimate]) -> Iterator[Sequence[Estimate]]:
    """The estimates cut into stretches of line: at a missing year, and where projections start."""
    breaks = [i for i, (a, b) in enumerate(pairwise(estimates), 1) if not _are_on_one_line(a, b)]
    return (estimates[start:end] for start, end in pairwise([0, *breaks, len(estimates)]))


def _draw_limits(panel: Axes, x: Sequence[float], lower: Floats, upper: Floats, pen: Pen) -> None:
    panel.fill_between(x, lower, upper, color=pen.colour, alpha=0.18, linewidth=0)
    known = np.pad(np.isfinite(lower), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a band needs two neighbours
    if alone.any():
        panel.vlines(np.asarray(x)[alone], lower[alone], upper[alone], color=pen.colour, linewidth=0.9)


def _year_axis(canvas: Canvas, width: float = PAGE_WIDTH) -> None:
    ticks = 9 if len(canvas.panels) == 1 and width >= PAGE_WIDTH else 4
    canvas.panels[0].xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def surface(curves: Sequence[AgeCurve]) -> Canvas:
    """A cell for each age group and period. Where periods overlap, the shorter lies on top."""
    series = grouped(in_order(curves), [part for part in varying(curves) if part != "period"])
    canvas = Canvas(list(series))
    rates = np.concatenate([curve.values for curve in curves])
    scale = LogNorm(rates[rates > 0].min(), min(rates.max(), max(1, rates[rates > 0].min() * 10)))
    for panel, members in zip(canvas.panels, series.values(), strict=True):
        members.sort(key=lambda curve: -curve.period.years)
        starts = {(curve.period.first, curve.period.years) for curve in members}
        boxes = []
        for curve in members:
            first = curve.period.first
            years = curve.period.years
            rolls = years > 1 and bool({(first - 1, years), (first + 1, years)} & starts)
            reach = 0.5 if rolls else years / 2
            boxes.append(age_cells(curve.ages, curve.period.middle - reach, curve.period.middle + reach)[..., ::-1])
        values = np.concatenate([curve.values for curve in members])
        cells = fill_cells(panel, np.concatenate(boxes), values, scale, "viridis")
        cells.set(cmap=cells.cmap.with_extremes(bad=LIGHT_GREY), rasterized=True)
        if projected := [curve.period.first for curve in members if curve.is_projected]:
            panel.axvline(min(projected) - 0.5, color="white", linestyle="--", linewidth=1)
            canvas.notes.append(f"Projected tables begin in {min(projected)}.")
    extend = "max" if rates.max() > (scale.vmax or 0) else "neither"
    bar = canvas.colour_scale(cells, "Deaths per person-year (log scale)", format=PLAIN_NUMBERS, extend=extend)
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    if (rates == 0).any():
        canvas.notes.append("Grey: a rate of zero.")
    canvas.notes.append("White: no table at that age and time.")
    canvas.subject = headline("Death rates by age and year", curves)
    _year_axis(canvas)
    canvas.label_axes("Year", "Age (years)")
    return canvas
