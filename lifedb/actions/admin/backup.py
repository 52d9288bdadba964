"""Backing a database up to one file, and restoring it on any server."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from lifedb.actions.admin import upgrade
from lifedb.actions.session import Session
from lifedb.output.files import is_standard_output, replacing
from lifedb.store import locks, migrate, own_objects
from lifedb.store.dictionary import describe_schema
from lifedb.store.server import dump_archives, restoring
from lifedb.values.errors import DatabaseError, LifedbError, NotFound


@dataclass(frozen=True)
class RestoreReport:
    revision: str  # of the backup
    upgraded_to: str | None
    warnings: list[str]  # the user's own objects that this server could not take, or had to rename


def backup(session: Session, path: str | Path, *, force: bool = False) -> Path:
    """The file appears only once it is whole, and only its owner can read it."""
    path = Path(path).expanduser()
    if is_standard_output(path):
        raise LifedbError(f"{path} is not an ordinary file. Name a file for the backup, such as lifedb.dump.")
    _check_absent(path, force)
    if migrate.owned_revision(session.connection) is None:
        raise NotFound("There is nothing to back up: lifedb has never been set up in this database.")
    server = session.server
    with replacing(path, private=True) as draft:
        dump_archives.dump(session.connection, server.url(), draft, whole_database=server.embedded is not None)
        _check_absent(path, force)
    return path.resolve()


def _check_absent(path: Path, force: bool) -> None:
    if path.is_file() and not force:
        raise LifedbError(f"{path} exists already. Choose another name, or replace it with --force.")


def back_up_before_upgrade(session: Session, revision: str) -> Path:
    """Save the embedded database in the folder `backups` of its home."""
    assert session.server.embedded
    folder = session.server.embedded.home / "backups"
    folder.mkdir(mode=0o700, exist_ok=True)
    return backup(session, folder / f"revision-{revision}-{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}.dump")


def restore(session: Session, path: str | Path) -> RestoreReport:
    """Fill a database that holds no data, and upgrade it, all in one transaction."""
    connection = session.connection
    path = Path(path).expanduser()
    if not path.is_file():
        raise NotFound(f"There is no file {path}. Name one that `lifedb backup` wrote.")
    revision = dump_archives.revision_of(path)
    migrate.refuse_if_newer(revision, "This backup")
    with locks.writing(connection, alone=True), own_objects.as_owner(connection):
        upgrade.wait_for_older_commands(session)
        is_set_up = migrate.owned_revision(connection) is not None
        if is_set_up and restoring.holds_data(connection):
            raise DatabaseError(
                "This database holds data already, and a restore never overwrites any. "
                "Restore into an empty one: give another --db, or set LIFEDB_HOME to a new folder."
            )
        upgrade.migrate_to(session, "head" if is_set_up else revision)
        warnings = restoring.fill(connection, path, revision)
        warnings += migrate.migrate(connection)
        describe_schema(connection)
        restoring.analyse(connection)
    newest = migrate.newest_revision()
    return RestoreReport(revision, None if revision == newest else newest, warnings)
