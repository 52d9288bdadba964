"""An open connection to a database."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from lifedb.store.connection import Connection, libpq_url, open_connection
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


@dataclass(frozen=True)
class Session:
    server: Server
    connection: Connection
    progress: Progress = no_progress
