"""The login under which a superuser's queries run on the embedded server. It may read everything, and no more.

A read-only transaction does not keep a superuser from the server's files. Nor does SET ROLE quite, since a
statement can set the role back.
"""

import sys

from psycopg import sql
from psycopg.conninfo import make_conninfo

from lifedb.store.connection import Connection, open_connection, url_of, value
from lifedb.store.views.user_queries import is_superuser
from lifedb.values.errors import DatabaseError

NAME = "lifedb_query"
_MARK = "Runs the statements of lifedb query"


def create(connection: Connection) -> None:
    """It gets in as the owner does: through the private socket, or on Windows by the same password."""
    if value(connection, "SELECT true FROM pg_roles WHERE rolname = %s", (NAME,)):
        return
    password = connection.info.password if sys.platform == "win32" else None
    connection.execute(
        sql.SQL(
            "CREATE ROLE {role} LOGIN BYPASSRLS PASSWORD {password}"
            " IN ROLE pg_read_all_data, pg_read_all_settings, pg_read_all_stats;"
            " COMMENT ON ROLE {role} IS {mark}"
        ).format(role=sql.Identifier(NAME), password=password, mark=_MARK)
    )


def connect_in_place_of(connection: Connection) -> Connection | None:
    """None if that is no superuser's, or if the server has no such login, or does not let it in from here."""
    mark = value(connection, "SELECT shobj_description(oid, 'pg_authid') FROM pg_roles WHERE rolname = %s", (NAME,))
    if mark != _MARK or not is_superuser(connection):
        return None
    try:
        return open_connection(make_conninfo(url_of(connection), user=NAME))
    except DatabaseError:
        return None
