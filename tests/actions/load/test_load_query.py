"""`load --query`."""

import pytest

from lifedb.values.errors import BadInput, DatabaseError, WrongCall

KEYS = {"place": "Utopia", "sex": "female", "period": 2019}


def test_counts_keep_their_types_and_the_sql_is_recorded(db, sql):
    sql.execute("CREATE TABLE public.deaths (age int, deaths numeric(12, 3), population bigint)")
    sql.execute("INSERT INTO public.deaths VALUES (0, 12, 1000), (1, NULL, 4000), (5, 56.125, 9000)")
    query = "SELECT * FROM deaths WHERE age::text LIKE '%'"
    assert list(db.preview(query=query, **KEYS).contents.rows)
    assert db.rows("SELECT count(*) FROM loads") == [(0,)]
    db.load(query=query, decimal=",", **KEYS)
    assert db.rows("SELECT age, deaths FROM lifedb.deaths ORDER BY age") == [(0, 12), (1, None), (5, 56.125)]
    assert db.rows("SELECT options::jsonb ->> 'query' FROM loads") == [(query,)]
    assert db.load(query=query, **KEYS).load_id is None


def test_records_are_counted_from_the_command_line(db, sql, cli):
    sql.execute(
        "CREATE TABLE public.register AS SELECT 'Person ' || i AS name, (ARRAY['F', 'M'])[i % 2 + 1] AS sex,"
        " date '2019-06-30' - 366 * (i % 90) AS born, timestamp '2019-07-01 10:30' + i * interval '1 minute' AS died"
        " FROM generate_series(0, 26999) i"
    )
    cli("load", "--query", "SELECT * FROM register", "--place", "Utopia")
    found = db.rows("SELECT age, sex, deaths FROM deaths WHERE deaths > 0 AND period = '2019' ORDER BY age")
    assert found == [(age, "male" if age % 2 else "female", 300) for age in range(90)]


@pytest.mark.parametrize(
    ("query", "error", "message"),
    [
        ("SELECT 0 AS age, 1 AS deaths WHERE false", BadInput, "no rows"),
        ("SELECT * FROM (VALUES (0, 1), (5, -1)) t (age, deaths)", BadInput, "line 2, column 'deaths'"),
        ("SELECT * FROM nowhere", DatabaseError, "nowhere"),
        ("CREATE TABLE public.made (age int)", DatabaseError, "Only reading"),
    ],
)
def test_a_bad_query_stores_nothing(db, query, error, message):
    with pytest.raises(error, match=message):
        db.load(query=query, **KEYS)
    assert db.rows("SELECT count(*) FROM loads") == [(0,)]


def test_files_and_a_query_do_not_go_together(db):
    with pytest.raises(WrongCall, match="not both"):
        db.load("deaths.csv", query="SELECT 1")
