"""Setting an empty database up, and upgrading an older one."""

import logging

from lifedb.actions.admin.backup import back_up_before_upgrade
from lifedb.actions.session import Session
from lifedb.store import locks, migrate
from lifedb.values.errors import DatabaseError

_log = logging.getLogger("lifedb")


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
        _log.info("Saved a backup as %s before upgrading the database.", back_up_before_upgrade(session, stored))
    elif not is_asked:
        raise DatabaseError(
            f"This database has schema revision {stored}, and this lifedb needs {newest}. "
            "Back it up with `lifedb backup FILE`, then run `lifedb init`."
        )
