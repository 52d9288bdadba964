"""A statement's rows as the server's own CSV, which arrives many times faster than Python makes objects of them."""

from collections.abc import Iterator
from contextlib import contextmanager

import psycopg
from psycopg import pq, sql

from lifedb.store.connection import Connection
from lifedb.store.locks import reading
from lifedb.store.views.queries import Statement

_BLOCK_BYTES = 1 << 16  # less than a socket's buffer, so that the server writes on while a block is worked on


@contextmanager
def as_csv(connection: Connection, statement: Statement) -> Iterator[Iterator[bytearray]]:
    """Blocks of whole rows in UTF-8, with no header. An empty cell is null, and "" is empty text."""
    command = sql.SQL("COPY ({}) TO STDOUT (FORMAT csv)").format(statement)
    with reading(connection), connection.cursor() as cursor, cursor.copy(command) as copy:
        yield _blocks(connection, copy)


def _blocks(connection: Connection, copy: psycopg.Copy) -> Iterator[bytearray]:
    """The driver takes longer over each row than the server does. So it only waits, and libpq hands the rows over."""
    received = connection.pgconn.get_copy_data
    block = bytearray()
    while row := copy.read():
        size = len(row)
        while size > 0:
            block += row
            size, row = received(1)
        if size < 0:
            _finish(connection)
            break
        if len(block) >= _BLOCK_BYTES:
            yield block
            block = bytearray()
    if block:
        yield block


def _finish(connection: Connection) -> None:
    """Collect the server's last word, which may be an error that cut the rows short."""
    for result in list(iter(connection.pgconn.get_result, None)):
        if result.status != pq.ExecStatus.COMMAND_OK:
            raise psycopg.errors.error_from_result(result)
