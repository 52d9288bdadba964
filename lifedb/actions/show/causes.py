"""Which causes of death changed life expectancy between two tables."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from lifedb.actions.session import Session
from lifedb.actions.show.compare import paired_tables
from lifedb.store.cause_lists import read_lists
from lifedb.store.locks import reading
from lifedb.store.views import causes as cause_views
from lifedb.store.views.for_output import Record
from lifedb.values.ages import abridged, labels
from lifedb.values.cause_lists import LOADED, find_list
from lifedb.values.errors import NotFound, WrongCall
from lifedb.values.keys import Period
from lifedb.values.results import Rows
from lifedb.values.selection import Selection

_log = logging.getLogger("lifedb")


class CausePart(NamedTuple):
    """One cause's part of a change, over all ages. `years` is None where a count is suppressed."""

    cause: str
    years: float | None
    main_ages: str  # the group that did most in the same direction


@dataclass(frozen=True)
class CauseChange:
    """One series' comparison by cause. `parts` run from the largest to the smallest, in either direction."""

    first: Record  # its first row, for the keys
    parts: list[CausePart]
    cautions: dict[str, list[str]]  # the causes that each caution stands at


def cause_lists(session: Session, name: str | None) -> Rows:
    with reading(session.connection):
        if name is None:
            return cause_views.lists(session.connection)
        name = named_list(session, name)
        if name == LOADED:
            raise WrongCall("The list `loaded` holds the causes as they came. See them in the view deaths_by_cause.")
        return cause_views.causes_of_list(session.connection, name)


def named_list(session: Session, name: str | None) -> str:
    """The list's own spelling of its name. No name means the causes as loaded."""
    return LOADED if name is None else find_list(name, read_lists(session.connection))


def compare_by_cause(
    session: Session, selection: Selection, start: Period, end: Period, line: str | None, cause_list: str | None
) -> Rows:
    """Every shared age and cause of each chosen series that has a table, and causes, in both periods."""
    with reading(session.connection):
        cause_list = named_list(session, cause_list)
        pairs, _ = paired_tables(session, selection, start, end, line)
        rows = compared_causes(session, pairs, cause_list)
        if not rows.rows:
            raise no_causes(session, pairs, cause_list, f"in both {start} and {end}")
    position = rows.columns.index("from_table_id")
    if left_out := len(pairs) - len({row[position] for row in rows.rows}):
        _log.warning("Left out %s series without causes in the list %s in both periods.", left_out, cause_list)
    return rows


def compared_causes(session: Session, pairs: Sequence[tuple[Record, Record]], cause_list: str) -> Rows:
    from_ids = [earlier["table_id"] for earlier, _ in pairs]
    to_ids = [later["table_id"] for _, later in pairs]
    return cause_views.compare_causes(session.connection, from_ids, to_ids, cause_list)


def no_causes(session: Session, pairs: Sequence[tuple[Record, Record]], cause_list: str, when: str) -> NotFound:
    if cause_list != LOADED and compared_causes(session, pairs, LOADED).rows:
        return cannot_place(cause_list)
    return NotFound(f"No chosen place and sex has deaths by cause {when}. Load a file with a column `cause`.")


def cannot_place(cause_list: str) -> NotFound:
    return NotFound(
        f"The list {cause_list} cannot place the loaded causes: some have no ICD-10 code, or span two of its causes. "
        "Leave --cause-list out, or choose a coarser list."
    )


def cause_changes(rows: Rows) -> Iterator[CauseChange]:
    """The rows of `compare_by_cause`, summed up for each series."""
    for _, grouped in groupby(rows.to_dicts(), itemgetter("from_table_id")):
        by_cause = defaultdict(list)
        for row in grouped:
            by_cause[row["cause"]].append(row)
        cautions = defaultdict(list)
        for cause, (row, *_) in by_cause.items():
            if row["caution"]:
                cautions[row["caution"]].append(cause)
        parts = sorted(map(_part, by_cause.values()), key=lambda part: -abs(part.years or 0))
        yield CauseChange(next(iter(by_cause.values()))[0], parts, cautions)


def _part(ages: Sequence[Record]) -> CausePart:
    cause = ages[0]["cause"]
    if any(row["e0_contribution"] is None for row in ages):
        return CausePart(cause, None, "")
    grid = tuple(row["age"] for row in ages)
    bands = abridged(grid)
    sums: list[float] = []
    for row in ages:
        if row["age"] in bands:
            sums.append(0)
        sums[-1] += row["e0_contribution"]
    years = sum(sums)
    main = max(range(len(bands)), key=lambda band: sums[band] * years)
    return CausePart(cause, years, labels(bands)[main] if years else "")
