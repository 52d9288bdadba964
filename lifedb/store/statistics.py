"""Keeping the query planner informed after large writes."""

from lifedb.store.connection import Connection, value

_WORTH_ANALYSING = 200  # rows; and a tenth of those already counted
_SHARED = ("dataset", "place", "population", "age_grid", "age_group")
_WRITTEN_WITH = {
    "schedule": (*_SHARED, "schedule"),
    "life_table": (*_SHARED, "life_table", "life_table_columns", "preferred_table", "graduation_fit", "run"),
}


def analyse_after(connection: Connection, table: str, rows_written: int) -> None:
    """Call it after the commit: autovacuum would come too late for the next query."""
    if rows_written < _WORTH_ANALYSING:
        return
    counted = value(connection, "SELECT reltuples FROM pg_class WHERE oid = %s::regclass", (f"lifedb_store.{table}",))
    if rows_written > counted / 10:
        names = ", ".join(f"lifedb_store.{name}" for name in _WRITTEN_WITH[table])
        with connection.transaction():
            connection.execute(f"SET LOCAL default_statistics_target = 20; ANALYZE (SKIP_LOCKED) {names}")
