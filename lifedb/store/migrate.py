"""Bringing a database to the schema that this lifedb expects."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from lifedb.store import grants, locks, own_objects
from lifedb.store.connection import TEAM_REMEDY, Connection, value
from lifedb.values.errors import DatabaseError
from lifedb.values.resources import folder_of
from lifedb.values.version import VERSION

if TYPE_CHECKING:
    import sqlalchemy

UNREADABLE = "unreadable"


def known_revisions() -> list[str]:
    """The revisions, oldest first, from the names of their files: Alembic is slow to import."""
    return sorted(path.name.split("_")[0] for path in (_folder() / "versions").glob("[0-9]*.py"))


def newest_revision() -> str:
    return known_revisions()[-1]


def published_names(up_to: str | None = None) -> set[str]:
    """The names of lifedb's own views and functions at a revision, by default the newest."""
    revisions = [revision for revision in known_revisions() if up_to is None or revision <= up_to]
    return own_objects.published_names(_folder(), revisions)


def stored_revision(connection: Connection) -> str | None:
    """None in an empty database; `UNREADABLE` to a login that may only read the views."""
    is_readable = value(
        connection,
        "SELECT has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')"
        " FROM pg_namespace n JOIN pg_class c ON c.relnamespace = n.oid"
        " WHERE n.nspname = 'lifedb_store' AND c.relname = 'alembic_version'",
    )
    if is_readable is None:
        return None
    if not is_readable:
        return UNREADABLE
    revision: str | None = value(connection, "SELECT version_num FROM lifedb_store.alembic_version")
    if revision is not None:
        refuse_if_newer(revision, "This database")
    return revision


def owned_revision(connection: Connection) -> str | None:
    """The stored revision, for work that needs the store and not only the views."""
    revision = stored_revision(connection)
    if revision == UNREADABLE:
        raise _not_the_owner(connection, "it may at most read the views")
    return revision


def _not_the_owner(connection: Connection, lack: str) -> DatabaseError:
    return DatabaseError(
        f"This login lacks a privilege: {lack}. Connect as {own_objects.owner(connection)!r}, which owns lifedb's "
        f"tables, or as a member of it; {TEAM_REMEDY}."
    )


def refuse_if_newer(revision: str, holder: str) -> None:
    if revision not in known_revisions():
        raise DatabaseError(
            f"{holder} has schema revision {revision}, from a newer lifedb than this one "
            f"({VERSION}, revision {newest_revision()}). Upgrade lifedb."
        )


def migrate(connection: Connection, target: str = "head") -> list[str]:
    """Upgrade, or downgrade to an earlier revision or to `base`, in one transaction.

    Gives a sentence for each object of a user's that had to be renamed.
    """
    with locks.writing(connection, alone=True), own_objects.as_owner(connection):
        order = ["base", *known_revisions()]
        stored = owned_revision(connection)
        goal = order[-1] if target == "head" else target
        if goal == (stored or "base"):
            return []
        published = published_names(stored) if stored else set()
        lock_own_relations(connection, published)
        if order.index(goal) < order.index(stored or "base"):
            _run_alembic(connection, "downgrade", goal)
            return []
        renamed = own_objects.rename_namesakes(connection, published_names(goal) - published)
        _upgrade(connection, goal)
        return renamed


def lock_own_relations(connection: Connection, published: set[str]) -> None:
    """Wait for a moment without readers, before changing lifedb's tables or views."""
    owner = own_objects.owner(connection)
    if owner and not value(connection, "SELECT pg_has_role(%s, 'USAGE')", (owner,)):
        raise _not_the_owner(connection, "it may not change lifedb's tables")
    # Views come first, as in a reader's query. The revision stays readable, for commands that only check it.
    relations = [one for one in own_objects.own(connection, published) if one.name != "alembic_version"]
    locks.lock_out_readers(
        connection, [one.in_sql for kind in ("VIEW", "TABLE") for one in relations if one.kind == kind]
    )


def _upgrade(connection: Connection, target: str) -> None:
    from lifedb.store.dictionary import describe_schema

    before = {one.oid for one in own_objects.in_schemas(connection)}
    _run_alembic(connection, "upgrade", target)
    describe_schema(connection)
    grants.share_new(connection, [one for one in own_objects.in_schemas(connection) if one.oid not in before])


def _run_alembic(connection: Connection, direction: Literal["upgrade", "downgrade"], target: str) -> None:
    import sqlalchemy.exc
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(_folder()).replace("%", "%%"))
    config.attributes["connection"] = lend_to_sqlalchemy(connection)
    run = command.upgrade if direction == "upgrade" else command.downgrade
    try:
        run(config, target)
    except sqlalchemy.exc.DBAPIError as error:
        raise error.orig or error from None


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
