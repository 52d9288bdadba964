"""Logins for BI tools."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lifedb.api.base import Connected

if TYPE_CHECKING:
    import pandas as pd

    from lifedb.actions.admin.reader_logins import Login


class Access(Connected):
    def add_reader(self, name: str, *, timeout: int = 120) -> Login:
        """Make a login that can read the views and nothing else. Its statements stop after `timeout` seconds."""
        from lifedb.actions.admin.reader_logins import add_reader

        with self._using() as session:
            return add_reader(session, name, timeout)

    def readers(self) -> pd.DataFrame:
        """The readers of this database."""
        from lifedb.store.server.logins import readers

        with self._using() as session:
            return readers(session.connection).to_frame()

    def remove_reader(self, name: str) -> None:
        """Remove a reader. Any other role is refused."""
        from lifedb.actions.admin.reader_logins import remove_reader

        with self._using() as session:
            remove_reader(session, name)
