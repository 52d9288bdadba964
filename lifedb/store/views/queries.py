"""Reading the public views: a user's own SQL, or a view narrowed to a selection."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any

import psycopg
from psycopg import sql

from lifedb.store.connection import Connection, id_list
from lifedb.store.connection import rows as fetch
from lifedb.store.locks import reading
from lifedb.store.places import find_datasets, find_places
from lifedb.values.errors import DatabaseError, WrongCall
from lifedb.values.results import Rows
from lifedb.values.selection import Selection

Statement = sql.Composed
Parameters = Sequence[Any] | Mapping[str, Any] | None
KEY_ORDER = "dataset, place, country, sex, first_year, last_year"
_ROWS_PER_FETCH = 2000
# A read-only transaction still lets these write files and run programs on the server.
_ESCAPES = re.compile(r"(?:[\s;]|--.*+|/\*(?s:.*?)\*/)*+(COPY|DO)\b", re.IGNORECASE)


@contextmanager
def stream(connection: Connection, statement: str | sql.Composed, parameters: Parameters = None) -> Iterator[Rows]:
    """The rows of one statement as they arrive, in a read-only transaction that is always rolled back.

    The extended protocol takes a single statement, so the text cannot end that transaction and go on.
    """
    if isinstance(statement, str) and (escape := _ESCAPES.match(statement)):
        raise DatabaseError(
            f"Only reading is allowed here: a query cannot be {escape[1].upper()}. For a file, add --format csv."
        )
    if isinstance(statement, str) and "\0" in statement:
        raise WrongCall("A query cannot hold a NUL character.")  # libpq would end the text there
    with reading(connection), connection.cursor() as cursor:
        # A query first: after one, the transaction can no longer be switched to read-write.
        cursor.execute("SELECT set_config('search_path', 'lifedb, ' || current_setting('search_path'), true)")
        size = _ROWS_PER_FETCH if psycopg.capabilities.has_stream_chunked() else 1
        arriving = cursor.stream(statement, parameters, size=size)  # type: ignore[arg-type,unused-ignore]
        try:
            first = list(islice(arriving, 1))
        except psycopg.ProgrammingError as error:
            if error.sqlstate:
                raise
            if "placeholder" in str(error) or "parameter" in str(error):
                raise WrongCall(f"The query and its parameters do not match: {error}.") from None
            raise WrongCall("A query must be one statement that returns rows, such as SELECT.") from None
        try:
            columns = [column.name for column in cursor.description] if first and cursor.description else None
            yield Rows(columns or _columns_without_rows(connection), chain(first, arriving))
        finally:
            arriving.close()  # type: ignore[attr-defined]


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
        found = fetch(
            connection,
            "SELECT d.name, p.name, p.country FROM lifedb_store.place p"
            " JOIN lifedb_store.dataset d ON d.id = dataset_id WHERE p.id = ANY (%s::bigint[])",
            (id_list(find_places(connection, selection)),),
        )
        each = sql.SQL("dataset = {} AND place = {} AND country IS NOT DISTINCT FROM {}")
        conditions.append(_any([sql.SQL("place = {}").format(name) for _, name, _ in found]))
        conditions.append(_any([each.format(*place) for place in found]))
    elif selection.datasets:
        names = find_datasets(connection, selection.datasets).values()
        conditions.append(_any([sql.SQL("dataset = {}").format(name) for name in names]))
    if selection.sexes:
        conditions.append(_any([sql.SQL("sex = {}").format(sex) for sex in selection.sexes]))
    if selection.periods:
        within, exactly = (
            sql.SQL("first_year >= {} AND last_year <= {}"),
            sql.SQL("first_year = {} AND last_year = {}"),
        )
        conditions.append(
            _any([(within if p.is_range else exactly).format(p.first, p.last) for p in selection.periods])
        )
    return sql.SQL(" AND ").join(conditions)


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
