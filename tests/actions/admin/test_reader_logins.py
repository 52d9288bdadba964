"""Readers log in for real, over loopback TCP, to an embedded server of these tests' own."""

import json
import secrets

import psycopg
import pytest
from psycopg import errors
from psycopg.conninfo import make_conninfo

import lifedb
from lifedb.store import migrate
from lifedb.store.server import logins
from tests.actions.admin.helpers import readable
from tests.safety.revisions import install_next_release
from tests.samples import counts_frame
from tests.support import run_lifedb


@pytest.fixture(scope="module")
def own(server):
    with lifedb.connect(home=server.home) as database:
        database.seed(examples=False)
        database.load(counts_frame(sexes=["female", "male"], years=["2000", "2018-2019"]))
        database.compute()
        yield database


@pytest.fixture
def admin(server):
    with server.connect() as connection:
        yield connection


@pytest.fixture
def name():
    return f"lifedb_test_{secrets.token_hex(6)}"


@pytest.fixture
def login(own, name):
    yield own.add_reader(name)
    own.remove_reader(name)


@pytest.fixture
def reader(login):
    with psycopg.connect(login.url, autocommit=True) as connection:
        yield connection


def test_a_reader_sees_every_view_as_the_owner_does(own, reader):
    views = [view for (view,) in reader.execute("SELECT viewname FROM pg_views WHERE schemaname = 'lifedb'")]
    assert "period_comparisons" in views
    for source in [*views, "life_tables_as_of(now())", "compare(1, 2)"]:
        statement = f"SELECT t::text FROM {source} t ORDER BY 1"
        assert reader.execute(statement).fetchall() == own.rows(statement), source
    assert reader.execute("SHOW statement_timeout").fetchone() == ("2min",)


def test_a_reader_can_do_nothing_else(reader):
    reader.execute("SET default_transaction_read_only = off")
    for statement in (
        "SELECT * FROM lifedb_store.life_table",
        "SELECT * FROM lifedb_store.preferred_tables",
        "SELECT lifedb_store.table_before(1, 'male', 2020)",
        "DELETE FROM lifedb.runs",
        "UPDATE lifedb.runs SET note = 'changed'",
        "DROP VIEW lifedb.rankings",
        "CREATE TABLE lifedb.mine ()",
        "CREATE TABLE public.mine ()",
        "CREATE TEMPORARY TABLE mine ()",
        "CREATE SCHEMA mine",
        "CREATE DATABASE mine",
        "CREATE ROLE mine",
        "SELECT lo_create(0)",
        "SELECT lo_from_bytea(0, 'data')",
    ):
        with pytest.raises(errors.InsufficientPrivilege):
            reader.execute(statement)
    assert (
        reader.execute("SELECT * FROM information_schema.tables WHERE table_schema = 'lifedb_store'").fetchall() == []
    )


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        ({"password": ""}, "no password supplied"),
        ({"password": "wrong"}, "authentication failed"),
        ({"user": "lifedb", "password": ""}, "no password supplied"),
        ({"dbname": "postgres"}, "permission denied|pg_hba"),
        ({"dbname": "template1"}, "permission denied|pg_hba"),
    ],
)
def test_no_other_way_in(login, change, refusal):
    with pytest.raises(psycopg.OperationalError, match=refusal):
        psycopg.connect(make_conninfo(login.url, **change))


def test_what_the_owner_makes_is_private(own, name):
    with psycopg.connect(own.url, autocommit=True) as owner:
        owner.execute("CREATE TABLE lifedb.earlier ()")
        login = own.add_reader(name)
        owner.execute("CREATE TABLE death_records (); CREATE VIEW lifedb.later AS SELECT")
        assert not {"earlier", "death_records", "later"} & readable(login.url)
        assert own.rows("select count(*) from death_records, earlier, later") == [(0,)]
        owner.execute("DROP TABLE public.death_records, earlier; DROP VIEW later")
    own.remove_reader(name)


def test_functions_ignore_the_callers_search_path(own, admin):
    statements = ["SELECT * FROM lifedb.compare(1, 2)", "SELECT lx FROM lifedb.life_tables_as_of(now()) ORDER BY 1"]
    statements.append("SELECT previous_period FROM lifedb.period_changes ORDER BY 1")
    with admin.transaction(force_rollback=True):
        admin.execute(
            "CREATE SCHEMA other; CREATE TABLE other.life_table_versions (); CREATE TABLE other.life_table ();"
            " CREATE FUNCTION other.abs(float8) RETURNS float8 RETURN 0; SET LOCAL search_path = other, pg_catalog"
        )
        for statement in statements:
            assert admin.execute(statement).fetchall() == own.rows(statement)


def test_the_password_never_reaches_the_server(own, server, name):
    with lifedb.connect(make_conninfo(server.url(), options="-c log_statement=all")) as logged:
        login = logged.add_reader(name)
    own.remove_reader(name)
    log = (server.home / "data" / "server.log").read_text()
    assert f"""CREATE ROLE "{name}" LOGIN PASSWORD 'SCRAM-SHA-256$""" in log
    assert login.password not in log + repr(login)


@pytest.mark.parametrize("odd", ["o'b\"; DROP ROLE lifedb; --", "100%s %(x)s {} \\", "Zoë/@:?#", "é" * 31 + "x"])
def test_odd_names_stay_text(own, odd):
    login = own.add_reader(odd, timeout=7)
    with lifedb.connect(login.url) as theirs:
        assert theirs.rows("SELECT current_user::text, count(*) FROM summaries") == [(odd, 6)]
    assert own.readers()[["name", "timeout"]].to_numpy().tolist() == [[odd, "7s"]]
    own.remove_reader(odd)
    assert own.readers().empty


