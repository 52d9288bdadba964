"""Causes of death, stacked by age. Each series gets a panel, and a cause has one colour in all of them."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from lifedb.output.canvas import BLUE, GREY, LIGHT_GREY, VERMILION, Canvas, too_many, wrapped
from lifedb.output.profile_plots import in_five_year_groups, panel_titles, share_scale
from lifedb.output.series import AgeProfile, headline, in_order
from lifedb.values.ages import Floats, labels

_LegendPlace = Literal["outside upper left", "outside right center"]
_MOST_PANELS = 12
_COLOURS = (VERMILION, BLUE, "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#444444")  # Okabe and Ito's


@dataclass(frozen=True)
class CauseProfile(AgeProfile):
    """`values` are the sum over all causes. NaN is a suppressed count."""

    by_cause: Mapping[str, Floats] = field(kw_only=True)
    cautions: Sequence[str] = field(kw_only=True)


def change_by_cause(profiles: Sequence[CauseProfile]) -> Canvas:
    canvas = _stacks(profiles, as_shares=False)
    canvas.label_axes("Age group", "Contribution to the change (years)")
    canvas.subject = headline("Change in life expectancy, by age and cause", profiles)
    canvas.notes.insert(0, "Arriaga's decomposition: the bars add up to the whole change. Dots mark each age's sum.")
    return canvas


def deaths_by_cause(profiles: Sequence[CauseProfile]) -> Canvas:
    canvas = _stacks(profiles, as_shares=True)
    canvas.label_axes("Age group", "Share of the deaths")
    canvas.subject = headline("Causes of death, by age", profiles)
    return canvas


def changes_apart(profiles: Sequence[CauseProfile], width: float) -> list[Canvas]:
    """A picture for each series, all with the same scale and colours, for a page to arrange."""
    causes = _leading_causes(profiles, as_shares=False)
    canvases = [Canvas([""], width, height=1.15 * width) for _ in profiles]
    for canvas, profile in zip(canvases, profiles, strict=True):
        _draw(canvas.panels[0], profile, causes, as_shares=False, most_labels=25)
        canvas.label_axes("Age group", "Years added")
        _add_legend(canvas, profiles, causes, "outside upper left", columns=2)
    share_scale(canvases)
    return canvases


def _leading_causes(profiles: Sequence[CauseProfile], *, as_shares: bool) -> list[str]:
    """Those that fill most of the bars, as many as there are colours."""
    sizes: dict[str, float] = defaultdict(float)
    for profile in profiles:
        for cause, values in _in_bars(profile, as_shares=as_shares).items():
            sizes[cause] += float(np.nansum(np.abs(values)))
    return sorted(sizes, key=lambda cause: -sizes[cause])[: len(_COLOURS)]


def _stacks(profiles: Sequence[CauseProfile], *, as_shares: bool) -> Canvas:
    if len(profiles) > _MOST_PANELS:
        raise too_many(len(profiles), _MOST_PANELS)
    profiles = in_order(profiles)
    causes = _leading_causes(profiles, as_shares=as_shares)
    canvas = Canvas(panel_titles(profiles), share_x=len({profile.ages for profile in profiles}) == 1)
    for panel, profile in zip(canvas.panels, profiles, strict=True):
        _draw(panel, profile, causes, as_shares=as_shares, most_labels=25 if len(profiles) == 1 else 12)
    _add_legend(canvas, profiles, causes, "outside right center", columns=1)
    if any(np.isnan(profile.values).any() for profile in profiles):
        canvas.notes.append("Suppressed counts are left out.")
    return canvas


def _in_bars(profile: CauseProfile, *, as_shares: bool) -> dict[str, Floats]:
    """Each cause in the groups that get a bar."""
    grouped = {
        cause: in_five_year_groups(replace(profile, values=np.nan_to_num(values))).values
        for cause, values in profile.by_cause.items()
    }
    if not as_shares:
        return grouped
    totals = np.sum(list(grouped.values()), axis=0)
    return {cause: values / np.where(totals > 0, totals, 1) for cause, values in grouped.items()}


def _draw(panel: Axes, profile: CauseProfile, causes: Sequence[str], *, as_shares: bool, most_labels: int) -> None:
    whole = in_five_year_groups(profile)
    bars = _in_bars(profile, as_shares=as_shares)
    nothing = np.zeros(len(whole.ages))
    layers = [(bars.get(cause, nothing), colour) for cause, colour in zip(causes, _COLOURS, strict=False)]
    layers.append((sum((values for cause, values in bars.items() if cause not in causes), nothing), LIGHT_GREY))
    places = np.arange(len(whole.ages))
    top = bottom = nothing
    for values, colour in layers:
        panel.bar(places, values, bottom=np.where(values < 0, bottom, top), color=colour, linewidth=0)
        top = top + np.maximum(values, 0)
        bottom = bottom + np.minimum(values, 0)
    if as_shares:
        panel.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        panel.use_sticky_edges = False  # else the foot of a stacked bar can become the edge of the panel
        panel.plot(places, whole.values, "o", color="white", markeredgecolor="black", markersize=3, markeredgewidth=0.7)
        panel.axhline(0, color=GREY, linewidth=0.6)
    step = math.ceil(len(places) / most_labels)
    panel.set_xticks(places[::step], labels(whole.ages)[::step], rotation=90, fontsize=7.5)
    panel.margins(x=0.02)


def _add_legend(
    canvas: Canvas, profiles: Sequence[CauseProfile], causes: Sequence[str], where: _LegendPlace, columns: int
) -> None:
    entries = list(zip(causes, _COLOURS, strict=False))
    if others := {cause for profile in profiles for cause in profile.by_cause}.difference(causes):
        entries.append((others.pop() if len(others) == 1 else f"{len(others):,} more causes", LIGHT_GREY))
    legend = canvas.figure.legend(
        [Patch(color=colour) for _, colour in entries], ["-"] * len(entries), loc=where, ncols=columns, handlelength=1
    )
    # matplotlib would drop a label that starts with an underscore, so the names are set afterwards.
    for text, (cause, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(wrapped(cause, 1.35, 8))
