"""Gathering what a colleague should know about one place, and writing it as a page."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from lifedb.actions.session import Session
from lifedb.actions.show.cause_plots import report_section
from lifedb.actions.show.plot import gain, trends
from lifedb.actions.show.plot_request import Request, gain_pairs, named_tables
from lifedb.actions.show.stored_tables import by_ending
from lifedb.methods.registry import METHODS
from lifedb.methods.spec import switch
from lifedb.output.files import format_of, replacing
from lifedb.output.html_report import Latest, Report, render
from lifedb.output.series import Trend
from lifedb.store.locks import reading
from lifedb.store.views import for_output
from lifedb.store.views.for_output import Record
from lifedb.values.errors import WrongCall
from lifedb.values.keys import SEXES
from lifedb.values.selection import Selection
from lifedb.values.wording import shortened


def report(session: Session, path: Path, selection: Selection, line: str | None) -> None:
    """Write the page for the one place that the selection holds."""
    if format_of(path, on_standard_output="html") not in ("html", "htm"):
        raise WrongCall(f"A report is a web page. End its name in .html, unlike {path}.")
    with replacing(path) as draft:
        with reading(session.connection):
            content = _gather(session, selection, line)
        draft.write_text(render(content), encoding="utf-8")


def _gather(session: Session, selection: Selection, line: str | None) -> Report:
    connection = session.connection
    tables = named_tables(session, Request(selection, (line,) if line else ()))
    _require_one_place(tables)
    shown = {table["table_id"] for table in tables}
    behind = for_output.ancestry(connection, shown)
    flags = defaultdict(list)
    for flag in for_output.records(connection, "flags", selection, method=line):
        if flag["table_id"] in shown:
            flags[flag["flag"]].append(flag)
    by_sex = {sex: [table for table in tables if table["sex"] == sex] for sex in SEXES}
    of_sexes = [own for own in by_sex.values() if own]
    return Report(
        tables=tables,
        latest=[_latest(session, own) for own in of_sexes],
        trends=[trend for own in of_sexes if (trend := _fullest_trend(own))],
        gains=[gain(session, *pair) for own in of_sexes for pair in gain_pairs(own, None, None)],
        warnings=[bearers for bearers in flags.values() if bearers[0]["is_warning"]],
        notes=[bearers for bearers in flags.values() if not bearers[0]["is_warning"]],
        skips=_telling_skips(for_output.records(connection, "skipped", selection, method=line), tables),
        files=for_output.files_behind(connection, behind),
        methods=[_described(method) for method in for_output.methods_behind(connection, behind)],
        causes=report_section(session, selection, tables),
    )


def _fullest_trend(of_sex: Sequence[Record]) -> Trend | None:
    """One line for each sex is enough, where single years are also pooled."""
    lines = (trend for trend in trends(of_sex) if len(trend.estimates) > 1)
    fullest = max(lines, key=lambda trend: len(trend.estimates), default=None)
    return fullest and Trend(fullest.name._replace(period=""), fullest.estimates)


def _telling_skips(skips: Sequence[Record], tables: Sequence[Record]) -> list[Record]:
    """A failed trial of another method says nothing about the page, unless it left a period without a table."""
    methods = {table["method"] for table in tables}
    covered = {(table["sex"], table["period"]) for table in tables}
    of_place = (skip for skip in skips if _is_of(skip, tables[0]))
    return [skip for skip in of_place if skip["method"] in methods or (skip["sex"], skip["period"]) not in covered]


def _is_of(record: Record, place: Record) -> bool:
    return all(record[key] == place[key] for key in ("dataset", "country", "place"))


def _require_one_place(tables: Sequence[Record]) -> None:
    if all(_is_of(table, tables[0]) for table in tables):
        return
    places = list(dict.fromkeys(table["name"].place for table in tables))
    if len({table["place"] for table in tables}) > 1:
        remedy = "Choose it with --place."
    elif len({table["dataset"] for table in tables}) > 1:
        remedy = "Choose its dataset with --dataset."
    else:
        remedy = "Give its code to --place."
    listed = shortened(places, first=5, separator="; ")
    raise WrongCall(f"A report is about one place, and {len(places)} match: {listed}. {remedy}")


def _latest(session: Session, of_sex: Sequence[Record]) -> Latest:
    """The newest observed table, and the one before it as `period_changes` defines that."""
    observed = [table for table in of_sex if not table["is_projected"]] or of_sex
    table = max(observed, key=by_ending)
    earlier = [other for other in observed if other["last_year"] < table["first_year"] and other["e0"] is not None]
    previous = max(
        (other for other in earlier if not other["is_projected"] or other["method"] == table["method"]),
        key=lambda other: (other["period_years"] == table["period_years"], by_ending(other)),
        default=None,
    )
    change = None
    if previous and table["e0"]:
        change = for_output.comparison(session.connection, previous["table_id"], table["table_id"])[0]
    return Latest(table, change, for_output.table_ages(session.connection, table["table_id"]))


def _described(used: Record) -> Record:
    """A method that was used, with its purpose, its literature, and its options as they would be typed."""
    known = METHODS.get(used["base_method"])
    options = [
        _as_typed(name, value) for name, value in used["options"].items() if value is not False and value is not None
    ]
    return used | {"options": options, "purpose": known and known.purpose, "reference": known and known.reference}


def _as_typed(name: str, value: object) -> str:
    """A stored option in the form of the command line, such as `--ages 30..90`."""
    option = "--period" if name == "periods" else switch(name)
    if not isinstance(value, list):
        return option if value is True else f"{option} {value}"
    if any(isinstance(item, dict) for item in value):
        return f"{option} (from a file)"
    items = list(map(str, value))
    is_run = all(a.isdecimal() and b == str(int(a) + 1) for a, b in pairwise(items))
    if len(items) > 1 and (is_run or name not in ("years", "periods")):  # other lists are ranges of ages
        return f"{option} {items[0]}..{items[-1]}"
    return f"{option} {','.join(items)}"
