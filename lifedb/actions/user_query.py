"""A user's own SQL."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from lifedb.actions.session import Session
from lifedb.store import waits
from lifedb.store.views import user_queries
from lifedb.store.views.queries import Parameters
from lifedb.values.results import Rows


@contextmanager
def user_query(
    session: Session, sql: str, parameters: Parameters = None, *, own_tables_first: bool = False
) -> Iterator[Rows]:
    """The rows of one read-only statement as they arrive. It never runs with the powers of a superuser.

    With `own_tables_first`, a user's table called `deaths` hides lifedb's view, and not the other way round.
    """
    schemas = user_queries.search_path(session.connection)
    if own_tables_first:
        schemas.sort(key=lambda schema: schema == "lifedb")
    with ExitStack() as cleanup:
        connection = session.query_connection()
        if connection is not session.connection:
            cleanup.enter_context(waits.announced(connection))
        yield cleanup.enter_context(user_queries.stream(connection, sql, parameters, schemas))
