"""Looking at what is stored."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Annotated, Any

import typer

from lifedb.values.flags import flag_named
from lifedb.values.results import Rows
from lifedb.values.selection import SelectionKeywords

from .app import Format, MethodName, command, database, emit, heading, say, settings
from .screen import MOST_TABLES, emit_readably, narrowed
from .show_cohorts import Born, show_cohorts

_BY_AGE = (
    "age_group",
    "mx",
    "qx",
    "ax",
    "lx",
    "dx",
    "person_years",
    "person_years_above",
    "ex",
    "ex_lower",
    "ex_upper",
)
_SUMMARY = (
    "dataset",
    "place",
    "sex",
    "period",
    "method",
    "version",
    "e0",
    "e0_lower",
    "e0_upper",
    "e65",
    "q0",
    "is_stale",
    "flags",
)
_DIFF = ("age_group", "from_qx", "to_qx", "qx_change", "from_ex", "to_ex", "ex_change")
_RUN = ("run_id", "computed_at", "computed_by", "command", "method", "tables", "skipped", "options", "note")


def _by_table(rows: Rows) -> Iterator[list[dict[str, Any]]]:
    for index, (_, ages) in enumerate(
        groupby(
            rows.to_dicts(),
            lambda row: [row.get(name) for name in ("table_id", "dataset", "place", "sex", "period", "method")],
        )
    ):
        if index:
            heading("")
        yield list(ages)


@command()
def show(
    choice: SelectionKeywords,
    method: MethodName = None,
    version: Annotated[int | None, typer.Option(min=1, metavar="N", help="An earlier version.")] = None,
    summary: Annotated[bool, typer.Option("--summary", help="A line per table.")] = False,
    born: Born = None,
) -> None:
    """Print life tables, or a line for each if there are many.

    Example: lifedb show --place LUX --sex female --period 2019
    """
    if born:
        show_cohorts(choice, born, method, version, summary=summary)
        return
    with database() as db:
        summaries = db.summaries(method, **choice)
        current = {row["table_id"]: row for row in summaries.to_dicts()}
        too_many = settings.format == Format.TABLE and len(current) > MOST_TABLES and version is None
        if summary or too_many:
            emit_readably(summaries, _SUMMARY)
            _mention_cautions(current.values())
            if not summary:
                say(f"{len(current)} tables match. To see them by age, narrow them with --place, --sex and --period.")
            return
        if settings.format != Format.TABLE and version is None:
            with db.stream_tables(method, **choice) as arriving:
                emit(arriving)
            _mention_cautions(current.values())
            return
        tables = db.show(method, version, **choice)
    if settings.format != Format.TABLE:
        emit(tables)
        return
    for ages in _by_table(tables):
        facts = current.get(ages[0]["table_id"], {})
        state = " (projected)" if ages[0]["is_projected"] else ""
        if facts.get("is_stale"):
            state = " (stale: run `lifedb refresh`)"
        heading("{place}, {sex}, {period}: {method}, version {version}".format_map(ages[0]) + state)
        emit(narrowed(ages, _BY_AGE))
        _print_doubts(facts)


def _print_doubts(summary: Mapping[str, Any]) -> None:
    flags = [flag_named(name) for name in summary.get("flags", "").split(", ") if name]
    if caution := summary.get("caution"):
        warnings = ", ".join(flag.stored_name for flag in flags if flag.is_warning)
        heading(f"Warning {warnings}: {caution}" if warnings else f"Caution: {caution}")
    for flag in flags:
        if not flag.is_warning:
            heading(f"Note {flag.stored_name}: {flag.meaning}")


def _mention_cautions(summaries: Iterable[Mapping[str, Any]]) -> None:
    """For output that has no room for them."""
    doubted = [summary for summary in summaries if summary["caution"]]
    if doubted:
        say("Caution for {place}, {sex}, {period}: {caution}".format_map(doubted[0]))
    if len(doubted) > 1:
        say(f"Other tables with a caution: {len(doubted) - 1:,}. The view lifedb.summaries_by_method has each.")


@command()
def diff(
    choice: SelectionKeywords,
    method: MethodName = None,
    from_version: Annotated[
        int | None, typer.Option("--from", min=1, metavar="N", help="Default: the one before --to.")
    ] = None,
    to_version: Annotated[int | None, typer.Option("--to", min=1, metavar="N", help="Default: the newest.")] = None,
) -> None:
    """Compare two versions of a table, and say what caused the change."""
    with database() as db:
        rows = db.diff(method, from_version, to_version, **choice)
    if settings.format == Format.TABLE:
        for ages in _by_table(rows):
            heading("{place}, {sex}, {period}: {method}, version {from_version} to {to_version}".format_map(ages[0]))
            emit(narrowed(ages, _DIFF))
    else:
        emit(rows)
    for reason in rows.attrs["causes"]:
        heading(f"Changed: {reason}")


@command()
def runs(
    choice: SelectionKeywords,
    limit: Annotated[int | None, typer.Option(min=1, metavar="N", help="Only the newest N.")] = None,
) -> None:
    """List the history of computing, newest first."""
    with database() as db:
        emit_readably(db.runs(limit, **choice), _RUN)


@command()
def query(
    sql: Annotated[str, typer.Argument(metavar="SQL", help="One statement; - reads it from standard input.")],
) -> None:
    """Run read-only SQL on the views.

    Example: lifedb query "select place, period, e0 from lifedb.summaries"
    """
    with database() as db, db.stream(sys.stdin.read() if sql == "-" else sql) as rows:
        emit(rows)
