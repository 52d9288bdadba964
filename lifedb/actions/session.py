"""An open connection to a database."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from lifedb.store.connection import Connection, is_alive, is_busy, libpq_url, open_connection
from lifedb.store.server import query_login
from lifedb.store.server.embedded import EmbeddedServer

Progress = Callable[[str, int, int], None]  # what is being done, how much of it is done, and of how much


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


@dataclass
class Session:
    server: Server
    connection: Connection
    progress: Progress = no_progress
    _for_queries: Connection | None = field(default=None, init=False)

    def query_connection(self) -> Connection:
        """The connection for a user's own SQL: in place of a superuser's, a weaker login's if the server has one."""
        if self._for_queries is None or not is_alive(self._for_queries):
            self._for_queries = query_login.connect_in_place_of(self.connection) or self.connection
        return self._for_queries

    def is_busy(self) -> bool:
        """Whether rows are still arriving, which a further statement would wait for."""
        return any(map(is_busy, self._connections()))

    def close(self) -> None:
        for connection in self._connections():
            connection.close()

    def _connections(self) -> list[Connection]:
        return [self.connection, self._for_queries] if self._for_queries else [self.connection]
