"""Two periods of the same series: how life expectancy changed, and at which ages."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from lifedb.actions.session import Session
from lifedb.actions.show.stored_tables import no_table
from lifedb.store.locks import reading
from lifedb.store.views.comparisons import compare_tables
from lifedb.store.views.for_output import records
from lifedb.values.ages import labels
from lifedb.values.errors import NotFound, WrongCall
from lifedb.values.keys import Period
from lifedb.values.results import Rows
from lifedb.values.selection import PeriodPattern, Selection

Row = Mapping[str, Any]
_series = itemgetter("dataset", "place", "country", "sex")
_MOST_BANDS = 25
_BAND_STARTS = frozenset((1, *range(0, 101, 5)))
_MAIN_BANDS = 3
_log = logging.getLogger("lifedb")


class Band(NamedTuple):
    """One age group of a comparison, or several single years together."""

    age_group: str
    from_qx: float
    to_qx: float
    qx_ratio: float | None
    contribution: float


@dataclass(frozen=True)
class Change:
    """One series' comparison in brief. `first` is its row at the first shared age, which the bands sum to."""

    first: Row
    bands: list[Band]

    @property
    def main_bands(self) -> list[Band]:
        """Those that moved life expectancy most, in either direction."""
        moved = [band for band in self.bands if band.contribution]
        return sorted(moved, key=lambda band: -abs(band.contribution))[:_MAIN_BANDS]


def compare(session: Session, selection: Selection, start: Period, end: Period, line: str | None) -> Rows:
    """Every shared age of each chosen series that has a table in both periods: the preferred one, or `line`'s."""
    if selection.periods:
        raise WrongCall("compare takes its periods from --from and --to, so leave --period out.")
    if start == end:
        raise WrongCall(f"--from and --to are both {start}. For two versions of one table, use `lifedb diff`.")
    with reading(session.connection):
        before, after = (_tables(session, selection, period, line) for period in (start, end))
        pairs = [(table, after[series]) for series, table in before.items() if series in after]
        if not pairs:
            raise NotFound(f"No chosen place and sex has a table in both {start} and {end}.")
        rows = compare_tables(session.connection, *([pair[side]["table_id"] for pair in pairs] for side in (0, 1)))
    compared = {row["from_table_id"] for row in rows.to_dicts()}
    if not compared:
        raise NotFound(f"The tables of {start} and {end} have no age in common.")
    if left_out := len(before.keys() | after.keys()) - len(compared):
        _log.warning("Left out %s series without a table on shared ages in both periods.", left_out)
    if any(table["is_stale"] for pair in pairs for table in pair):
        _log.warning("Some of these tables are stale: run `lifedb refresh`.")
    return rows


def _tables(session: Session, selection: Selection, period: Period, line: str | None) -> dict[Any, Row]:
    def stored(within: Selection) -> list[dict[str, Any]]:
        view = "summaries_by_method" if line else "summaries"
        return records(session.connection, view, within, method=line)

    in_period = replace(selection, periods=(PeriodPattern(*period, is_range=False),))
    if found := stored(in_period):
        return {_series(table): table for table in found}
    periods = [str(one) for one in sorted({Period(row["first_year"], row["last_year"]) for row in stored(selection)})]
    listed = ", ".join(periods if len(periods) <= 8 else [*periods[:4], "...", *periods[-3:]])
    raise NotFound(
        f"{period}: {no_table(session, in_period, line)}" + f" There are tables for {listed}." * bool(periods)
    )


def changes(rows: Rows) -> Iterator[Change]:
    for _, grouped in groupby(rows.to_dicts(), itemgetter("from_table_id")):
        ages = list(grouped)
        yield Change(ages[0], _bands(ages))


def _bands(ages: Sequence[Row]) -> list[Band]:
    """Too many groups to read are merged into 0, 1-4, 5-9 and so on. Contributions add, and survival multiplies."""
    starts = [i for i, row in enumerate(ages) if len(ages) <= _MOST_BANDS or i == 0 or row["age"] in _BAND_STARTS]
    bands = []
    for label, (start, end) in zip(
        labels(tuple(ages[i]["age"] for i in starts)), pairwise([*starts, len(ages)]), strict=True
    ):
        merged = ages[start:end]
        before, after = (1 - math.prod(1 - row[name] for row in merged) for name in ("from_qx", "to_qx"))
        years = sum(row["e0_contribution"] or 0.0 for row in merged)
        bands.append(Band(label, before, after, after / before if before else None, years))
    return bands
