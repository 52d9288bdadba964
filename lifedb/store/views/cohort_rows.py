"""Reading the views of birth cohorts."""

from collections.abc import Sequence

from psycopg import sql

from lifedb.store.connection import Connection
from lifedb.store.views.queries import read, selection_filter
from lifedb.values.results import Rows
from lifedb.values.selection import Selection

_ORDER = "dataset, place, country, sex, birth_year"


def summaries(connection: Connection, selection: Selection, born: Sequence[int]) -> Rows:
    return _select(connection, "cohort_summaries", selection, born, _ORDER)


def by_age(connection: Connection, selection: Selection, born: Sequence[int]) -> Rows:
    return _select(connection, "cohort_life_tables", selection, born, f"{_ORDER}, age")


def _select(connection: Connection, view: str, selection: Selection, born: Sequence[int], order: str) -> Rows:
    statement = sql.SQL("SELECT * FROM {} WHERE {} AND birth_year = ANY ({}) ORDER BY {}").format(
        sql.Identifier("lifedb", view), selection_filter(connection, selection), list(born), sql.SQL(order)
    )
    return read(connection, statement)
