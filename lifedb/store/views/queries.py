"""Reading the public views, whole or narrowed to a selection. A reader may do all of this."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any

import psycopg
from psycopg import sql

from lifedb.store.connection import Connection
from lifedb.store.locks import reading
from lifedb.store.places import check_datasets, find_named_places
from lifedb.values.results import Rows
from lifedb.values.selection import PeriodPattern, Selection

Statement = sql.Composed
Parameters = Sequence[Any] | Mapping[str, Any] | None
KEY_ORDER = "dataset, place, country, sex, first_year, last_year"
_ROWS_PER_FETCH = 2000


@contextmanager
def stream(connection: Connection, statement: Statement) -> Iterator[Rows]:
    """The rows of one of lifedb's own statements as they arrive, in a transaction of their own."""
    with reading(connection), arriving(connection, statement) as rows:
        yield rows


@contextmanager
def arriving(connection: Connection, statement: str | Statement, parameters: Parameters = None) -> Iterator[Rows]:
    """The same within the caller's transaction. Leaving the block early cancels the statement."""
    with connection.cursor() as cursor:
        size = _ROWS_PER_FETCH if psycopg.capabilities.has_stream_chunked() else 1
        rows = cursor.stream(statement, parameters, size=size)  # type: ignore[arg-type,unused-ignore]
        try:
            first = list(islice(rows, 1))
            columns = [column.name for column in cursor.description] if first and cursor.description else None
            yield Rows(columns or _columns_without_rows(connection), chain(first, rows))
        finally:
            rows.close()  # type: ignore[attr-defined]


def _columns_without_rows(connection: Connection) -> list[str]:
    """An empty stream carries no description, but the statement is still the connection's unnamed one."""
    described = connection.pgconn.describe_prepared(b"")
    return [(described.fname(i) or b"").decode() for i in range(described.nfields)]


def read(connection: Connection, statement: str | sql.Composed, parameters: Parameters = None) -> Rows:
    """All the rows of one of lifedb's own statements. They come in binary, which no setting can round."""
    cursor = connection.execute(statement, parameters, binary=True)  # type: ignore[arg-type,unused-ignore]
    return Rows([column.name for column in cursor.description or ()], cursor.fetchall())


def selection_filter(connection: Connection, selection: Selection) -> sql.Composed:
    """A condition on the key columns of any public view. It holds literals, so pass no parameters with it."""
    conditions: list[sql.Composable] = [sql.SQL("true")]
    if selection.places:
        places = find_named_places(connection, selection)
        exactly = sql.SQL("dataset = {} AND place = {} AND country IS NOT DISTINCT FROM {}")
        # The first condition adds nothing to the second, but an index can serve it.
        conditions.append(_any([sql.SQL("place = {}").format(place.name) for place in places]))
        conditions.append(_any([exactly.format(place.dataset, place.name, place.country) for place in places]))
    elif selection.datasets:
        check_datasets(connection, selection.datasets)
        conditions.append(_any([sql.SQL("dataset = {}").format(name) for name in selection.datasets]))
    if selection.sexes:
        conditions.append(_any([sql.SQL("sex = {}").format(sex) for sex in selection.sexes]))
    if selection.periods:
        conditions.append(_any([_period_filter(pattern) for pattern in selection.periods]))
    return sql.SQL(" AND ").join(conditions)


def _period_filter(pattern: PeriodPattern) -> sql.Composed:
    condition = "first_year >= {} AND last_year <= {}" if pattern.is_range else "first_year = {} AND last_year = {}"
    return sql.SQL(condition).format(pattern.first, pattern.last)


def _any(conditions: Sequence[sql.Composable]) -> sql.Composed:
    return sql.SQL("({})").format(sql.SQL(" OR ").join(conditions))


def select_from(
    connection: Connection,
    view: str,
    selection: Selection,
    *,
    columns: Sequence[str] = (),
    order_by: str = KEY_ORDER,
    **equal_to: Any,
) -> sql.Composed:
    """The statement for a public view's rows within a selection. Keywords that are not None filter further."""
    equalities = [
        sql.SQL("{} = {}").format(sql.Identifier(name), wanted)
        for name, wanted in equal_to.items()
        if wanted is not None
    ]
    return sql.SQL("SELECT {} FROM {} WHERE {} ORDER BY {}").format(
        sql.SQL(", ").join(map(sql.Identifier, columns)) if columns else sql.SQL("*"),
        sql.Identifier("lifedb", view),
        sql.SQL(" AND ").join([selection_filter(connection, selection), *equalities]),
        sql.SQL(order_by),
    )
