"""Two periods of the same series: how life expectancy changed, and at which ages."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from lifedb.actions.session import Session
from lifedb.actions.show.stored_tables import listed_periods, no_table
from lifedb.store.locks import reading
from lifedb.store.views.comparisons import compare_tables
from lifedb.store.views.for_output import Record, records, view_for
from lifedb.values.ages import labels
from lifedb.values.errors import NotFound, WrongCall
from lifedb.values.keys import Period
from lifedb.values.results import Rows
from lifedb.values.selection import PeriodPattern, Selection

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

    first: Record
    bands: list[Band]

    @property
    def main_bands(self) -> list[Band]:
        """Those that moved life expectancy most, in either direction."""
        moved = [band for band in self.bands if band.contribution]
        return sorted(moved, key=lambda band: -abs(band.contribution))[:_MAIN_BANDS]


def compare(session: Session, selection: Selection, start: Period, end: Period, line: str | None) -> Rows:
    """Every shared age of each chosen series that has a table in both periods: the preferred one, or `line`'s."""
    with reading(session.connection):
        pairs, unpaired = paired_tables(session, selection, start, end, line)
        from_ids = [earlier["table_id"] for earlier, _ in pairs]
        to_ids = [later["table_id"] for _, later in pairs]
        rows = compare_tables(session.connection, from_ids, to_ids)
    compared = {row["from_table_id"] for row in rows.to_dicts()}
    if not compared:
        raise NotFound(f"The tables of {start} and {end} have no age in common.")
    if left_out := unpaired + len(pairs) - len(compared):
        _log.warning("Left out %s series without a table on shared ages in both periods.", left_out)
    if any(table["is_stale"] for pair in pairs for table in pair):
        _log.warning("Some of these tables are stale: run `lifedb refresh`.")
    return rows


def paired_tables(
    session: Session, selection: Selection, start: Period, end: Period, line: str | None
) -> tuple[list[tuple[Record, Record]], int]:
    """The summaries of each series in the two periods, and how many series have a table in only one."""
    if selection.periods:
        raise WrongCall("compare takes its periods from --from and --to, so leave --period out.")
    if start == end:
        raise WrongCall(f"--from and --to are both {start}. For two versions of one table, use `lifedb diff`.")
    before = _tables_by_series(session, selection, start, line)
    after = _tables_by_series(session, selection, end, line)
    pairs = [(table, after[series]) for series, table in before.items() if series in after]
    if not pairs:
        raise NotFound(f"No chosen place and sex has a table in both {start} and {end}.")
    return pairs, len(before.keys() ^ after.keys())


def _tables_by_series(session: Session, selection: Selection, period: Period, line: str | None) -> dict[Any, Record]:
    """The summaries of one period. If it has none, the error lists the periods that have some."""

    def stored(within: Selection) -> list[Record]:
        return records(session.connection, view_for("summaries", line), within, method=line)

    in_period = replace(selection, periods=(PeriodPattern(*period, is_range=False),))
    if found := stored(in_period):
        return {_series(table): table for table in found}
    message = f"{period}: {no_table(session, in_period, line)}"
    if others := stored(selection):
        message += f" There are tables for {listed_periods(others)}."
    raise NotFound(message)


def changes(rows: Rows) -> Iterator[Change]:
    """The rows of `compare`, summed up for each series."""
    for _, grouped in groupby(rows.to_dicts(), itemgetter("from_table_id")):
        ages = list(grouped)
        yield Change(ages[0], _bands(ages))


def _bands(ages: Sequence[Record]) -> list[Band]:
    """Too many groups to read are merged into 0, 1-4, 5-9 and so on. Contributions add, and survival multiplies."""
    starts = [i for i, row in enumerate(ages) if len(ages) <= _MOST_BANDS or i == 0 or row["age"] in _BAND_STARTS]
    band_labels = labels(tuple(ages[i]["age"] for i in starts))
    bands = []
    for label, (start, end) in zip(band_labels, pairwise([*starts, len(ages)]), strict=True):
        merged = ages[start:end]
        before = 1 - math.prod(1 - row["from_qx"] for row in merged)
        after = 1 - math.prod(1 - row["to_qx"] for row in merged)
        years = sum(row["e0_contribution"] or 0.0 for row in merged)
        bands.append(Band(label, before, after, after / before if before else None, years))
    return bands
