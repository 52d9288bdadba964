"""The look that all pictures share, their panels, and how they are saved."""

import io
import logging
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import font_manager, style
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from lifedb.output.text import visible
from lifedb.values.ages import Floats
from lifedb.values.errors import LifedbError

PAGE_WIDTH = 7.0  # inches: two columns of a journal
MOST_PANELS = 64
GREY = "#555555"
LIGHT_GREY = "#c4c4c4"
# Okabe and Ito (2008), Color Universal Design; without the yellow, which is faint on white.
VERMILION = "#D55E00"
BLUE = "#0072B2"
COLOURS = (VERMILION, BLUE, "#222222", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
PLAIN_NUMBERS = FuncFormatter(lambda value, _: f"{value:,.10f}".rstrip("0").rstrip("."))
_WIDER_FONTS = ("Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic", "WenQuanYi Zen Hei")
_NO_DATES: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_STYLE = {
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "figure.labelsize": 8.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "svg.fonttype": "none",  # text stays text, in SVG and in PDF
    "pdf.fonttype": 42,
    "svg.hashsalt": "lifedb",
}
_MISSING_LETTERS = "No installed font has some letters of a name. Only SVG keeps them."
_log = logging.getLogger("lifedb")


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save within this. The caller's own matplotlib settings are set aside, and put back."""
    installed = set(font_manager.get_font_names())
    fonts = ["DejaVu Sans", *(name for name in _WIDER_FONTS if name in installed), "sans-serif"]
    with style.context(["default", _STYLE | {"font.family": fonts}]), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing|Matplotlib currently does not support")
        yield
    messages = [str(warning.message) for warning in caught]
    for message in dict.fromkeys(_MISSING_LETTERS if "Glyph" in message else message for message in messages):
        _log.warning(message)


def wrapped(text: str, inches: float, points: float = 8.5, lines: int = 3) -> str:
    """Text broken into lines that fit a width at a size of type, and cut short after so many lines."""
    return textwrap.fill(visible(text), max(int(inches * 122 / points), 8), max_lines=lines, placeholder="\u2026")


def _columns_for(panels: int) -> int:
    if panels <= 3:
        return panels
    if panels in (4, 8, 10):
        return 2
    if panels <= 12:
        return 3
    return 4 if panels <= 24 else 6


def _height_for(panels: int, rows: int, width: float) -> float:
    if panels == 1:
        return 0.6 * width + 0.2
    return 3.6 if rows == 1 else 1.2 + 1.9 * rows


class Canvas:
    """Panels with the same scales, under a title and above a note."""

    def __init__(
        self, titles: Sequence[str], width: float = PAGE_WIDTH, height: float | None = None, *, share_x: bool = True
    ) -> None:
        count = len(titles)
        if count > MOST_PANELS:
            raise too_many(count, MOST_PANELS)
        columns = _columns_for(count)
        rows = math.ceil(count / columns)
        self._width = max(width, 1.9 * columns)
        height = height or _height_for(count, rows, width)
        self.figure = Figure(figsize=(self._width, height), layout="constrained")
        grid = self.figure.subplots(rows, columns, sharex=share_x, sharey=True, squeeze=False)
        self.panels: list[Axes] = list(grid.flat[:count])
        self._lowest = self.panels[-columns:]
        self._leftmost = self.panels[::columns]
        self.notes: list[str] = []
        self.subject = ""
        for spare in grid.flat[count:]:
            spare.remove()
        for panel in self._lowest:
            panel.tick_params(labelbottom=True)
        for panel, title in zip(self.panels, titles, strict=True):
            panel.set_title(wrapped(title, (self._width - 1.8) / columns))

    def label_axes(self, x: str, y: str) -> None:
        for panel in self._lowest:
            panel.set_xlabel(x)
        if len(self._leftmost) == 1:
            self.panels[0].set_ylabel(y)
        else:
            self.figure.supylabel(y)

    def colour_scale(self, colours: ScalarMappable, label: str, **more: Any) -> Colorbar:
        shrink = min(1, 4.5 / self.figure.get_figheight())
        return self.figure.colorbar(colours, ax=self.panels, label=label, shrink=shrink, aspect=30, pad=0.02, **more)

    def finish(self, title: str | None, caption: str = "") -> None:
        """Add the title and the notes. A title of None is the picture's own subject, and an empty one is left out."""
        if title is None:
            title = self.subject
        if title:
            text = wrapped(title, self._width * 0.92, 10)
            self.figure.suptitle(text, x=0.01, ha="left", fontsize=10, fontweight="bold")
        if note := " ".join(filter(None, [*dict.fromkeys(self.notes), caption])):
            self.figure.supxlabel(wrapped(note, self._width * 1.04, 7, 40), x=0.01, ha="left", fontsize=7, color=GREY)

    def save(self, path: Path, format_: str, dpi: int) -> None:
        self.figure.savefig(path, format=format_, dpi=dpi, metadata=_NO_DATES[format_])

    def inline_svg(self) -> str:
        """The picture as an element of a page, as wide as its surroundings. matplotlib escapes its text."""
        out = io.StringIO()
        self.figure.savefig(out, format="svg")
        width, height = self.figure.get_size_inches() * 72
        body = out.getvalue().split("</defs>", 1)[1]  # past the metadata and a page-wide style
        body = re.sub(r'<g id="\w+_\d+"', "<g", body)  # several pictures would repeat these ids
        return f'<svg viewBox="0 0 {width:g} {height:g}" stroke-linejoin="round">{body}'


def fill_cells(panel: Axes, corners: Any, values: Floats, scale: Normalize, colours: str) -> PolyCollection:
    """Rectangles, not a mesh, since every table may have its own age groups."""
    cells = PolyCollection(corners, array=values, norm=scale, cmap=colours, antialiased=False, linewidth=0)
    panel.add_collection(cells)
    panel.margins(0)
    panel.grid(False)
    return cells


def too_many(count: int, most: int) -> LifedbError:
    return LifedbError(
        f"That is {count:,} series, and this picture holds {most}. Narrow them with --place, --sex and --period."
    )
