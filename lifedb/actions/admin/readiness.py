"""What happens before a command: an empty database may be set up, and an older one upgraded."""

import logging
from enum import Enum, auto

from lifedb.actions.admin import upgrade
from lifedb.actions.admin.backup import back_up_before_upgrade
from lifedb.actions.session import Session
from lifedb.store import locks, migrate
from lifedb.store.views import overviews
from lifedb.values.errors import DatabaseError, NotFound
from lifedb.values.results import Rows
from lifedb.values.selection import Selection

NOT_SET_UP = "lifedb is not set up in this database. Check --db and LIFEDB_URL, or run `lifedb init`."
_log = logging.getLogger("lifedb")


class Purpose(Enum):
    """What a command may do to an external database. The embedded one is set up and upgraded for any of them."""

    LOOK = auto()  # leave an empty one alone, and go on
    READ = auto()  # refuse an empty one
    WRITE = auto()  # set an empty one up
    INIT = auto()  # also upgrade an older one


def make_ready(session: Session, purpose: Purpose) -> None:
    find_revision = migrate.owned_revision if purpose == Purpose.INIT else migrate.stored_revision
    stored = find_revision(session.connection)
    if stored in (migrate.newest_revision(), migrate.UNREADABLE):
        return
    if not session.server.embedded:
        if stored is None and purpose == Purpose.LOOK:
            return
        if stored is None and purpose == Purpose.READ:
            raise NotFound(NOT_SET_UP)
        if stored is not None and purpose != Purpose.INIT:
            raise DatabaseError(
                f"This database has schema revision {stored}, and this lifedb needs {migrate.newest_revision()}. "
                "Back it up with `lifedb backup FILE`, then run `lifedb init`."
            )
    with locks.writing(session.connection, alone=True):
        stored = migrate.owned_revision(session.connection)  # another command may have been first
        if stored == migrate.newest_revision():
            return
        upgrade.wait_for_older_commands(session)
        if stored and session.server.embedded:
            _log.info("Saved a backup as %s before upgrading the database.", back_up_before_upgrade(session, stored))
        upgrade.migrate_to(session)


def status(session: Session, selection: Selection) -> Rows:
    """Scripts call it to see whether the server answers, so an empty database is no error."""
    if migrate.owned_revision(session.connection) is None:
        _log.warning(NOT_SET_UP)
        return Rows(overviews.STATUS_COLUMNS, [])
    return overviews.status(session.connection, selection)
