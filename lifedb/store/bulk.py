"""Large writes. Rows are gathered into few COPYs, which the server digests while the next are prepared."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import TypeVar

import psycopg

from lifedb.store import wire
from lifedb.store.connection import Connection, new_ids

Answer = TypeVar("Answer")
_MOST_PENDING = 8
_MOST_SPARE_IDS = 20_000


class Writer:
    """Tables are written in the order in which they were first appended to: append the referenced one first.

    With a thread, a statement that must see the rows has to `wait` for them.
    """

    def __init__(self, connection: Connection, thread: ThreadPoolExecutor | None = None) -> None:
        self.connection = connection
        self._thread = thread
        self.gathered_bytes = 0
        self._gathered: dict[tuple[str, tuple[str, ...]], list[bytes]] = {}
        self._pending: deque[Future[object]] = deque()
        self._spare_ids: dict[str, list[int]] = {}
        self._ids_taken: dict[str, int] = {}

    def reserve_ids(self, table: str, count: int) -> None:
        spare = self._spare_ids.setdefault(table, [])
        spare += new_ids(self.connection, table, max(count - len(spare), 0))

    def take_ids(self, table: str, count: int) -> list[int]:
        """Ids for new rows. Reserving them means waiting for a COPY to end, so ever more are reserved at a time."""
        taken = self._ids_taken.get(table, 0)
        if len(self._spare_ids.get(table, ())) < count or not taken:
            self.reserve_ids(table, count + min(taken, _MOST_SPARE_IDS))
        self._ids_taken[table] = taken + count
        spare = self._spare_ids[table]
        ids = spare[:count]
        del spare[:count]
        return ids

    def append(self, table: str, count: int, columns: Mapping[str, wire.Column | bytes]) -> None:
        if count:
            data = wire.encode_rows(count, columns)
            self._gathered.setdefault((table, tuple(columns)), []).append(data)
            self.gathered_bytes += len(data)

    def execute(self, statement: str, parameters: tuple[object, ...]) -> None:
        """Run a statement after the rows that were sent, and before those that are only gathered."""
        self._in_turn(partial(self.connection.execute, statement, parameters))

    def ask(self, read: Callable[[], Answer]) -> Callable[[], Answer]:
        """Queue a read behind the writes that were sent. Gives a function that waits for its answer."""
        return read if self._thread is None else self._thread.submit(read).result

    def send(self) -> None:
        """Start copying the gathered rows, without waiting for the server."""
        for (table, names), blocks in self._gathered.items():
            self._in_turn(partial(wire.copy_blocks, self.connection, table, names, blocks))
        self._gathered = {}
        self.gathered_bytes = 0

    def wait(self) -> None:
        """Send the gathered rows, and return once the server has done all that it was given."""
        self.send()
        self._await(0)

    def _in_turn(self, task: Callable[[], object]) -> None:
        if self._thread is None:
            task()
        else:
            self._await(_MOST_PENDING)
            self._pending.append(self._thread.submit(task))

    def _await(self, left: int) -> None:
        """Wait until no more than `left` tasks are pending, and raise the error of any that has failed."""
        while len(self._pending) > left or (self._pending and self._pending[0].done()):
            self._pending[0].result()
            self._pending.popleft()


@contextmanager
def in_background(connection: Connection) -> Iterator[Writer]:
    """A writer with a thread. Use it inside a transaction: nothing of it runs on after the block."""
    thread = ThreadPoolExecutor(1)
    writer = Writer(connection, thread)
    try:
        yield writer
        writer.wait()
    except psycopg.errors.InFailedSqlTransaction:
        writer.wait()  # raises the error that ended the transaction, if the thread met it
        raise
    except KeyboardInterrupt:
        thread.shutdown(wait=False, cancel_futures=True)
        with suppress(psycopg.Error):
            connection.cancel_safe(timeout=5)
        raise
    finally:
        thread.shutdown(cancel_futures=True)
