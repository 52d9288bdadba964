"""The queries behind `status`, `runs`, `diff`, `places list` and `standards list`."""

from psycopg import sql

from lifedb.store.connection import Connection, id_list
from lifedb.store.views.queries import KEY_ORDER, read, select_from, selection_filter
from lifedb.values.results import Rows
from lifedb.values.selection import Selection

STATUS_COLUMNS = (
    *("dataset", "places", "first_year", "last_year", "populations", "without_table"),
    *("tables", "stale", "flagged", "skipped", "with_caution"),
)


def status(connection: Connection, selection: Selection) -> Rows:
    statement = sql.SQL("""
        SELECT dataset, count(DISTINCT place_id) AS places, min(first_year) AS first_year, max(last_year) AS last_year,
               count(*) AS populations, count(*) FILTER (WHERE t.tables IS NULL) AS without_table,
               coalesce(sum(t.tables), 0)::bigint AS tables, coalesce(sum(t.stale), 0)::bigint AS stale,
               coalesce(sum(t.flagged), 0)::bigint AS flagged, coalesce(sum(k.skipped), 0)::bigint AS skipped,
               coalesce(sum(t.with_caution), 0)::bigint AS with_caution
        FROM lifedb_store.population_keys
        LEFT JOIN (SELECT DISTINCT population_id FROM lifedb_store.schedule WHERE is_current) s USING (population_id)
        LEFT JOIN (
            SELECT population_id, count(*) AS tables, count(*) FILTER (WHERE is_stale) AS stale,
                   count(flags) AS flagged,
                   count(lifedb_store.table_caution(is_stale, is_assessed, caution)) AS with_caution
            FROM lifedb_store.life_table WHERE is_current GROUP BY 1
        ) t USING (population_id)
        LEFT JOIN (SELECT population_id, count(*) AS skipped FROM lifedb_store.skip GROUP BY 1) k USING (population_id)
        WHERE {} AND (s.population_id IS NOT NULL OR t.tables > 0 OR k.skipped > 0)
        GROUP BY dataset ORDER BY dataset
    """)
    return read(connection, statement.format(selection_filter(connection, selection)))


def runs(connection: Connection, selection: Selection, limit: int | None) -> Rows:
    """Newest first. With a selection, the runs that wrote or skipped one of its populations."""
    within = sql.SQL(
        "run_id IN (SELECT run_id FROM lifedb_store.keyed_tables WHERE {0}"
        " UNION SELECT run_id FROM lifedb.skipped WHERE {0})"
    ).format(selection_filter(connection, selection))
    statement = sql.SQL("SELECT * FROM lifedb.runs WHERE {} ORDER BY run_id DESC LIMIT {}")
    return read(connection, statement.format(sql.SQL("true") if selection == Selection() else within, limit))


def version_pairs(
    connection: Connection,
    selection: Selection,
    line: str | None,
    from_version: int | None,
    to_version: int | None,
) -> list[tuple[int, int]]:
    """Ids of an earlier and a later version, by default the last two of each preferred table."""
    statement = sql.SQL("""
        WITH chosen AS (
            SELECT * FROM lifedb_store.{view} WHERE {selected} AND is_current AND method = coalesce({line}, method)
        )
        SELECT earlier.id, later.id
        FROM chosen
        JOIN lifedb_store.life_table later ON (later.population_id, later.line) = (chosen.population_id, chosen.method)
         AND later.version = coalesce({to_version}, chosen.version)
        JOIN lifedb_store.life_table earlier
          ON (earlier.population_id, earlier.line) = (later.population_id, later.line)
         AND earlier.version = coalesce({from_version}, (
            SELECT max(version) FROM lifedb_store.life_table
            WHERE (population_id, line) = (later.population_id, later.line) AND version < later.version
         ))
        ORDER BY {order}
    """).format(
        view=sql.Identifier("keyed_tables" if line else "preferred_tables"),
        selected=selection_filter(connection, selection),
        line=line,
        from_version=from_version,
        to_version=to_version,
        order=sql.SQL(KEY_ORDER),
    )
    return [(earlier, later) for earlier, later in read(connection, statement).rows]


_PAIRS = "unnest(%s::bigint[], %s::bigint[]) WITH ORDINALITY pair (from_id, to_id, position)"


def _sides(pairs: list[tuple[int, int]]) -> list[str]:
    return [id_list(side) for side in zip(*pairs, strict=True)]


def differences(connection: Connection, pairs: list[tuple[int, int]]) -> Rows:
    """On the ages at which both versions start a group. qx is compared only where the groups are the same."""
    statement = f"""
        SELECT b.dataset, b.place, b.sex, b.period, b.method, a.version AS from_version, b.version AS to_version,
               b.age, b.age_group, CASE WHEN a.age_group = b.age_group THEN a.qx END AS from_qx, b.qx AS to_qx,
               CASE WHEN a.age_group = b.age_group THEN b.qx - a.qx END AS qx_change,
               a.ex AS from_ex, b.ex AS to_ex, b.ex - a.ex AS ex_change
        FROM {_PAIRS}
        JOIN lifedb.life_table_versions a ON a.table_id = from_id
        JOIN lifedb.life_table_versions b ON b.table_id = to_id AND b.age = a.age
        ORDER BY position, b.age
    """
    return read(connection, statement, _sides(pairs))


def reasons_for_differences(connection: Connection, pairs: list[tuple[int, int]]) -> list[str]:
    """The inputs and options that the later versions have, and the earlier ones lack."""
    statement = f"""
        SELECT concat_ws(' ', input_kind, input_name, 'for', input_sex, input_period) || ', version ' || input_version
               || coalesce(', from ' || file_name, '')
        FROM {_PAIRS} JOIN lifedb.lineage new ON new.table_id = to_id
        WHERE NOT EXISTS (
            SELECT FROM lifedb.lineage old
            WHERE old.table_id = from_id AND (old.input_kind, old.input_id) = (new.input_kind, new.input_id)
        )
        UNION
        SELECT 'options ' || new.options || ', in place of ' || old.options
        FROM {_PAIRS}
        JOIN lifedb_store.life_table a ON a.id = from_id JOIN lifedb.runs old ON old.run_id = a.run_id
        JOIN lifedb_store.life_table b ON b.id = to_id JOIN lifedb.runs new ON new.run_id = b.run_id
        WHERE old.options <> new.options
        ORDER BY 1
    """
    return [cause for (cause,) in read(connection, statement, _sides(pairs) * 2).rows]


def places(connection: Connection, selection: Selection) -> Rows:
    return read(connection, select_from(connection, "places", selection, order_by="dataset, place"))


def standards(connection: Connection) -> Rows:
    return read(
        connection,
        """
        SELECT standard, kind, sex, max(version) AS version, count(DISTINCT level) AS levels,
               min(age) AS first_age, max(age) AS last_age, min(source) AS source
        FROM lifedb.standards GROUP BY 1, 2, 3 ORDER BY 1, 3
        """,
    )
