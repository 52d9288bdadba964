"""What is read of causes of death. All of it comes from the public views."""

from collections.abc import Sequence

from psycopg import sql

from lifedb.store.connection import Connection, id_list
from lifedb.store.views.queries import read, selection_filter
from lifedb.values.cause_lists import LOADED
from lifedb.values.results import Rows
from lifedb.values.selection import Selection


def compare_causes(connection: Connection, from_ids: Sequence[int], to_ids: Sequence[int], cause_list: str) -> Rows:
    """The columns of `cause_comparisons`, in the order of the pairs and then by age and cause."""
    return read(
        connection,
        "SELECT c.* FROM unnest(%s::bigint[], %s::bigint[]) WITH ORDINALITY pair (from_id, to_id, position),"
        " lifedb.compare_causes(pair.from_id, pair.to_id, %s) c ORDER BY pair.position, c.age, c.cause",
        (id_list(from_ids), id_list(to_ids), cause_list),
    )


def populations_with_causes(connection: Connection, selection: Selection, cause_list: str) -> Rows:
    """The selected populations whose table has causes in the list, and how many."""
    statement = sql.SQL(
        "SELECT dataset, country, place, sex, first_year, last_year, count(*) AS causes FROM lifedb.cause_summaries"
        " WHERE {} AND cause_list = {} GROUP BY 1, 2, 3, 4, 5, 6"
    )
    return read(connection, statement.format(selection_filter(connection, selection), cause_list))


def lists(connection: Connection) -> Rows:
    return read(
        connection,
        "SELECT %s AS cause_list, NULL::bigint AS causes, true AS is_built_in"
        " UNION ALL (SELECT cause_list, count(DISTINCT cause), is_built_in FROM lifedb.cause_lists"
        " GROUP BY 1, 3 ORDER BY 3 DESC, 1)",
        (LOADED,),
    )


def causes_of_list(connection: Connection, cause_list: str) -> Rows:
    return read(
        connection,
        "SELECT cause, string_agg(concat_ws('-', first_code, nullif(last_code, first_code)), ', ' ORDER BY first_code)"
        " AS codes FROM lifedb.cause_lists WHERE cause_list = %s GROUP BY 1 ORDER BY min(first_code)",
        (cause_list,),
    )
