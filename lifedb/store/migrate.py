"""Bringing a database to the schema that this lifedb expects."""

from pathlib import Path
from typing import TYPE_CHECKING

from lifedb.store.connection import Connection, rows, value
from lifedb.store.locks import writing
from lifedb.values.errors import DatabaseError
from lifedb.values.resources import folder_of
from lifedb.values.version import VERSION

if TYPE_CHECKING:
    import sqlalchemy

UNREADABLE = "unreadable"


def known_revisions() -> list[str]:
    """The revisions, oldest first, from the names of their files: Alembic is slow to import."""
    return sorted(path.name.split("_")[0] for path in (_folder() / "versions").glob("[0-9]*.py"))


def stored_revision(connection: Connection) -> str | None:
    """None in an empty database; `UNREADABLE` to a login that may only read the views."""
    found = rows(
        connection,
        "SELECT has_schema_privilege(n.oid, 'USAGE') FROM pg_namespace n JOIN pg_class c ON c.relnamespace = n.oid"
        " WHERE n.nspname = 'lifedb_store' AND c.relname = 'alembic_version'",
    )
    if not found:
        return None
    if not found[0][0]:
        return UNREADABLE
    revision: str | None = value(connection, "SELECT version_num FROM lifedb_store.alembic_version")
    if revision is not None:
        refuse_if_newer(revision, "This database")
    return revision


def owned_revision(connection: Connection) -> str | None:
    """The stored revision, for work that takes the rights of the database's owner."""
    revision = stored_revision(connection)
    if revision == UNREADABLE:
        raise DatabaseError(
            "This login lacks a privilege: it may only read the views. Connect as the database's owner."
        )
    return revision


def refuse_if_newer(revision: str, holder: str) -> None:
    if revision not in known_revisions():
        raise DatabaseError(
            f"{holder} has schema revision {revision}, from a newer lifedb than this one "
            f"({VERSION}, revision {known_revisions()[-1]}). Upgrade lifedb."
        )


def migrate(connection: Connection, target: str = "head") -> None:
    """Upgrade, or downgrade to an earlier revision or to `base`, in one transaction."""
    with writing(connection, alone=True):
        order = ["base", *known_revisions()]
        now = order.index(owned_revision(connection) or "base")
        goal = len(order) - 1 if target == "head" else order.index(target)
        if goal != now:
            _run_alembic(connection, order[goal], upward=goal > now)


def _run_alembic(connection: Connection, target: str, *, upward: bool) -> None:
    import sqlalchemy.exc
    from alembic import command
    from alembic.config import Config

    from lifedb.store.dictionary import describe_schema

    config = Config()
    config.set_main_option("script_location", str(_folder()).replace("%", "%%"))
    config.attributes["connection"] = lend_to_sqlalchemy(connection)
    try:
        (command.upgrade if upward else command.downgrade)(config, target)
    except sqlalchemy.exc.DBAPIError as error:
        raise error.orig or error from None
    if upward:
        describe_schema(connection)


def lend_to_sqlalchemy(connection: Connection) -> "sqlalchemy.Connection":
    """A SQLAlchemy face on an open transaction, which stays ours to commit or roll back."""
    import sqlalchemy

    engine = sqlalchemy.create_engine(
        "postgresql+psycopg://",
        creator=lambda: connection,
        poolclass=sqlalchemy.NullPool,
        use_native_hstore=False,
    )
    for ending in ("do_commit", "do_rollback", "do_close", "do_terminate"):
        setattr(engine.dialect, ending, lambda _connection: None)
    lent = engine.connect()
    lent.begin()
    return lent


def _folder() -> Path:
    return folder_of("migrations")
