"""Who waits for whom. Every lock ends with its transaction, and all are taken in this order:

1. the database: shared by all writers; exclusive to migrate, restore, purge, or change the standards
2. datasets: shared by computes; exclusive to load, refresh, project, prefer or withdraw
3. the populations that a compute writes
4. their places, for the moment in which the preferred tables are settled

All are locks on the store's tables and rows. Any login may take an advisory lock, so a reader could hold one up.
"""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from zlib import crc32

from psycopg import errors

from lifedb.store import waits
from lifedb.store.connection import Connection, id_list, value

_DATABASE = "lifedb_store.alembic_version"  # every revision has it, and no view reads it
_HAS_DATABASE_LOCK = (
    "SELECT EXISTS (SELECT FROM pg_tables WHERE schemaname = 'lifedb_store' AND tablename = 'alembic_version')"
)
_SET_UP_LOCK = 0x6C696665  # "life" in ASCII
_DATASET_SLOTS = 1024  # the rows of dataset_lock
# Less than PostgreSQL's usual deadlock_timeout, so that lifedb gives way before a reader is cancelled.
_SECONDS_PER_ATTEMPT = 0.8
# Some hosts round floats to 15 digits by default, and the driver reads no other style of date.
_SETTINGS = "SET LOCAL extra_float_digits = 1; SET LOCAL datestyle = ISO; SET LOCAL jit = off"
_MAY_IDLE = "SET LOCAL idle_in_transaction_session_timeout = 0"  # to the server, a slow fit looks like idling


@contextmanager
def writing(connection: Connection, *, alone: bool = False) -> Iterator[None]:
    """One all-or-nothing piece of work. With `alone`, no other command writes meanwhile."""
    with _locking_database(connection, "EXCLUSIVE" if alone else "ROW SHARE"):
        yield


@contextmanager
def changing_logins(connection: Connection) -> Iterator[None]:
    """Like `writing`, beside loads and computes, but one at a time: two GRANTs on one view would collide."""
    with _locking_database(connection, "SHARE UPDATE EXCLUSIVE"):
        yield


@contextmanager
def reading(connection: Connection, *, may_idle: bool = True) -> Iterator[None]:
    """Several statements that see one state of the database, and can change nothing."""
    with connection.transaction(force_rollback=True):
        idling = _MAY_IDLE if may_idle else ""
        connection.execute(f"SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY; {_SETTINGS}; {idling}")
        yield


@contextmanager
def _locking_database(connection: Connection, mode: str) -> Iterator[None]:
    with connection.transaction(), ExitStack() as watching:
        # Each statement must see what was committed while it waited for a lock, whatever the server's default.
        # Statistics cannot know of rows written in this transaction, so plans must not rely on small tables.
        connection.execute(
            f"SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL enable_seqscan = off; {_SETTINGS}; {_MAY_IDLE}"
        )
        pid = value(connection, "SELECT pg_backend_pid()")
        if pid != connection.info.backend_pid:  # behind a pooler, where the session's own watch sees nothing
            watching.enter_context(waits.announced(connection, pid))
        is_set_up = value(connection, _HAS_DATABASE_LOCK)
        if not is_set_up:
            lock_for_setting_up(connection)
            is_set_up = value(connection, _HAS_DATABASE_LOCK)
        if is_set_up:
            connection.execute(f"LOCK TABLE {_DATABASE} IN {mode} MODE")
        yield


def lock_for_setting_up(connection: Connection) -> None:
    """The lock of a database without tables. The first release's commands hold it whenever they write."""
    connection.execute("SELECT pg_advisory_xact_lock(%s, 0)", (_SET_UP_LOCK,))


def lock_out_readers(connection: Connection, relations: Sequence[str]) -> None:
    """Take the locks that changing these tables and views needs.

    New readers queue behind a request that waits. So it is withdrawn again and again, to let them pass.
    """
    usual = value(connection, "SELECT current_setting('lock_timeout')")
    connection.execute(f"SET LOCAL lock_timeout = '{_SECONDS_PER_ATTEMPT}s'")
    while relations:
        try:
            with connection.transaction():
                connection.execute(f"LOCK TABLE {', '.join(relations)} IN ACCESS EXCLUSIVE MODE")
            break
        except (errors.LockNotAvailable, errors.DeadlockDetected):
            time.sleep(_SECONDS_PER_ATTEMPT)
    connection.execute("SELECT set_config('lock_timeout', %s, true)", (usual,))


def lock_datasets(connection: Connection, names: Iterable[str], *, exclusive: bool) -> None:
    """Call it once in a transaction. A dataset may not exist yet, so its name is hashed to a row that does.

    Shared row locks overtake an exclusive one that waits, and a run of computes could keep a load out for good.
    So each slot has a gate: a load shuts it before it waits, and a compute only passes through.
    """
    for slot in sorted({crc32(name.encode()) % _DATASET_SLOTS for name in names}):
        row = f"SELECT FROM lifedb_store.dataset_lock WHERE slot = {slot}"
        if exclusive:
            connection.execute(f"{row} FOR NO KEY UPDATE; {row} FOR UPDATE")
        else:
            with connection.transaction(force_rollback=True):
                connection.execute(f"{row} FOR SHARE")
            connection.execute(f"{row} FOR KEY SHARE")


def lock_populations(connection: Connection, ids: Iterable[int]) -> None:
    _lock_rows(connection, "population", ids)


def lock_places(connection: Connection, ids: Iterable[int]) -> None:
    _lock_rows(connection, "place", ids)


def _lock_rows(connection: Connection, table: str, ids: Iterable[int]) -> None:
    connection.execute(
        f"SELECT count(*) FROM (SELECT FROM lifedb_store.{table} WHERE id = ANY (%s::bigint[])"
        " ORDER BY id FOR NO KEY UPDATE) locked",
        (id_list(ids),),
    )
