"""Reading what is stored."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Unpack

from lifedb.actions.show import stored_tables
from lifedb.api.base import Connected
from lifedb.store.views import overviews, queries
from lifedb.values.results import Rows
from lifedb.values.selection import Selection, SelectionKeywords

if TYPE_CHECKING:
    import pandas as pd


class Inspecting(Connected):
    @contextmanager
    def stream(self, sql: str, parameters: queries.Parameters = None) -> Iterator[Rows]:
        """Run one read-only statement, and read its rows as they arrive. Placeholders are `%s`."""
        with self._using() as session, queries.stream(session.connection, sql, parameters) as rows:
            yield rows

    def query(self, sql: str, parameters: queries.Parameters = None) -> pd.DataFrame:
        """The result of one read-only statement."""
        with self.stream(sql, parameters) as rows:
            return rows.to_frame()

    def rows(self, sql: str, parameters: queries.Parameters = None) -> list[tuple[Any, ...]]:
        """The same as tuples."""
        with self.stream(sql, parameters) as rows:
            return [tuple(row) for row in rows.rows]

    def show(
        self, method: str | None = None, version: int | None = None, **choice: Unpack[SelectionKeywords]
    ) -> pd.DataFrame:
        """The chosen tables by age: the preferred ones, or those of a method, or a version."""
        with self._using() as session:
            return stored_tables.tables(session, Selection.of(**choice), method, version).to_frame()

    def summaries(self, method: str | None = None, **choice: Unpack[SelectionKeywords]) -> pd.DataFrame:
        """The headline figures of the chosen tables."""
        with self._using() as session:
            return stored_tables.summaries(session, Selection.of(**choice), method).to_frame()

    def diff(
        self,
        method: str | None = None,
        from_version: int | None = None,
        to_version: int | None = None,
        **choice: Unpack[SelectionKeywords],
    ) -> pd.DataFrame:
        """Two versions of the chosen tables by age, by default the last two. `attrs["causes"]` says why they differ."""
        with self._using() as session:
            rows, causes = stored_tables.diff(session, Selection.of(**choice), method, from_version, to_version)
        frame = rows.to_frame()
        frame.attrs["causes"] = causes
        return frame

    def status(self, **choice: Unpack[SelectionKeywords]) -> pd.DataFrame:
        """For each dataset, what is stored, stale or skipped."""
        with self._using() as session:
            return overviews.status(session.connection, Selection.of(**choice)).to_frame()

    def runs(self, limit: int | None = None, **choice: Unpack[SelectionKeywords]) -> pd.DataFrame:
        """The history of computing, newest first."""
        with self._using() as session:
            return overviews.runs(session.connection, Selection.of(**choice), limit).to_frame()

    def check(self, **choice: Unpack[SelectionKeywords]) -> pd.DataFrame:
        """Indicators of the quality of the chosen counts. `is_problem` marks the doubtful ones."""
        from lifedb.actions.show.check import check

        with self._using() as session:
            return check(session, Selection.of(**choice)).to_frame()

    def standards(self) -> pd.DataFrame:
        """The stored standards."""
        with self._using() as session:
            return overviews.standards(session.connection).to_frame()
