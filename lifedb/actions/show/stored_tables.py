"""Looking at stored tables, and at how two versions differ."""

from collections.abc import Iterable

from lifedb.actions.session import Session
from lifedb.store.views import for_output, overviews
from lifedb.store.views.for_output import Record
from lifedb.store.views.queries import KEY_ORDER, Statement, read, select_from
from lifedb.values.errors import NotFound
from lifedb.values.keys import Period
from lifedb.values.results import Rows
from lifedb.values.selection import Selection
from lifedb.values.wording import shortened


def summaries(session: Session, selection: Selection, line: str | None) -> Rows:
    """The summaries of the preferred tables, or of a line's current ones. Raises `NotFound` if there are none."""
    view = for_output.view_for("summaries", line)
    found = read(session.connection, select_from(session.connection, view, selection, method=line))
    if not found.rows:
        raise no_table(session, selection, line)
    return found


def tables_statement(session: Session, selection: Selection, line: str | None, version: int | None) -> Statement:
    """By age: the preferred tables, or the current ones of a line, or one version of those."""
    if version is None:
        view = for_output.view_for("life_tables", line)
    else:
        view = "life_table_versions"
        lines = {line} if line else {row["method"] for row in summaries(session, selection, None).to_dicts()}
        line = lines.pop() if len(lines) == 1 else None
    order = f"{KEY_ORDER}, method, age"
    return select_from(session.connection, view, selection, order_by=order, method=line, version=version)


def tables(session: Session, selection: Selection, line: str | None, version: int | None) -> Rows:
    found = read(session.connection, tables_statement(session, selection, line, version))
    if found.rows:
        return found
    if version:
        raise NotFound(f"No chosen table has a version {version}.")
    raise no_table(session, selection, line)


def no_table(session: Session, selection: Selection, line: str | None) -> NotFound:
    """The error for a selection without tables, with the reason if one is recorded."""
    by = f" by {line}" if line else ""
    skips = for_output.records(session.connection, "skipped", selection, method=line)
    if skips:
        first = "{place}, {sex}, {period} was skipped by {method}: {reason}".format_map(skips[0])
        return NotFound(f"No table{by} is stored for that selection. {first}.")
    return NotFound(f"No table{by} is stored for that selection. Check it, or run `lifedb compute`.")


def period_of(table: Record) -> Period:
    return Period(table["first_year"], table["last_year"])


def by_ending(table: Record) -> tuple[int, int]:
    """A sort key under which the greatest table ends last, and is the shortest of those that end then."""
    return table["last_year"], table["first_year"]


def listed_periods(tables: Iterable[Record]) -> str:
    """The periods of these tables, in order and in brief, for a message."""
    return shortened([str(period) for period in sorted(set(map(period_of, tables)))], first=4, last=3)


def diff(
    session: Session, selection: Selection, line: str | None, from_version: int | None, to_version: int | None
) -> tuple[Rows, list[str]]:
    """The differences by age between two versions of each table, and the inputs or options that explain them."""
    pairs = overviews.version_pairs(session.connection, selection, line, from_version, to_version)
    if not pairs:
        newest = max(row["version"] for row in summaries(session, selection, line).to_dicts())
        raise NotFound(f"No chosen table has both versions; the newest is version {newest}.")
    by_age = overviews.differences(session.connection, pairs)
    return by_age, overviews.reasons_for_differences(session.connection, pairs)