@pytest.mark.parametrize("bad", ["", " padded", "a\0b", "a\nb", "\udcff", "é" * 32, "public", "none", "pg_mine"])
def test_impossible_names_are_refused(own, bad):
    with pytest.raises(lifedb.WrongCall, match="name"):
        own.add_reader(bad)


def test_other_roles_are_neither_taken_over_nor_dropped(own, admin, login):
    with pytest.raises(lifedb.DatabaseError, match="exists"):
        own.add_reader(login.user)
    with pytest.raises(lifedb.DatabaseError, match="not a reader"):
        own.add_reader("lifedb")
    with pytest.raises(lifedb.NotFound):
        own.remove_reader("lifedb")
    admin.execute(f"CREATE SCHEMA theirs AUTHORIZATION {login.user}")
    with pytest.raises(lifedb.DatabaseError, match="schema theirs"):
        own.remove_reader(login.user)
    admin.execute("DROP SCHEMA theirs")
    with lifedb.connect(login.url) as theirs:
        assert len(theirs.rows("SELECT * FROM summaries")) == 6


def test_removing_a_reader_ends_its_sessions(own, name):
    login = own.add_reader(name)
    with psycopg.connect(login.url, autocommit=True) as connection:
        own.remove_reader(name)
        with pytest.raises(psycopg.OperationalError):
            connection.execute("SELECT * FROM summaries")
    with pytest.raises(psycopg.OperationalError, match="authentication failed"):
        psycopg.connect(login.url)


@pytest.fixture
def external(server, admin, name):
    """The URL of a database whose owner is no superuser, as on a managed server."""
    admin.execute(f"CREATE ROLE {name}_owner LOGIN CREATEROLE PASSWORD 'secret'")
    admin.execute(f"CREATE DATABASE {name} OWNER {name}_owner")
    yield make_conninfo(server.url(), dbname=name, user=f"{name}_owner")
    admin.execute(f"DROP DATABASE {name} WITH (FORCE)")
    admin.execute(f"DROP ROLE IF EXISTS {name}, {name}_owner")


def test_grants_survive_migrations(external, own, name, monkeypatch, tmp_path, caplog):
    with lifedb.connect(external) as db, psycopg.connect(external, autocommit=True) as owner:
        login = db.add_reader(name)
        assert f"REVOKE TEMPORARY ON DATABASE {name} FROM PUBLIC" in caplog.text
        assert own.readers().empty
        migrate.migrate(owner, "base")
        install_next_release(monkeypatch, tmp_path, more="CREATE VIEW lifedb.later AS SELECT 42 AS answer")
        db.init()
        with psycopg.connect(login.url, autocommit=True) as reader:
            assert reader.execute("SELECT answer, (SELECT count(*) FROM life_tables) FROM later").fetchone() == (42, 0)
            with pytest.raises(errors.ReadOnlySqlTransaction):
                reader.execute("CREATE TEMPORARY TABLE mine ()")
        db.remove_reader(name)
        assert logins.is_reader(owner, name) is None


def test_a_lacking_privilege_is_named(external, admin, name):
    with lifedb.connect(external) as db:
        admin.execute(f"ALTER ROLE {name}_owner NOCREATEROLE")
        with pytest.raises(lifedb.DatabaseError, match="CREATEROLE"):
            db.add_reader(name)
        admin.execute(f"ALTER ROLE {name}_owner CREATEROLE")
        with psycopg.connect(make_conninfo(external, user="lifedb"), autocommit=True) as inside:
            inside.execute(f"ALTER SCHEMA lifedb OWNER TO lifedb; GRANT ALL ON SCHEMA lifedb TO {name}_owner")
        with pytest.raises(lifedb.DatabaseError, match="USAGE on the schema lifedb"):
            db.add_reader(name)
        assert db.readers().empty


def test_on_the_server_under_test(db, sql, name):
    if not logins.can_manage_roles(sql):
        pytest.skip("the login of LIFEDB_TEST_URL lacks CREATEROLE")
    db.add_reader(name)
    try:
        rights = sql.execute(
            "SELECT has_table_privilege(%s, 'lifedb.rankings', 'SELECT'),"
            " has_schema_privilege(%s, 'lifedb_store', 'USAGE')",
            (name, name),
        )
        assert rights.fetchone() == (True, False)
    finally:
        db.remove_reader(name)
    assert logins.is_reader(sql, name) is None


@pytest.mark.usefixtures("own")
def test_the_commands(server, name):
    def run(*arguments, **more):
        return run_lifedb(*arguments, env={"LIFEDB_HOME": str(server.home)}, **more)

    (login,) = json.loads(run("reader", "add", name, "--format", "json").stdout)
    assert (login["host"], login["port"], login["database"]) == ("127.0.0.1", server.listening().port, "lifedb")
    counted = run("query", "SELECT count(*) FROM summaries", "--db", login["url"], "--format", "csv")
    assert counted.stdout == "count\n6\n"
    listed = run("reader", "list").stdout
    assert name in listed
    assert login["password"] not in listed
    assert "CREATEROLE" in run("reader", "add", "another", "--db", login["url"], exit_code=1).stderr
    run("reader", "remove", name)
