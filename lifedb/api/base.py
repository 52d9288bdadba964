"""The connection that every part of the API shares."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from lifedb.actions.session import Progress, Server, Session, make_ready, no_progress
from lifedb.store.connection import plain_errors


class Connected:
    def __init__(
        self, url: str | None = None, *, home: str | Path | None = None, progress: Progress | None = None
    ) -> None:
        self._server, self._progress = Server.find(url, home), progress or no_progress
        self._session: Session | None = None
        self._is_ready = False

    @contextmanager
    def _using(self, *, ready: bool = True) -> Iterator[Session]:
        """The session, connected anew if need be, with the driver's errors made plain."""
        with plain_errors():
            if self._session is None or self._session.connection.closed:
                self._session, self._is_ready = (
                    Session(self._server, self._server.connect(), self._progress),
                    False,
                )
            if ready and not self._is_ready:
                make_ready(self._session)
                self._is_ready = True
            yield self._session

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
