"""Who waits for whom. Every lock ends with its transaction, and all are taken in this order:

1. the database: shared by all writers; exclusive to migrate, restore, purge, or change the standards
2. datasets: shared by computes; exclusive to load, refresh, project, prefer or withdraw
3. the populations that a compute writes
4. their places, for the moment in which the preferred tables are settled
"""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from zlib import crc32

from lifedb.store.connection import Connection, id_list, value

_DATABASE, _DATASET = 0x6C696665, 0x6C696666  # advisory lock spaces: "life" in ASCII, and the next
# Some hosts round floats to 15 digits by default, and the driver reads no other style of date.
_SETTINGS = "SET LOCAL extra_float_digits = 1; SET LOCAL datestyle = ISO; SET LOCAL jit = off"
_log = logging.getLogger("lifedb")


@contextmanager
def writing(connection: Connection, *, alone: bool = False) -> Iterator[None]:
    """One all-or-nothing piece of work."""
    with connection.transaction():
        # Each statement must see what was committed while it waited for a lock, whatever the server's default.
        # Statistics cannot know of rows written in this transaction, so plans must not rely on small tables.
        connection.execute(
            f"SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL enable_seqscan = off; {_SETTINGS}"
        )
        _advisory(connection, _DATABASE, 0, exclusive=alone)
        yield


@contextmanager
def reading(connection: Connection) -> Iterator[None]:
    """Several statements that see one state of the database, and can change nothing."""
    with connection.transaction(force_rollback=True):
        connection.execute(f"SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY; {_SETTINGS}")
        yield


def lock_datasets(connection: Connection, names: Iterable[str], *, exclusive: bool) -> None:
    for key in sorted({crc32(name.encode()) >> 1 for name in names}):
        _advisory(connection, _DATASET, key, exclusive=exclusive)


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


def _advisory(connection: Connection, space: int, key: int, *, exclusive: bool) -> None:
    lock = "advisory_xact_lock" + ("" if exclusive else "_shared")
    if not value(connection, f"SELECT pg_try_{lock}(%s, %s)", (space, key)):
        _log.info("Waiting for another lifedb command to finish.")
        connection.execute(f"SELECT pg_{lock}(%s, %s)", (space, key))
