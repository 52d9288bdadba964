"""What exports, pictures and reports read. All of it comes from the public views."""

from collections.abc import Collection, Sequence
from typing import Any

from psycopg import sql

from lifedb.store.connection import Connection, id_list, rows
from lifedb.store.views.queries import KEY_ORDER, Statement, read, select_from
from lifedb.values.selection import Selection

Record = dict[str, Any]
# Rows are sorted by those of these that a view has, which keeps each table's ages together.
_SORT_KEYS = (
    *KEY_ORDER.split(", "),
    *(
        "birth_year",
        "from_period",
        "to_period",
        "standard",
        "level",
        "kind",
        "method",
        "table_id",
        "cause_list",
        "cause",
        "parameter",
        "age",
        "year",
    ),
    *("indicator", "subject", "flag", "input_kind", "input_id", "run_id", "load_id", "file_name"),
)
# For a view with a row per age, the view with a row per table.
_TABLES_OF = {"life_tables": "summaries", "life_tables_by_method": "summaries_by_method"}


def view_for(view: str, line: str | None) -> str:
    """`summaries` or `life_tables`, which hold the preferred tables; or, for a line, the twin that holds every line."""
    return f"{view}_by_method" if line else view


def public_views(connection: Connection) -> dict[str, dict[str, str]]:
    """For each view, the SQL type of each column."""
    found = rows(
        connection,
        "SELECT table_name::text, json_object_agg(column_name, data_type ORDER BY ordinal_position)"
        " FROM information_schema.columns WHERE table_schema = 'lifedb' GROUP BY 1 ORDER BY 1",
    )
    return dict(found)


def sorted_view(
    connection: Connection, view: str, columns: Collection[str], selection: Selection, line: str | None
) -> Statement:
    if view in _TABLES_OF:
        return _table_by_table(connection, view, selection, line)
    order = ", ".join(key for key in _SORT_KEYS if key in columns) or "1"
    return select_from(connection, view, selection, order_by=order, method=line)


def _table_by_table(connection: Connection, view: str, selection: Selection, line: str | None) -> Statement:
    """Sort the tables, and then each one's ages. Sorting all the ages at once takes longer than writing them."""
    keys = [*KEY_ORDER.split(", "), "method", "table_id"]
    tables = select_from(connection, _TABLES_OF[view], selection, columns=keys, order_by=", ".join(keys), method=line)
    # PostgreSQL can only join a sorted lateral subquery by a nested loop, which keeps both orders.
    return sql.SQL(
        "SELECT ages.* FROM ({}) tables"
        " CROSS JOIN LATERAL (SELECT * FROM {} WHERE table_id = tables.table_id ORDER BY age) ages"
    ).format(tables, sql.Identifier("lifedb", view))


def extent(connection: Connection, statement: Statement, *, by_table: bool) -> tuple[int, int]:
    """The number of rows that a statement gives, and of tables among them."""
    tables = sql.SQL("count(DISTINCT table_id)" if by_table else "1")
    ((row_count, table_count),) = read(
        connection, sql.SQL("SELECT count(*), {} FROM ({}) chosen").format(tables, statement)
    ).rows
    return row_count, table_count


def records(
    connection: Connection, view: str, selection: Selection, order_by: str = KEY_ORDER, **equal_to: Any
) -> list[Record]:
    """A view's rows within a selection. Keywords that are not None filter on the columns that they name."""
    return read(connection, select_from(connection, view, selection, order_by=order_by, **equal_to)).to_dicts()


def by_age(
    connection: Connection, view: str, selection: Selection, columns: Sequence[str], line: str | None = None
) -> list[Record]:
    """A record for each table or population of a view, with `age` and these columns as lists."""
    keys = KEY_ORDER + ("" if view == "death_rates" else ", method, table_id, is_projected")
    lists = sql.SQL(", ").join(
        sql.SQL("array_agg({0} ORDER BY age) AS {0}").format(sql.Identifier(name)) for name in ("age", *columns)
    )
    statement = sql.SQL("SELECT {0}, {1} FROM ({2}) chosen GROUP BY {0} ORDER BY {0}").format(
        sql.SQL(keys), lists, select_from(connection, view, selection, order_by="1", method=line)
    )
    return read(connection, statement).to_dicts()


def comparison(connection: Connection, from_table_id: int, to_table_id: int) -> list[Record]:
    """The rows of `lifedb.compare` for two tables, by age."""
    statement = "SELECT * FROM lifedb.compare(%s, %s) ORDER BY age"
    return read(connection, statement, (from_table_id, to_table_id)).to_dicts()


def table_ages(connection: Connection, table_id: int) -> list[Record]:
    statement = "SELECT * FROM lifedb.life_table_versions WHERE table_id = %s ORDER BY age"
    return read(connection, statement, (table_id,)).to_dicts()


def ancestry(connection: Connection, table_ids: Collection[int]) -> set[int]:
    """These tables, and all that they were made from."""
    found = set(table_ids)
    newest = set(table_ids)
    statement = "SELECT input_id FROM lifedb.lineage WHERE table_id = ANY (%s::bigint[]) AND input_kind = 'table'"
    while newest:
        newest = {source for (source,) in rows(connection, statement, (id_list(newest),))} - found
        found |= newest
    return found


def files_behind(connection: Connection, table_ids: Collection[int]) -> list[Record]:
    statement = (
        "SELECT file_name, sha256, l.format, l.loaded_at, l.note,"
        " string_agg(DISTINCT replace(input_kind, '_', ' '), ', ') AS kinds"
        " FROM lifedb.lineage JOIN lifedb.loads l USING (load_id, file_name, sha256)"
        " WHERE table_id = ANY (%s::bigint[]) GROUP BY 1, 2, 3, 4, 5 ORDER BY l.loaded_at, 1"
    )
    return read(connection, statement, (id_list(table_ids),)).to_dicts()


def methods_behind(connection: Connection, table_ids: Collection[int]) -> list[Record]:
    """Each method with each set of options, and the tables that it made."""
    statement = (
        "SELECT r.method, r.base_method, r.options::jsonb AS options, count(DISTINCT table_id) AS tables,"
        " min(first_year) AS first_year, max(last_year) AS last_year, max(r.computed_at) AS computed_at,"
        " string_agg(DISTINCT input_name, ', ') AS standards"
        " FROM lifedb.life_table_versions JOIN lifedb.runs r USING (run_id) LEFT JOIN ("
        "  SELECT table_id, input_name FROM lifedb.lineage"
        "  WHERE table_id = ANY (%(ids)s::bigint[]) AND input_kind = 'standard'"
        " ) used USING (table_id)"
        " WHERE table_id = ANY (%(ids)s::bigint[]) AND age_width IS NULL GROUP BY 1, 2, 3 ORDER BY 5, 1"
    )
    return read(connection, statement, {"ids": id_list(table_ids)}).to_dicts()
