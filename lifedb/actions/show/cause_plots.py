"""Gathering what the picture of causes, and the report's section on them, show."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter

import numpy as np

from lifedb.actions.session import Session
from lifedb.actions.show.causes import cannot_place, cause_changes, compared_causes, named_list, no_causes
from lifedb.actions.show.plot_request import Drawn, Request, distinct_places, floats, gain_pairs, named_tables
from lifedb.actions.show.stored_tables import by_ending, listed_periods
from lifedb.output import cause_plots
from lifedb.output.cause_plots import CauseProfile
from lifedb.output.cause_section import Causes, LatestCauses
from lifedb.output.series import Name
from lifedb.store.views import for_output
from lifedb.store.views.causes import populations_with_causes
from lifedb.store.views.for_output import Record
from lifedb.values.cause_lists import LOADED
from lifedb.values.errors import NotFound
from lifedb.values.keys import SEXES, Period
from lifedb.values.results import Rows
from lifedb.values.selection import Selection

_population = itemgetter("dataset", "country", "place", "sex", "first_year", "last_year")
_MOST_LOADED_CAUSES = 40  # in a report; more are grouped
_log = logging.getLogger("lifedb")


def causes(session: Session, request: Request) -> Drawn:
    """The change between two periods. Where no series has causes in two, and none are named, the deaths themselves."""
    cause_list = named_list(session, request.cause_list)
    start = None if request.from_period is None else Period.parse(request.from_period)
    end = None if request.to_period is None else Period.parse(request.to_period)
    has_causes = _count_causes(session, request.selection, cause_list)
    tables = (
        [table for table in named_tables(session, request) if _population(table) in has_causes] if has_causes else []
    )
    pairs = gain_pairs(tables, start, end)
    if not pairs and start is None and end is None:
        return cause_plots.deaths_by_cause(_deaths(session, request.selection, cause_list)), []
    if not tables:
        raise _nothing_stored(session, request.selection, cause_list)
    if not pairs:
        wanted = f"{start or 'a first period'} and {end or 'a later one'}"
        raise NotFound(f"No chosen series has tables with causes for {wanted}. There are: {listed_periods(tables)}.")
    profiles = [_change(*pair, rows) for pair in pairs if (rows := compared_causes(session, [pair], cause_list)).rows]
    if not profiles:
        raise no_causes(session, pairs, cause_list, "in both periods")
    _warn(caution for profile in profiles for caution in profile.cautions)
    return cause_plots.change_by_cause(profiles), [table for pair in pairs for table in pair]


def report_section(session: Session, selection: Selection, tables: Sequence[Record]) -> Causes | None:
    """For each sex, the latest table's causes and the change since the first. None if no table has causes."""
    cause_list = LOADED
    counts = _count_causes(session, selection, LOADED)
    if counts and max(counts.values()) > _MOST_LOADED_CAUSES:
        covering = (name for name in ("icd10-short", "icd10-chapters") if _covers(session, selection, name, counts))
        cause_list = next(covering, LOADED)
    latest = []
    changes = []
    for sex in SEXES:
        own = [table for table in tables if table["sex"] == sex and _population(table) in counts]
        if table := max(own, key=by_ending, default=None):
            rows = for_output.records(
                session.connection, "cause_summaries", selection, cause_list=cause_list, table_id=table["table_id"]
            )
            if rows:  # only a preferred table has any
                latest.append(LatestCauses(table, sorted(rows, key=lambda row: -(row["deaths"] or 0))))
        for pair in gain_pairs(own, None, None):
            if (compared := compared_causes(session, [pair], cause_list)).rows:
                changes.append(_change(*pair, compared))
    return Causes(cause_list, latest, changes) if latest or changes else None


def _count_causes(session: Session, selection: Selection, cause_list: str) -> dict[object, int]:
    found = populations_with_causes(session.connection, selection, cause_list).to_dicts()
    return {_population(row): row["causes"] for row in found}


def _covers(session: Session, selection: Selection, cause_list: str, loaded: dict[object, int]) -> bool:
    return _count_causes(session, selection, cause_list).keys() == loaded.keys()


def _change(earlier: Record, later: Record, rows: Rows) -> CauseProfile:
    (summed,) = cause_changes(rows)
    name = earlier["name"]._replace(period=f"{earlier['period']} to {later['period']}")
    remark = f"{later['e0'] - earlier['e0']:+z.2f} years".replace("-", "\u2212")
    return _profile(name, rows.to_dicts(), "e0_contribution", remark, list(summed.cautions))


def _deaths(session: Session, selection: Selection, cause_list: str) -> list[CauseProfile]:
    by_population = defaultdict(list)
    for row in for_output.records(session.connection, "deaths_by_cause", selection, cause_list=cause_list):
        if row["age"] is not None:
            by_population[_population(row)].append(row)
    if not by_population:
        raise _nothing_stored(session, selection, cause_list)
    firsts = [rows[0] for rows in by_population.values()]
    _warn(row["caution"] for rows in by_population.values() for row in rows if row["caution"])
    return [
        _profile(Name(place, first["sex"], first["period"], ""), rows, "deaths", "", [])
        for first, place, rows in zip(firsts, distinct_places(firsts), by_population.values(), strict=True)
    ]


def _profile(name: Name, rows: Sequence[Record], column: str, remark: str, cautions: list[str]) -> CauseProfile:
    by_cause = defaultdict(list)
    for row in sorted(rows, key=itemgetter("age")):
        by_cause[row["cause"]].append(row[column])
    values = {cause: floats(own) for cause, own in by_cause.items()}
    ages = tuple(sorted({row["age"] for row in rows}))
    return CauseProfile(name, ages, np.sum(list(values.values()), axis=0), remark, by_cause=values, cautions=cautions)


def _nothing_stored(session: Session, selection: Selection, cause_list: str) -> NotFound:
    if cause_list != LOADED and _count_causes(session, selection, LOADED):
        return cannot_place(cause_list)
    return NotFound("No chosen table has deaths by cause. Load a file with a column `cause`, and run `lifedb compute`.")


def _warn(cautions: Iterable[str]) -> None:
    if distinct := list(dict.fromkeys(cautions)):
        _log.warning("Different cautions on what is drawn: %d. The first is: %s", len(distinct), distinct[0])
