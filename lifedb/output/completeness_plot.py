"""The growth balance diagram, by which demographers judge an estimate of completeness."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from lifedb.output.canvas import BLUE, GREY, VERMILION, Canvas
from lifedb.output.series import Name, headline, in_order, varying
from lifedb.values.ages import Floats, Grid, Mask

MOST_PANELS = 24
_PER_THOUSAND = 1000
_LABEL_SPACING = 0.05  # of the horizontal range


@dataclass(frozen=True)
class Balance:
    """A point for each age, and the line through those that are `fitted`. Its slope is NaN if they do not rise."""

    name: Name
    ages: Grid
    fitted: Mask
    death_rates: Floats
    residual_rates: Floats
    intercept: float
    slope: float
    estimates: Mapping[str, float]  # of completeness, by method


def completeness(balances: Sequence[Balance]) -> Canvas:
    balances = in_order(balances)
    parts = varying(balances)
    canvas = Canvas([balance.name.label(parts) for balance in balances])
    for panel, balance in zip(canvas.panels, balances, strict=True):
        _draw(panel, balance, _LABEL_SPACING * min(len(balances), 2))
    canvas.label_axes("Registered death rate", "Death rate implied by the censuses")
    canvas.subject = headline("Completeness of death registration", balances)
    canvas.notes.append(
        "Generalised growth balance. Each point is the rate above an age, per 1,000, and the filled ones are fitted. "
        "Completeness is 1 over the slope of the solid line; the dashed one is complete registration. Points off the "
        "line at young ages suggest migration, and at old ages misstated ages."
    )
    return canvas


def _draw(panel: Axes, balance: Balance, label_spacing: float) -> None:
    x, y = _PER_THOUSAND * balance.death_rates, _PER_THOUSAND * balance.residual_rates
    fitted = balance.fitted
    span = np.array([0, np.max(x, where=np.isfinite(x), initial=0)])
    panel.plot(x[fitted], y[fitted], "o", color=BLUE, markersize=4, zorder=3)
    panel.plot(x[~fitted], y[~fitted], "o", color=GREY, markerfacecolor="white", markersize=3.5, markeredgewidth=0.7)
    used = np.asarray(balance.ages)[fitted]
    lines = [f"Ages {used[0]} to {used[-1]}"]
    if math.isfinite(balance.slope):
        intercept = _PER_THOUSAND * balance.intercept
        panel.plot(span, intercept + balance.slope * span, color=VERMILION, zorder=1)
        panel.plot(span, intercept + span, "--", color=GREY, linewidth=0.8, zorder=1)
        lines += [f"{fit.upper()} {value:.0%}" for fit, value in balance.estimates.items() if math.isfinite(value)]
    else:
        lines.append("The points do not rise")
    panel.text(0.03, 0.97, "\n".join(lines), transform=panel.transAxes, va="top", fontsize=8, linespacing=1.4)

    labelled_at = math.inf
    for age, point in reversed(list(zip(balance.ages, zip(x, y, strict=True), strict=True))):
        if labelled_at - point[0] > label_spacing * span[1]:
            panel.annotate(str(age), point, (-3, 3), textcoords="offset points", ha="right", fontsize=7, color=GREY)
            labelled_at = point[0]
