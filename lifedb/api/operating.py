"""Backups, and withdrawing what was loaded by mistake."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from lifedb.api.base import Connected

if TYPE_CHECKING:
    from lifedb.actions.admin.backup import RestoreReport
    from lifedb.actions.admin.remove import RemovalReport


class Operating(Connected):
    def backup(self, path: str | Path, *, force: bool = False) -> Path:
        """Write the database, with all its history, to one file. An existing file is replaced only with `force`."""
        from lifedb.actions.admin.backup import backup

        with self._using(ready=False) as session:
            return backup(session, path, force=force)

    def restore(self, path: str | Path) -> RestoreReport:
        """Fill this database, which must hold no data, from a backup of any earlier or the same revision."""
        from lifedb.actions.admin.backup import restore

        with self._using(ready=False) as session:
            return restore(session, path)

    def remove(
        self, *, load: int | None = None, dataset: str | None = None, purge: bool = False, dry_run: bool = False
    ) -> RemovalReport:
        """Withdraw a load or a dataset, and keep the history. `purge` deletes it, with every table built on it."""
        from lifedb.actions.admin.remove import remove

        with self._using() as session:
            return remove(session, load, dataset, purge=purge, dry_run=dry_run)
