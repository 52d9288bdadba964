"""The embedded server: starting, stopping, and recovering by itself."""

import os
import shutil
import signal
import socket
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import psycopg
import pytest

import lifedb
from tests.conftest import temporary_home
from tests.safety.scenes import connect, wait_until
from tests.support import run_lifedb

LONG_NAME = 'Données de l\'été "2020" $HOME `id` 100% a&b;' + "x" * 90


def marked(server):
    """Gives the server a table, by which to know it again."""
    with server.connect() as sql:
        sql.execute("CREATE TABLE mark AS SELECT 'kept' AS word")
    return server


def assert_works(server):
    with server.connect() as sql:
        assert sql.execute("SELECT word, current_setting('data_directory') FROM mark").fetchone() == (
            "kept",
            str(server.home / "data"),
        )


@pytest.fixture(scope="module")
def server():
    with temporary_home() as folder:
        yield marked(lifedb.EmbeddedServer(folder))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def test_it_stops_and_the_next_use_starts_it(server):
    assert_works(server)
    assert server.status().is_running
    assert (server.stop(), server.stop(), server.status().pid) == (True, False, None)
    assert_works(server)


def test_asking_after_a_server_makes_none(tmp_path):
    absent = lifedb.EmbeddedServer(tmp_path / "absent")
    assert (absent.status().is_running, absent.stop()) == (False, False)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("stale", ["empty", "garbage", "zombie", "foreign", "another server"])
def test_a_stale_pid_file_is_no_obstacle(server, stale, server_url):
    assert_works(server)
    path = server.home / "data" / "postmaster.pid"
    rest = path.read_text().split("\n", 1)[1]
    server.stop()
    owner = {"user": path.parent.stat().st_uid} if os.geteuid() == 0 else {}
    with subprocess.Popen(["sleep", "600"], **owner) as stranger:
        try:
            pid = stranger.pid
            if stale == "zombie":
                stranger.kill()
                wait_until(lambda: psutil.Process(pid).status() == psutil.STATUS_ZOMBIE, "it is a zombie")
            if stale == "another server":
                if "LIFEDB_TEST_URL" in os.environ:
                    pytest.skip("the other server is not ours")
                with connect(server_url) as other:
                    pid = psutil.Process(other.info.backend_pid).ppid()
            path.write_text({"empty": "", "garbage": "\0\0\0"}.get(stale, f"{pid}\n{rest}"))
            os.chown(path, path.parent.stat().st_uid, -1)
            assert (server.status().is_running, server.stop()) == (False, False)
            assert_works(server)
            assert psutil.pid_exists(pid)
        finally:
            stranger.kill()


def test_it_recovers_when_only_the_first_process_is_killed(server):
    with server.connect() as survivor:
        survivor.pgconn.send_query(b"SELECT pg_sleep(600)")
        os.kill(server.status().pid, signal.SIGKILL)
        wait_until(lambda: not server.status().is_running, "it is gone")
        survivor.close()
    assert_works(server)


def test_an_open_database_outlives_a_restart(server):
    with lifedb.connect(home=server.home) as db:
        assert db.rows("select word from mark") == [("kept",)]
        server.stop()
        assert db.rows("select word from mark") == [("kept",)]


def test_a_copy_of_a_running_home_is_a_server_of_its_own(server, home):
    assert_works(server)
    subprocess.run(["cp", "-a", server.home / "data", home], check=True)
    assert_works(lifedb.EmbeddedServer(home))
    assert_works(server)


