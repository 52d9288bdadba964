"""Pairs of tables, compared by the database's own `lifedb.compare`."""

from collections.abc import Sequence

from lifedb.store.connection import Connection, id_list
from lifedb.store.views.queries import read
from lifedb.values.results import Rows


def compare_tables(connection: Connection, from_ids: Sequence[int], to_ids: Sequence[int]) -> Rows:
    """The columns of `period_comparisons`, in the order of the pairs and then by age."""
    return read(
        connection,
        "SELECT c.* FROM unnest(%s::bigint[], %s::bigint[]) WITH ORDINALITY pair (from_id, to_id, position),"
        " lifedb.compare(pair.from_id, pair.to_id) c ORDER BY pair.position, c.age",
        (id_list(from_ids), id_list(to_ids)),
    )
