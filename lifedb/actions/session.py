"""An open connection to a database that is ready for use."""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from lifedb.store import locks, migrate
from lifedb.store.connection import Connection, libpq_url, open_connection
from lifedb.store.embedded import EmbeddedServer
from lifedb.values.errors import DatabaseError

Progress = Callable[[str, int, int], None]  # what is being done, how much of it is done, and of how much
_log = logging.getLogger("lifedb")


def no_progress(_task: str, _done: int, _total: int) -> None:
    """For callers that show none."""


@dataclass(frozen=True)
class Server:
    """An external server by its URL, or else the embedded one."""

    external_url: str | None = field(repr=False)  # it may hold a password
    embedded: EmbeddedServer | None

    @classmethod
    def find(cls, url: str | None = None, home: str | Path | None = None) -> "Server":
        url = url or (None if home else os.environ.get("LIFEDB_URL"))
        return cls(libpq_url(url), None) if url else cls(None, EmbeddedServer(home))

    def url(self) -> str:
        return self.embedded.url() if self.embedded else str(self.external_url)

    def connect(self) -> Connection:
        return self.embedded.connect() if self.embedded else open_connection(self.url())


@dataclass(frozen=True)
class Session:
    server: Server
    connection: Connection
    progress: Progress = no_progress


def make_ready(session: Session, *, upgrade: bool = False) -> str:
    """Set an empty database up, and upgrade an older one if it is embedded or `upgrade` says so.

    Gives the schema revision.
    """
    stored, newest = migrate.stored_revision(session.connection), migrate.known_revisions()[-1]
    if stored == newest or (stored == migrate.UNREADABLE and not upgrade):
        return stored
    with locks.writing(session.connection, alone=True):
        older = migrate.owned_revision(session.connection)  # another command may have been first
        if older not in (None, newest):
            _before_upgrading(session, str(older), newest, is_asked=upgrade)
        migrate.migrate(session.connection)
    return newest


def _before_upgrading(session: Session, stored: str, newest: str, *, is_asked: bool) -> None:
    if session.server.embedded:
        from lifedb.actions.backup import back_up_before_upgrade

        _log.info("Saved a backup as %s before upgrading the database.", back_up_before_upgrade(session, stored))
    elif not is_asked:
        raise DatabaseError(
            f"This database has schema revision {stored}, and this lifedb needs {newest}. "
            "Back it up with `lifedb backup FILE`, then run `lifedb init`."
        )
