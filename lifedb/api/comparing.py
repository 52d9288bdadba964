"""Comparing periods."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lifedb.api.base import Connected
from lifedb.values.keys import Period
from lifedb.values.selection import Selection, Texts

if TYPE_CHECKING:
    import pandas as pd


class Comparing(Connected):
    def compare(
        self,
        from_period: str | int,
        to_period: str | int,
        *,
        method: str | None = None,
        dataset: Texts = None,
        place: Texts = None,
        sex: Texts = None,
    ) -> pd.DataFrame:
        """Two periods of each chosen series by age, in the columns of the view `period_comparisons`."""
        from lifedb.actions.show.compare import compare

        selection, start, end = Selection.of(dataset, place, sex), Period.parse(from_period), Period.parse(to_period)
        with self._using() as session:
            return compare(session, selection, start, end, method).to_frame()
