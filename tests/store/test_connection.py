"""What goes wrong on the way to the database is one sentence, with no password in it."""

import socket
import subprocess
from itertools import product

import pytest

import lifedb
from lifedb.store.connection import libpq_url, plain_errors
from tests.conftest import temporary_home
from tests.safety.scenes import connect, counts
from tests.support import LIFEDB, snapshot

SECRET = "open-sesame"


@pytest.fixture(scope="module")
def guarded():
    """A server on TCP, with a login that owns a database and one that owns nothing."""
    with temporary_home() as folder, socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        server = lifedb.EmbeddedServer(folder)
        server.start(port)
        with server.connect() as sql:
            for login in ("owner", "guest"):
                sql.execute(f"CREATE ROLE {login} LOGIN PASSWORD '{SECRET}'")
            for name in ("owned", "bare", "prepared"):
                sql.execute(f"CREATE DATABASE {name} OWNER owner")

        def address(login="owner", database="owned", password=SECRET):
            return f"postgresql://{login}{':' * bool(password)}{password}@127.0.0.1:{port}/{database}"

        with lifedb.connect(address()) as db:
            db.init()
        address.log = folder / "data" / "server.log"
        yield address


def refusal(url, method="status", *arguments):
    with lifedb.connect(url) as db, pytest.raises(lifedb.DatabaseError) as raised:
        getattr(db, method)(*arguments)
    said = str(raised.value)
    assert "\n" not in said
    assert "sesame" not in said
    return said


def test_an_unreachable_server(tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        port = silent.getsockname()[1]
        url = f"postgresql://ann:{SECRET}@127.0.0.1:{port}/tables"
        assert refusal(url) == (
            f"Cannot connect to database tables at 127.0.0.1:{port}: "
            "no server answers there; check the host and port, and that it is running."
        )
    assert "no server answers" in refusal(f"host={tmp_path} password={SECRET}")
    assert "host name is not known" in refusal(f"postgresql://ann:{SECRET}@two..dots/tables")


def test_a_login_that_is_turned_away(guarded):
    assert refusal(guarded(password="shut-sesame")).endswith("the user name or password is wrong.")
    assert refusal(guarded(password="")).endswith("the server asks for a password, and the URL has none.")
    assert refusal(guarded(database="absent")).endswith('database "absent" does not exist.')
    assert refusal(guarded() + "?sslmode=require").endswith("the server does not offer it.")


@pytest.mark.parametrize(("database", "method"), [*product(["bare", "owned"], ["init", "seed"]), ("owned", "status")])
def test_a_missing_privilege(guarded, database, method):
    assert refusal(guarded("guest", database), method).startswith("This login lacks a privilege")


def test_backups_need_the_owner(guarded, tmp_path):
    assert "lacks a privilege" in refusal(guarded("guest"), "backup", tmp_path / "lifedb.dump")
    with lifedb.connect(guarded()) as db:
        db.backup(tmp_path / "lifedb.dump")
    assert "lacks a privilege" in refusal(guarded("guest", "bare"), "restore", tmp_path / "lifedb.dump")


def test_two_schemas_from_an_administrator_are_enough(guarded, tmp_path):
    with connect(guarded(database="prepared")) as sql:
        sql.execute("CREATE SCHEMA lifedb; CREATE SCHEMA lifedb_store; CREATE TABLE public.theirs ()")
        sql.execute("GRANT ALL ON SCHEMA lifedb, lifedb_store TO guest")
    with lifedb.connect(guarded("guest", "prepared")) as db:
        db.load(counts(tmp_path / "counts.csv"))
        with connect(db.url) as sql:
            sql.execute("CREATE VIEW lifedb.mine AS SELECT FROM public.theirs")
        db.backup(tmp_path / "lifedb.dump")
        db.remove(dataset="default", purge=True)
        assert db.restore(tmp_path / "lifedb.dump").warnings == []
        assert db.compute().written == 1


def test_the_password_is_in_no_traceback_row_or_log(guarded, tmp_path):
    for url in (guarded(password="shut-sesame"), guarded("guest", "bare"), guarded(password="open@sesame")):
        said = subprocess.run([LIFEDB, "init", "--db", url, "--debug"], capture_output=True, text=True, check=False)
        assert "Traceback" in said.stderr
        assert "sesame" not in said.stderr
    with lifedb.connect(guarded()) as db, connect(guarded()) as sql:
        db.load(counts(tmp_path / "counts.csv"))
        db.compute()
        assert "sesame" not in f"{snapshot(sql)} {db!r} {db._server!r} {db._session!r}"
    assert "sesame" not in guarded.log.read_text()


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://ann:open@sesame@127.0.0.1/tables",
        "postgresql://ann:open/sesame@127.0.0.1/tables",
        "postgresql://ann:123/sesame@127.0.0.1/tables",
        "postgresql://ann:open%sesame@127.0.0.1/tables",
        "postgresql://ann:sesame",
        "mysql://ann:sesame@127.0.0.1/tables",
        "sesame.db",
    ],
)
def test_a_url_that_cannot_be_read_is_not_quoted(url):
    with pytest.raises(lifedb.WrongCall, match="cannot be read") as raised:
        lifedb.connect(url)
    assert "sesame" not in str(raised.value)


def test_only_a_connection_that_has_gone_is_called_lost(sql):
    sql.pgconn.send_query(b"SELECT pg_sleep(0.1)")
    with pytest.raises(lifedb.DatabaseError, match="another command is already in progress"), plain_errors():
        sql.execute("SELECT")
    sql.close()
    with pytest.raises(lifedb.DatabaseError, match="was lost"), plain_errors():
        sql.execute("SELECT")


def test_the_usual_spellings_of_a_url():
    assert libpq_url(" postgresql+psycopg2://a:b%40@h/d ") == "postgresql://a:b%40@h/d"
    for url in ("postgres://a@h:1,i:2/d?sslmode=require", "host=h dbname=d", "postgresql://a%40b:c@[::1]/d"):
        assert libpq_url(url) == url


def test_the_servers_defaults_change_no_figure(db, url, sql, tmp_path):
    db.load(counts(tmp_path / "counts.csv"))
    db.compute()
    e0, rows = db.rows("select e0 from summaries"), db.show()
    for setting in (
        "extra_float_digits = -3",
        "default_transaction_isolation = serializable",
        "search_path = ''",
        "datestyle = 'German'",
        "standard_conforming_strings = off",
        "bytea_output = escape",
    ):
        sql.execute(f"ALTER DATABASE {sql.info.dbname} SET {setting}")
    with lifedb.connect(url) as other:
        assert other.rows("select e0 from summaries") == e0
        assert other.show().equals(rows)
        assert other.load(counts(tmp_path / "counts.csv", ["a\\b"])).new == 2
        assert other.compute().written == 1
        assert len(other.show(place="a\\b")) == 19
        assert len(other.runs()) == 2
        assert other.remove(load=2).tables_withdrawn == 1
        assert other.verify().ok
