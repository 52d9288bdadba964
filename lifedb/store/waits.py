"""Saying for whom a command waits.

A statement that waits for a lock can say nothing itself, and it may be any statement. So a thread watches the
connection, and asks the server over a second one who is in the way.
"""

import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress

import psycopg
from psycopg.pq import TransactionStatus

from lifedb.store.connection import Connection, open_connection, rows, url_of
from lifedb.values.errors import DatabaseError

_SECONDS_BETWEEN_LOOKS = 0.2
_HOLDERS = """
    SELECT DISTINCT holder.pid, holder.usename::text, holder.application_name,
           starts_with(holder.state, 'idle in transaction')
    FROM pg_stat_activity waiter
    JOIN pg_stat_activity holder ON holder.pid = ANY (pg_blocking_pids(waiter.pid))
    WHERE waiter.pid IN (SELECT pid FROM pg_locks WHERE NOT granted)
      AND (waiter.pid = %(pid)s OR waiter.application_name = %(application)s)
    ORDER BY 1
"""
_log = logging.getLogger("lifedb")


@contextmanager
def announced(connection: Connection, pid: int | None = None) -> Iterator[None]:
    """Log who holds any lock that the connection waits for. Behind a pooler, give the `pid` of the real backend."""
    waiter = {"pid": pid or connection.info.backend_pid, "application": None}
    with _watching(url_of(connection), waiter, lambda: connection.info.transaction_status == TransactionStatus.ACTIVE):
        yield


@contextmanager
def announced_for_program(connection: Connection, application_name: str) -> Iterator[None]:
    """The same for another program, which connects to the same database under this name."""
    with _watching(url_of(connection), {"pid": None, "application": application_name}, lambda: True):
        yield


@contextmanager
def _watching(url: str, waiter: Mapping[str, object], is_active: Callable[[], bool]) -> Iterator[None]:
    done = threading.Event()
    thread = threading.Thread(target=_watch, args=(url, waiter, is_active, done), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(timeout=1)


def _watch(url: str, waiter: Mapping[str, object], is_active: Callable[[], bool], done: threading.Event) -> None:
    """The work itself must go on, even if the server has no connection to spare."""
    lookout = None
    named: set[int] = set()
    with suppress(psycopg.Error, DatabaseError), ExitStack() as cleanup:
        while not done.wait(_SECONDS_BETWEEN_LOOKS):
            if not is_active():
                continue
            lookout = lookout or cleanup.enter_context(open_connection(url))
            for pid, login, application, is_idle in rows(lookout, _HOLDERS, waiter):
                if pid not in named:
                    named.add(pid)
                    _log.warning("Waiting for a lock held by %s.", _holder(pid, login, application, is_idle))


def _holder(pid: int, login: str | None, application: str | None, is_idle: bool | None) -> str:
    if login is None:
        return f"the server's own upkeep (pid {pid})"
    if application == "lifedb":
        return f"another lifedb command (login {login}, pid {pid})"
    state = ", idle in a transaction" if is_idle else ""
    return f"{application or 'another program'} (login {login}, pid {pid}{state})"
