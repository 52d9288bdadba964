"""Exports, pictures and reports."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, TextIO, Unpack

from lifedb.api.base import Connected
from lifedb.values.selection import Selection, SelectionKeywords, Texts, texts

if TYPE_CHECKING:
    from lifedb.actions.show.export import Exported


class Publishing(Connected):
    def export(
        self,
        output: str | Path | TextIO,
        *,
        view: str = "life_tables",
        method: str | None = None,
        format: str | None = None,
        **choice: Unpack[SelectionKeywords],
    ) -> Exported:
        """Write a view's chosen rows as csv, xlsx, parquet, hmd or json; by default as the name's ending says.

        `output` may also be an open text stream, for CSV or JSON. Gives the number of rows, and the files.
        """
        from lifedb.actions.show.export import export

        target = Path(output) if isinstance(output, str | os.PathLike) else output
        with self._using() as session:
            return export(session, target, Selection.of(**choice), view, method, format)

    def plot(
        self,
        kind: str,
        output: str | Path,
        *,
        method: Texts = None,
        from_period: str | int | None = None,
        to_period: str | int | None = None,
        title: str | None = None,
        caption: str | None = None,
        dpi: int = 300,
        **choice: Unpack[SelectionKeywords],
    ) -> None:
        """Draw rates, survivors, deaths, trend, gains, surface or residuals, as PNG, SVG or PDF.

        `method` takes one or several. The two periods are for gains; by default the first and the last.
        """
        from lifedb.actions.show.plot import Request, plot

        request = Request(Selection.of(**choice), texts(method), from_period, to_period)
        with self._using() as session:
            plot(session, kind, Path(output), request, title, caption, dpi)

    def report(self, output: str | Path, *, method: str | None = None, **choice: Unpack[SelectionKeywords]) -> None:
        """Write one self-contained HTML page about one place."""
        from lifedb.actions.show.report import report

        with self._using() as session:
            report(session, Path(output), Selection.of(**choice), method)
