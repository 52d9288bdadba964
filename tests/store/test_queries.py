"""A user's own SQL can read anything, and write nothing."""

import os
from contextlib import suppress

import pytest

import lifedb
from lifedb.store.server import query_login
from tests.safety.scenes import connect, counts
from tests.support import snapshot

WRITES = [
    "delete from lifedb_store.schedule",
    "update lifedb_store.place set name = 'x' returning id",
    "with gone as (delete from lifedb_store.skip returning *) select * from gone",
    "explain analyze delete from lifedb_store.schedule",
    "truncate lifedb_store.schedule",
    "drop view lifedb.runs",
    "create table lifedb.mine ()",
    "create temporary table mine ()",
    "select 1 into lifedb.mine",
    "select * from lifedb_store.place for update",
    "select nextval('lifedb_store.run_id_seq')",
    "select setval('lifedb_store.run_id_seq', 50)",
    "select lifedb.vandal()",
    "select 1; delete from lifedb_store.schedule",
    "commit; delete from lifedb_store.schedule",
    "commit",
    "commit and chain",
    "rollback",
    "set transaction read write",
    "select set_config('transaction_read_only', 'off', true), lifedb.vandal()",
    "set default_transaction_read_only = on",
    "do $$ begin delete from lifedb_store.schedule; end $$",
    "grant select on lifedb.runs to public",
    "vacuum full",
    "alter system set work_mem = '1MB'",
    "copy lifedb_store.place from stdin",
    "copy lifedb_store.place to stdout",
    "",
    "-- nothing",
]


@pytest.fixture(scope="module")
def stored(new_database, migrated_template, tmp_path_factory):
    with new_database(migrated_template) as url, lifedb.connect(url) as db, connect(url) as sql:
        db.load(counts(tmp_path_factory.mktemp("queries") / "counts.csv"))
        sql.execute("CREATE FUNCTION lifedb.vandal() RETURNS void LANGUAGE sql AS 'DELETE FROM lifedb_store.schedule'")
        yield db, sql


@pytest.fixture
def db(stored):
    return stored[0]


@pytest.mark.parametrize("statement", WRITES)
def test_nothing_can_be_written(stored, statement):
    db, sql = stored
    state = "SELECT count(*), count(relacl), (SELECT last_value FROM lifedb_store.run_id_seq) FROM pg_class"
    before = snapshot(sql), sql.execute(state).fetchone()
    with pytest.raises(lifedb.LifedbError):
        db.rows(statement)
    assert (snapshot(sql), sql.execute(state).fetchone()) == before
    assert db.rows("select count(*), current_setting('default_transaction_read_only') from deaths") == [(19, "off")]


@pytest.fixture(params=["the query login", "a superuser with no such login"])
def either_db(request, url, monkeypatch):
    if request.param != "the query login":
        monkeypatch.setattr(query_login, "NAME", "absent")
    with lifedb.connect(url) as db:
        yield db


@pytest.mark.parametrize(
    "statement",
    [
        "copy (select 1) to '{}'",
        "/* a /* nested */ comment */ copy (select 1) to '{}'",
        "/* a /* nested */ comment */ do $$ begin reset role; copy (select 1) to '{}'; end $$",
    ],
)
@pytest.mark.parametrize("parameters", [None, []])
def test_no_file_can_be_written(either_db, home, statement, parameters):
    home.chmod(0o777)
    with pytest.raises(lifedb.DatabaseError, match="Only reading"):
        either_db.rows(statement.format(home / "out.csv"), parameters)
    assert list(home.iterdir()) == []


def test_a_query_has_no_powers_over_the_server_but_reads_the_owners_tables(either_db, sql):
    sql.execute("CREATE TABLE public.mine AS SELECT 7 AS deaths")
    assert either_db.rows("select deaths, current_setting('is_superuser') from mine") == [(7, "off")]
    for statement in ("select pg_create_physical_replication_slot('kept', true)", "select pg_read_file('PG_VERSION')"):
        with pytest.raises(lifedb.DatabaseError, match="lacks a privilege"):
            either_db.rows(statement)
    assert sql.execute("SELECT FROM pg_replication_slots WHERE slot_name = 'kept'").fetchall() == []


@pytest.mark.skipif("LIFEDB_TEST_URL" in os.environ, reason="only the embedded server has a query login")
def test_a_query_cannot_take_the_owners_role_back(db):
    with pytest.raises(lifedb.DatabaseError, match="lacks a privilege"):
        db.rows("select set_config('role', 'none', true), query_to_xml('select pg_ls_dir(''.'')', true, true, '')")


def test_a_table_that_postgresql_lets_through_is_undone(db):
    with suppress(lifedb.DatabaseError):  # where the login may not create it in the first place
        db.rows("explain analyze create table lifedb.mine as select 1")
    assert db.rows("select to_regclass('lifedb.mine')") == [(None,)]


def test_an_empty_search_path_is_no_obstacle(url, monkeypatch):
    monkeypatch.setenv("PGOPTIONS", "-c search_path=")
    with lifedb.connect(url) as db:
        assert db.rows("select count(*) from deaths") == [(0,)]


def test_settings_do_not_outlast_the_query(db):
    before = db.rows("show work_mem")
    db.rows("select set_config('work_mem', '77kB', false)")
    assert db.rows("show work_mem") == before


def test_every_kind_of_reading_works(db):
    assert db.rows("explain select * from life_tables")
    assert db.rows("show transaction_read_only") == [("on",)]
    assert db.rows("values (1);") == db.rows("-- copy\n(select 1) -- do") == [(1,)]
    assert len(db.rows("table deaths")) == 19
    assert list(db.query("select 1 as a, 2 as a").columns) == ["a", "a"]


def test_an_empty_result_has_its_columns(db):
    frame = db.query('select place, age as "âge" from deaths where age > %s', [200])
    assert (list(frame.columns), len(frame)) == (["place", "âge"], 0)


def test_percent_signs(db):
    assert db.rows("select distinct '100%s', 7 % 4 from deaths where place like 'U%'") == [("100%s", 3)]
    assert db.rows("select %(x)s::text, 7 %% 4", {"x": "'; --%s"}) == [("'; --%s", 3)]
    with pytest.raises(lifedb.WrongCall, match="parameters do not match"):
        db.rows("select %s, %s", [1])


def test_text_after_a_nul_is_not_dropped_in_silence(db):
    with pytest.raises(lifedb.WrongCall, match="NUL"):
        db.rows("select * from deaths\0 where age = 0")


def test_an_error_in_mid_stream_is_raised_and_leaves_the_connection_usable(db):
    seen = []
    statement = "select 1 / (9000 - n) from generate_series(1, 10000) n"
    with pytest.raises(lifedb.DatabaseError, match="division by zero"), db.stream(statement) as rows:
        seen.extend(rows.rows)
    assert 0 < len(seen) < 9000
    assert db.rows("select 1") == [(1,)]


def test_a_stream_can_be_left_early_and_others_run_inside_it(db):
    with db.stream("select generate_series(1, 1000000000)") as rows:
        assert next(iter(rows.rows)) == (1,)
        assert db.rows("select 2") == [(2,)]
        assert next(iter(rows.rows)) == (2,)
    assert db.rows("select 3") == [(3,)]


def test_a_mistake_is_explained(db):
    with pytest.raises(lifedb.DatabaseError, match=r'column "death" does not exist\. Perhaps you meant'):
        db.rows("select death from deaths")
