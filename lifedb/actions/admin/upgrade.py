"""Bringing a database's schema to this lifedb's revision."""

import logging

from lifedb.actions.session import Session
from lifedb.store import grants, locks, migrate
from lifedb.store.connection import UTF8_REMEDY, value
from lifedb.store.server import house_rules
from lifedb.store.statistics import refresh_statistics

_FIRST_REVISION = "0001"  # of the release that let readers see every table in the schema lifedb
_log = logging.getLogger("lifedb")


def migrate_to(session: Session, target: str = "head") -> None:
    """Set the database up or upgrade it, and say what that means for users' own objects.

    The caller holds the database's exclusive lock.
    """
    connection = session.connection
    stored = migrate.owned_revision(connection)
    if stored is None:
        _check_encoding(session)
    if session.server.embedded and stored in (None, _FIRST_REVISION):
        house_rules.keep_new_objects_private(connection)
    for renaming in migrate.migrate(connection, target):
        _log.warning("%s", renaming)
    if stored == _FIRST_REVISION:
        _stop_publishing_users_objects(session)
    refresh_statistics(connection, everything=True)  # new columns have none


def wait_for_older_commands(session: Session) -> None:
    """The first release knows only one lock, and a colleague may still be running it."""
    if migrate.stored_revision(session.connection) == _FIRST_REVISION:
        locks.lock_for_setting_up(session.connection)


def _check_encoding(session: Session) -> None:
    encoding = value(session.connection, "SELECT current_setting('server_encoding')")
    if encoding != "UTF8":
        _log.warning(
            "This database's encoding is %s, not UTF8, so some names and notes cannot be stored. %s",
            encoding,
            UTF8_REMEDY,
        )


def _stop_publishing_users_objects(session: Session) -> None:
    if left := grants.stop_granting_by_default(session.connection):
        _log.warning(
            "Readers will still see each new table that a colleague makes in the schema lifedb. "
            "To stop that, the role named must run:\n  %s",
            "\n  ".join(left),
        )
    if revokes := grants.revokes_for_users_objects(session.connection, migrate.published_names()):
        _log.warning(
            "From now on, the tables and views that you make are private. Readers can still see those below, since "
            "dashboards may rest on them. To close one, run its line in psql:\n  %s",
            "\n  ".join(revokes),
        )