def test_tcp_is_closed_until_asked_for_and_then_needs_a_password(server):
    port = free_port()
    with server.connect() as sql:
        assert sql.execute("SHOW listen_addresses").fetchone() == ("",)
    assert stat.S_IMODE((server.home / "data").stat().st_mode) == 0o700

    started = server.start(port)
    assert (started.host, started.port) == ("127.0.0.1", port)
    assert server.start(port).pid == started.pid
    server.stop()
    assert_works(server)
    with pytest.raises(psycopg.OperationalError, match="password"):
        psycopg.connect(host="127.0.0.1", port=port, user="lifedb", dbname="lifedb")

    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(lifedb.DatabaseError, match="already in use"):
        server.start(taken.getsockname()[1])
    assert (server.status().is_running, server.status().port) == (True, port)
    assert server.start(no_tcp=True).port is None


def test_variables_meant_for_another_server_are_overruled(server, monkeypatch, tmp_path):
    server.start(free_port())  # so that PGHOSTADDR, if it won, would lead to this server and no other
    (tmp_path / "services").write_text("[other]\nhostaddr=127.0.0.1\nchannel_binding=require\n")
    monkeypatch.setenv("PGSERVICEFILE", str(tmp_path / "services"))
    for variable, setting in {
        "PGCHANNELBINDING": "require",
        "PGHOSTADDR": "127.0.0.1",
        "PGGSSENCMODE": "require",
        "PGSSLMODE": "verify-full",
        "PGREQUIREAUTH": "scram-sha-256",
        "PGREQUIREPEER": "postgres",
        "PGTARGETSESSIONATTRS": "standby",
        "PGSERVICE": "other",
    }.items():
        with monkeypatch.context() as environment, lifedb.connect(home=server.home) as db:
            environment.setenv(variable, setting)
            assert db.rows("select word, current_user::text from mark") == [("kept", "lifedb_query")], variable
    server.start(no_tcp=True)


@pytest.mark.parametrize(
    "settings", [{"port": 0}, {"port": 70000}, {"host": "::1"}, {"port": 5, "host": "a'b"}, {"port": 5, "no_tcp": True}]
)
def test_wrong_settings_are_refused(server, settings):
    with pytest.raises(lifedb.WrongCall):
        server.start(**settings)


def test_a_long_odd_home_that_is_started_by_threads_then_moved_and_cleaned(home):
    abandoned = home / LONG_NAME / "data.new-killed"
    abandoned.mkdir(parents=True)
    with ThreadPoolExecutor() as threads:
        assert len(set(threads.map(lambda _: lifedb.EmbeddedServer(home / LONG_NAME).url(), range(4)))) == 1
    assert not abandoned.exists()
    server = marked(lifedb.EmbeddedServer(home / LONG_NAME))

    url = run_lifedb("server", "url", env={"LIFEDB_HOME": str(server.home)}).stdout.strip()
    with connect(url) as sql:
        sockets = Path(sql.info.host)
    assert stat.S_IMODE(sockets.stat().st_mode) == 0o700
    shutil.rmtree(sockets)  # as a cleaner of temporary files may
    assert_works(server)

    assert_works(lifedb.EmbeddedServer(server.home.rename(home / "moved")))
    sockets.rmdir()


def test_a_home_that_cannot_be_used_is_named(home):
    (home / "file").touch()
    with pytest.raises(lifedb.DatabaseError, match=r"Cannot keep the database in .*file.*LIFEDB_HOME"):
        lifedb.EmbeddedServer(home / "file").start()
    (home / "data").mkdir()
    (home / "data" / "deaths.csv").touch()
    with pytest.raises(lifedb.DatabaseError, match="is not the data of PostgreSQL"):
        lifedb.EmbeddedServer(home).start()
    assert [path.name for path in (home / "data").iterdir()] == ["deaths.csv"]


def test_the_server_outlives_ctrl_c_in_the_terminal_that_started_it(server):
    server.stop()
    program = "import os, sys, lifedb; lifedb.EmbeddedServer(sys.argv[1]).start(); os.killpg(0, 2)"
    subprocess.run(
        [sys.executable, "-c", program, server.home], start_new_session=True, capture_output=True, check=False
    )
    pid = server.status().pid
    assert_works(server)
    assert server.status().pid == pid
