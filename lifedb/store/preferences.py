"""Which line each series prefers, and which table the plain views show for each population."""

from collections.abc import Mapping
from datetime import datetime

from lifedb.store.connection import Connection, id_list, rows
from lifedb.values.keys import Sex


def set_lines(connection: Connection, lines: Mapping[tuple[int, Sex], str]) -> None:
    """The caller holds the locks on the places."""
    for line in set(lines.values()):
        places, sexes = zip(*(series for series, chosen in lines.items() if chosen == line), strict=True)
        connection.execute(
            "INSERT INTO lifedb_store.preferred_line (place_id, sex, line)"
            " SELECT *, %s FROM unnest(%s::bigint[], %s::text[])"
            " ON CONFLICT (place_id, sex) DO UPDATE SET line = excluded.line",
            (line, id_list(places), "{" + ",".join(sexes) + "}"),
        )


def point_at(connection: Connection, tables: Mapping[int, int | None], moment: datetime) -> None:
    """From `moment` on, show these tables (or none) for these populations. Earlier pointers become history."""
    shown: dict[int, int] = dict(
        rows(
            connection,
            "SELECT population_id, table_id FROM lifedb_store.preferred_table"
            " WHERE until IS NULL AND population_id = ANY (%s::bigint[])",
            (id_list(tables),),
        )
    )
    moved = {population: table for population, table in tables.items() if table != shown.get(population)}
    connection.execute(
        "UPDATE lifedb_store.preferred_table SET until = %s WHERE until IS NULL AND population_id = ANY (%s::bigint[])",
        (moment, id_list(moved.keys() & shown.keys())),
    )
    new = {population: table for population, table in moved.items() if table is not None}
    connection.execute(
        "INSERT INTO lifedb_store.preferred_table (since, population_id, table_id)"
        " SELECT %s, * FROM unnest(%s::bigint[], %s::bigint[])",
        (moment, id_list(new), id_list(new.values())),
    )
