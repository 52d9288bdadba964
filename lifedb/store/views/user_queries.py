"""Running SQL that a user, or a user's program, has written."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import psycopg
from psycopg.pq import ExecStatus

from lifedb.store.connection import Connection, value
from lifedb.store.locks import reading
from lifedb.store.views.queries import Parameters, arriving
from lifedb.values.errors import DatabaseError, WrongCall
from lifedb.values.results import Rows

_PLACEHOLDER = re.compile(r"%%|%(\([^)]*\))?[sbt]")


def search_path(connection: Connection) -> list[str]:
    """The schemas in which a query's names are looked up: lifedb's, and then the login's own."""
    return ["lifedb", *value(connection, "SELECT current_schemas(false)::text[]")]


def is_superuser(connection: Connection) -> bool:
    return bool(value(connection, "SELECT rolsuper FROM pg_roles WHERE rolname = session_user"))


@contextmanager
def stream(connection: Connection, statement: str, parameters: Parameters, schemas: Sequence[str]) -> Iterator[Rows]:
    """The rows of one statement as they arrive, in a read-only transaction that is always rolled back.

    The extended protocol takes a single statement, so the text cannot end that transaction and go on.
    """
    if "\0" in statement:
        raise WrongCall("A query cannot hold a NUL character.")  # libpq would end the text there
    with reading(connection, may_idle=False):
        # After this first query, the transaction can no longer be switched to read-write.
        connection.execute(
            "SELECT set_config('search_path', string_agg(quote_ident(name), ', '), true) FROM unnest(%s::text[]) name",
            (list(schemas),),
        )
        if is_superuser(connection):
            # That role is subject to row security, which must then refuse a query and not thin its rows out.
            connection.execute("SET LOCAL ROLE pg_read_all_data; SET LOCAL row_security = off")
        if _gives_no_rows(connection, statement, parameters):
            raise DatabaseError(
                "Only reading is allowed here: a query must be one statement that returns rows, such as SELECT. "
                "For a file, add --format csv."
            )
        try:
            with arriving(connection, statement, parameters) as rows:
                yield rows
        except psycopg.ProgrammingError as error:
            if error.sqlstate is None and ("placeholder" in str(error) or "parameter" in str(error)):
                raise WrongCall(f"The query and its parameters do not match: {error}.") from None
            raise


def _gives_no_rows(connection: Connection, statement: str, parameters: Parameters) -> bool:
    """Ask the server, without running it. If it cannot tell at once, running the statement will show why."""
    if parameters is not None:
        statement = _PLACEHOLDER.sub(lambda found: "%" if found[0] == "%%" else "$1", statement)
    with connection.transaction(force_rollback=True):
        connection.execute("SET LOCAL lock_timeout = 1")  # Ctrl-C cannot interrupt these two calls
        if connection.pgconn.prepare(b"", statement.encode()).status != ExecStatus.COMMAND_OK:
            return False
        described = connection.pgconn.describe_prepared(b"")
        return described.status == ExecStatus.COMMAND_OK and described.nfields == 0
