"""Signed values by age: gains in life expectancy, and residuals. Few series get a panel each, and many a row."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from lifedb.output.canvas import BLUE, GREY, VERMILION, Canvas, fill_cells, too_many, wrapped
from lifedb.output.series import AgeProfile, age_cells, headline, in_order, middles, varying
from lifedb.values.ages import abridged, labels, regroup

_MOST_PANELS = 12
_MOST_ROWS = 200
_MOST_BARS = 25
_OLDEST_BAR = 95
_CHANCE = 1.96
_CONTRIBUTION = "Contribution to the change (years)"


def gains(profiles: Sequence[AgeProfile]) -> Canvas:
    profiles = [in_five_year_groups(profile) for profile in in_order(profiles)]
    if len(profiles) > _MOST_PANELS:
        canvas = _rows(sorted(profiles, key=lambda profile: -profile.values.sum()), _CONTRIBUTION, "RdBu")
    else:
        canvas = Canvas(panel_titles(profiles), share_x=len({profile.ages for profile in profiles}) == 1)
        for panel, profile in zip(canvas.panels, profiles, strict=True):
            _draw_bars(panel, profile, most_labels=_MOST_BARS if len(profiles) in (1, 2, 4, 8, 10) else 12)
        canvas.label_axes("Age group", _CONTRIBUTION)
    canvas.subject = headline("Change in life expectancy at birth, by age", profiles)
    canvas.notes.append("Arriaga's decomposition: the age groups add up to the whole change.")
    return canvas


def gains_apart(profiles: Sequence[AgeProfile], width: float) -> list[Canvas]:
    """A picture for each series, all on one scale, for a page to arrange."""
    canvases = [Canvas([""], width, height=0.85 * width) for _ in profiles]
    for canvas, profile in zip(canvases, profiles, strict=True):
        _draw_bars(canvas.panels[0], in_five_year_groups(profile), _MOST_BARS)
        canvas.label_axes("Age group", "Years added")
    share_scale(canvases)
    return canvases


def share_scale(canvases: Sequence[Canvas]) -> None:
    """Give pictures of one panel each the same vertical scale."""
    limits = [limit for canvas in canvases for limit in canvas.panels[0].get_ylim()]
    for canvas in canvases:
        canvas.panels[0].set_ylim(min(limits), max(limits))


def _draw_bars(panel: Axes, profile: AgeProfile, most_labels: int) -> None:
    places = np.arange(len(profile.ages))
    panel.bar(places, profile.values, color=[BLUE if value >= 0 else VERMILION for value in profile.values])
    panel.axhline(0, color=GREY, linewidth=0.6)
    step = math.ceil(len(places) / most_labels)
    panel.set_xticks(places[::step], labels(profile.ages)[::step], rotation=90, fontsize=7.5)
    panel.margins(x=0.02)


def in_five_year_groups(profile: AgeProfile) -> AgeProfile:
    if len(profile.ages) <= _MOST_BARS:
        return profile
    coarser = tuple(age for age in abridged(profile.ages) if age <= _OLDEST_BAR)
    return replace(profile, ages=coarser, values=regroup(profile.values, profile.ages, coarser))


def residuals(profiles: Sequence[AgeProfile]) -> Canvas:
    """An age at which the table repeats the observed rate was not fitted, and would look like a perfect fit."""
    profiles = [replace(p, values=np.where(np.abs(p.values) < 1e-5, np.nan, p.values)) for p in in_order(profiles)]
    if len(profiles) > _MOST_PANELS:
        canvas = _rows(profiles, "Deviance residual", "RdBu_r")
    else:
        canvas = Canvas(panel_titles(profiles))
        for panel, profile in zip(canvas.panels, profiles, strict=True):
            x = middles(profile.ages)
            far = np.abs(profile.values) > _CHANCE
            panel.axhspan(-_CHANCE, _CHANCE, color="#eeeeee", linewidth=0, zorder=0)
            panel.axhline(0, color=GREY, linewidth=0.6)
            panel.plot(x[~far], profile.values[~far], "o", color=BLUE, markersize=2.8)
            panel.plot(x[far], profile.values[far], "D", color=VERMILION, markersize=2.8)
        canvas.label_axes("Age (years)", "Deviance residual")
        canvas.notes.append("If the curve fits, about 95% of the points lie in the band, with no pattern by age.")
    canvas.notes.append("A positive residual means more deaths than the curve expects. Only fitted ages are drawn.")
    canvas.subject = headline("Residuals of the graduation", profiles)
    return canvas


def panel_titles(profiles: Sequence[AgeProfile]) -> list[str]:
    parts = varying(profiles)
    return [": ".join(filter(None, [profile.name.label(parts), profile.remark])) for profile in profiles]


def _rows(profiles: Sequence[AgeProfile], measure: str, colours: str) -> Canvas:
    if len(profiles) > _MOST_ROWS:
        raise too_many(len(profiles), _MOST_ROWS)
    canvas = Canvas([""], height=1.6 + 0.125 * len(profiles))
    (panel,) = canvas.panels
    boxes = np.concatenate([age_cells(one.ages, row - 0.5, row + 0.5) for row, one in enumerate(profiles)])
    values = np.concatenate([profile.values for profile in profiles])
    # A few extreme cells would wash out all the others.
    scale = CenteredNorm(0, float(np.quantile(np.abs(np.nan_to_num(values)), 0.99)) or 1)
    cells = fill_cells(panel, boxes, values, scale, colours)
    names = [wrapped(title, 3.2, 7, lines=1) for title in panel_titles(profiles)]
    panel.set_yticks(range(len(profiles)), names, fontsize=7)
    panel.set_ylim(len(profiles) - 0.5, -0.5)
    canvas.colour_scale(cells, measure, extend="both")
    canvas.label_axes("Age (years)", "")
    return canvas
