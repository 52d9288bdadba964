"""The connection that every part of the API shares."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Self

from lifedb.actions.admin.upgrade import make_ready
from lifedb.actions.session import Progress, Server, Session, no_progress
from lifedb.store.connection import is_alive, is_busy, plain_errors


class Connected:
    def __init__(
        self, url: str | None = None, *, home: str | Path | None = None, progress: Progress | None = None
    ) -> None:
        self._server, self._progress = Server.find(url, home), progress or no_progress
        self._session: Session | None = None

    @contextmanager
    def _using(self, *, ready: bool = True) -> Iterator[Session]:
        """The session, with the driver's errors made plain.

        A program may hold this object for days, while the server is restarted or another lifedb upgrades it.
        """
        with plain_errors(), ExitStack() as cleanup:
            session = self._session
            if session is not None and is_busy(session.connection):  # with a stream, which it would wait for
                session = self._open()
                cleanup.callback(session.connection.close)
            elif session is None or not is_alive(session.connection):
                session = self._session = self._open()
            if ready:
                make_ready(session)
            yield session

    def _open(self) -> Session:
        return Session(self._server, self._server.connect(), self._progress)

    def init(self) -> str:
        """Set the database up, or upgrade it. Gives the schema revision."""
        with self._using(ready=False) as session:
            return make_ready(session, upgrade=True)

    @property
    def url(self) -> str:
        """The libpq URL of the database, for other programs. It may hold a password."""
        with plain_errors():
            return self._server.url()

    def close(self) -> None:
        """Close the connection. The embedded server keeps running."""
        if self._session is not None:
            self._session.connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()
