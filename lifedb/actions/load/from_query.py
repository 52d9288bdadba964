"""`load --query`: counts or records from the user's own tables."""

from lifedb.actions.session import Session
from lifedb.actions.user_query import user_query
from lifedb.readers.options import Reading, ReadOptions
from lifedb.readers.query_rows import read_rows


def read_query(session: Session, sql: str, options: ReadOptions) -> Reading:
    """All the rows are read before the load takes its locks."""
    with user_query(session, sql, own_tables_first=True) as rows:
        return read_rows(rows, options)
