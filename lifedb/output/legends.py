"""Telling lines apart: by a legend while they are few, and beyond that by a scale of years or by their extremes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from lifedb.output.canvas import COLOURS, LIGHT_GREY, PAGE_WIDTH, Canvas, wrapped
from lifedb.output.series import SEX_NAMES, NamedSeries, grouped, headline, in_order, panel_parts, varying
from lifedb.values.keys import SEXES

# Past the first seven, colours of Paul Tol's muted scheme. Those lines also differ in dashes or marker.
_COLOURS = (*COLOURS, "#332288", "#999933", "#882255", "#44AA99", "#888888", "#AA4499", "#117733")
_MOST_NAMED = len(_COLOURS)
_DASHES = ("-", (0, (5, 1.2)), (0, (1.2, 1)), (0, (5, 1, 1, 1)))
_MARKERS = "os^Dv<>PXphd*H"
_YEAR_COLOURS = ListedColormap(colormaps["viridis_r"]([i / 255 for i in range(20, 256)]))  # less its palest yellow


@dataclass(frozen=True)
class Pen:
    colour: Any
    dashes: Any = "-"
    marker: str = "o"
    is_faint: bool = False  # one of a crowd: a thin line, without points or limits

    @property
    def line(self) -> dict[str, Any]:
        width, layer = (0.6, 2) if self.is_faint else (1.3, 3)
        return {"color": self.colour, "linestyle": self.dashes, "linewidth": width, "zorder": layer}


_EXTREME_PENS = {
    "lowest": Pen(COLOURS[0], marker=_MARKERS[0]),
    "highest": Pen(COLOURS[1], marker=_MARKERS[1]),
    "median": Pen(COLOURS[2], marker=_MARKERS[2]),
}


class LineChart(Generic[NamedSeries]):
    """Iterating gives each series with its panel and pen.

    `levels` are the life expectancies by which a crowd's extremes are picked, and `years` those by which it
    is coloured. With `marked`, lines differ by marker, which leaves dashes free to mean something else.
    """

    def __init__(
        self,
        subject: str,
        series: Sequence[NamedSeries],
        levels: Sequence[float],
        years: Sequence[float] = (),
        *,
        marked: bool = False,
        width: float = PAGE_WIDTH,
    ) -> None:
        self._levels = {one.name: level for one, level in zip(series, levels, strict=True)}
        self._years = {one.name: year for one, year in zip(series, years, strict=False)}
        self._marked = marked
        split = panel_parts(series, len(COLOURS))
        self._parts = [part for part in varying(series) if part not in split]
        self._panels = grouped(in_order(series), split)
        self._labels = list(grouped(in_order(series), self._parts))
        self.canvas = Canvas(list(self._panels), width)
        self.canvas.subject = headline(subject, series)
        self.most_in_panel = max(map(len, self._panels.values()))
        self._scale: ScalarMappable | None = None
        if len(self._labels) > len(COLOURS) and len(set(years)) > len(COLOURS):
            self._scale = ScalarMappable(Normalize(min(years), max(years)), _YEAR_COLOURS)

    def __iter__(self) -> Iterator[tuple[Axes, NamedSeries, Pen]]:
        for panel, members in zip(self.canvas.panels, self._panels.values(), strict=True):
            if self._scale:
                colours = self._scale.to_rgba(np.array([self._years[one.name] for one in members]))
                pens = [Pen(colour, is_faint=True) for colour in colours]
            elif len(self._labels) > _MOST_NAMED:
                pens = self._extremes(panel, members)
            else:
                pens = [self._pen(one.name.label(self._parts)) for one in members]
            yield from ((panel, one, pen) for one, pen in zip(members, pens, strict=True))
        if self._scale:
            if self._parts != ["period"]:
                self.canvas.notes.append("Colour shows the year alone, so places or methods are not told apart.")
            ticks = MaxNLocator(integer=True, steps=[1, 2, 5, 10])
            self.canvas.colour_scale(self._scale, "Year", ticks=ticks)
        elif 1 < len(self._labels) <= _MOST_NAMED:
            self._legend()

    def _pen(self, label: str) -> Pen:
        index = self._labels.index(label)
        if self._parts == ["sex"]:  # the same colour in every picture
            index = [SEX_NAMES[sex] for sex in SEXES].index(label.lower())
        elif len(self._labels) == 1:
            index = 1
        if len(self._labels) == 1:
            return Pen(_COLOURS[index])
        # A few lines each get their own dashes, for print in grey. Many change dashes once the main colours run out.
        dashes = _DASHES[index if len(self._labels) <= len(_DASHES) else index // len(COLOURS)]
        return Pen(_COLOURS[index], "-" if self._marked else dashes, _MARKERS[index])

    def _sample(self, pen: Pen) -> Line2D:
        return Line2D([], [], marker=pen.marker if self._marked else "", markersize=3.5, **pen.line)

    def _legend(self) -> None:
        """In a corner that the lines leave free, or else at the side."""
        samples = [self._sample(self._pen(label)) for label in self._labels]
        alone = len(self.canvas.panels) == 1
        if len(samples) <= 4 and (alone or max(map(len, self._labels)) <= 12):
            legend = self.canvas.panels[0].legend(samples, ["x"] * len(samples))
        else:
            legend = self.canvas.figure.legend(samples, ["x"] * len(samples), loc="outside right center")
        # Set afterwards, since matplotlib drops an entry whose label starts with an underscore.
        for text, label in zip(legend.get_texts(), self._labels, strict=True):
            text.set_text(wrapped(label, 2.6 if legend.axes else 1.5))

    def _extremes(self, panel: Axes, members: Sequence[NamedSeries]) -> list[Pen]:
        """A pen for each of a crowd: grey, but for the highest, the median and the lowest, which a legend names."""
        ranked = sorted((one.name for one in members), key=lambda name: -np.nan_to_num(self._levels[name]))
        picks = {ranked[len(ranked) // 2]: "median", ranked[-1]: "lowest", ranked[0]: "highest"}
        pens = {name: _EXTREME_PENS[picks[name]] for name in ranked if name in picks}
        others = Pen(LIGHT_GREY, marker="", is_faint=True)
        labels = [f"{name.label(self._parts)} ({picks[name]})" for name in pens]
        samples = [self._sample(pen) for pen in pens.values()]
        if len(members) > len(pens):
            labels.append(f"{len(members) - len(pens)} more")
            samples.append(self._sample(others))
        legend = panel.legend(samples, ["x"] * len(labels), fontsize=7, frameon=True, edgecolor="none")
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(wrapped(label, 2 if len(self._panels) < 3 else 1.4, 7))
        self.canvas.notes.append("Named: the highest, median and lowest in their latest life expectancy.")
        return [pens.get(one.name, others) for one in members]
