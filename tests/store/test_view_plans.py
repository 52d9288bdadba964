"""The plans of the views, judged by the rows that they handle. Times belong to the benchmarks."""

import pandas as pd
import psycopg
import pytest

import lifedb
from tests.samples import ABRIDGED, counts_frame

TOWNS = 30
YEARS = range(2010, 2020)
TINY_TABLES = ("dataset", "age_grid", "run", "standard")


@pytest.fixture(scope="module")
def towns(new_database, migrated_template):
    """Many towns in several datasets and on several grids, loaded by commands that are each small."""
    with new_database(migrated_template) as url, lifedb.connect(url) as db:
        series = counts_frame(sexes=["female", "male"], years=YEARS, ages=(*ABRIDGED, 95, 100))
        db.load(pd.concat(series.assign(place=f"Town {i}") for i in range(TOWNS)))
        db.compute()
        db.seed()
        for top in range(100, 106):
            db.load(counts_frame(places=["Elsewhere"], ages=range(top + 1)), dataset=f"to {top}")
        db.compute()
        db.add_standard("own", place="Town 1", period=2019)
        with psycopg.connect(url, autocommit=True, prepare_threshold=None) as connection:
            connection.execute("SET search_path = lifedb; SET jit = off; SET max_parallel_workers_per_gather = 0")
            yield connection


def explain(connection, statement):
    ((explained,),) = connection.execute(f"EXPLAIN (ANALYZE, TIMING OFF, BUFFERS, FORMAT JSON) {statement}").fetchone()
    return explained["Plan"]


def rows_handled(plan):
    """Scans of the tiny tables are left out: they are as quick as a look-up by index."""
    own = 0 if plan.get("Relation Name") in TINY_TABLES else plan["Actual Loops"] * plan["Actual Rows"]
    return own + sum(map(rows_handled, plan.get("Plans", ())))


def views_by_place(connection):
    """Without the pairwise ones, which nobody reads whole."""
    found = connection.execute(
        "SELECT table_name::text FROM information_schema.columns WHERE table_schema = 'lifedb' GROUP BY 1"
        " HAVING bool_or(column_name = 'place') AND NOT bool_or(column_name = 'from_period') ORDER BY 1"
    )
    return [name for (name,) in found]


def test_small_commands_keep_the_statistics_of_tiny_tables_true(towns):
    for table in ("dataset", "age_grid", "place"):
        (counted,) = towns.execute(f"SELECT count(*) FROM lifedb_store.{table}").fetchone()
        statement = "SELECT reltuples FROM pg_class WHERE oid = %s::regclass"
        assert towns.execute(statement, (f"lifedb_store.{table}",)).fetchone() == (pytest.approx(counted, rel=0.1),)


def test_no_plan_multiplies_by_a_tiny_table_whose_statistics_are_old(towns):
    if not towns.execute("SELECT current_setting('is_superuser')::boolean").fetchone()[0]:
        pytest.skip("only a superuser can set statistics")
    statements = [f"SELECT * FROM {view} WHERE place LIKE 'Town 1_'" for view in views_by_place(towns)]
    informed = [rows_handled(explain(towns, statement)) for statement in statements]
    with towns.transaction(force_rollback=True):
        towns.execute(
            "UPDATE pg_class SET reltuples = 1"
            " WHERE relnamespace = 'lifedb_store'::regnamespace AND relname = ANY (%s)",
            (list(TINY_TABLES),),
        )
        for statement, rows in zip(statements, informed, strict=True):
            assert rows_handled(explain(towns, statement)) <= 2 * rows + 20 * TOWNS * len(YEARS), statement


def test_the_first_rows_of_a_view_do_not_wait_for_the_rest(towns):
    for view in ("life_tables", "death_rates", "populations", "standardised_rates", "mortality_ratios", "data_quality"):
        whole = rows_handled(explain(towns, f"SELECT * FROM {view}"))
        assert rows_handled(explain(towns, f"SELECT * FROM {view} LIMIT 10")) < whole / 5, view


@pytest.mark.parametrize(
    "statement",
    [
        "SELECT period, avg(l.mx - r.mx) FROM life_tables l JOIN death_rates r USING (dataset, place, sex, period, age)"
        " WHERE place = 'Town 7' GROUP BY 1",
        "SELECT deaths / exposure FROM deaths JOIN populations USING (dataset, place, sex, period, age)"
        " WHERE place = 'Town 7' ORDER BY age",
        "SELECT ex_lower, qx - lag(qx) OVER (PARTITION BY sex, age ORDER BY period) FROM life_tables"
        " WHERE place = 'Town 7'",
    ],
)
def test_a_join_or_a_sort_carries_no_arrays(towns, statement):
    """A town's 660 rows fit in this memory only without their tables' arrays."""
    with towns.transaction(force_rollback=True):
        towns.execute("SET LOCAL work_mem = '160kB'; SET LOCAL random_page_cost = 1.1")
        assert explain(towns, statement)["Temp Written Blocks"] == 0
