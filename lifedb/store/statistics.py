"""Keeping the query planner informed. Autovacuum comes too late for the next query, and never for a tiny table."""

from typing import NamedTuple

from psycopg import sql

from lifedb.store.connection import Connection, rows

_SMALL = 8  # pages. The planner supposes ten in a table that was never analysed, which does no harm
_DRIFT = 1.1  # statistics are out of date once a table has grown by this factor


class _Table(NamedTuple):
    name: str
    pages: int
    analysed_pages: int
    analysed_rows: float  # -1 if it was never analysed


def refresh_statistics(connection: Connection, *, everything: bool = False) -> None:
    """Analyse the store's tables that have outgrown their statistics. Call it once the rows are written.

    It goes by the tables themselves, so many small commands end in the same plans as one large one.
    """
    tables = _tables(connection)
    small = [table for table in tables if 0 < table.pages <= _SMALL]
    large = [table for table in tables if table.pages > _SMALL]
    due = [table for table in large if everything or table.pages > _DRIFT * table.analysed_pages]
    # A small table can grow manyfold within its pages, so its rows are counted.
    due += small if due else _miscounted(connection, [table for table in small if table.analysed_rows >= 0])
    if due:
        names = sql.SQL(", ").join(sql.Identifier("lifedb_store", table.name) for table in due)
        with connection.transaction():
            connection.execute(
                sql.SQL("SET LOCAL default_statistics_target = 20; ANALYZE (SKIP_LOCKED) {}").format(names)
            )


def _tables(connection: Connection) -> list[_Table]:
    found = rows(
        connection,
        "SELECT relname::text, pg_relation_size(oid) / current_setting('block_size')::integer, relpages, reltuples"
        " FROM pg_class WHERE relnamespace = 'lifedb_store'::regnamespace AND relkind = 'r'"
        " AND has_table_privilege(oid, 'SELECT')",
    )
    return [_Table(*row) for row in found]


def _miscounted(connection: Connection, tables: list[_Table]) -> list[_Table]:
    count = sql.SQL("(SELECT count(*) FROM {})")
    counts = sql.SQL(", ").join(count.format(sql.Identifier("lifedb_store", table.name)) for table in tables)
    (counted,) = rows(connection, sql.SQL("SELECT {}").format(counts))
    return [table for table, now in zip(tables, counted, strict=True) if now > _DRIFT * table.analysed_rows]
