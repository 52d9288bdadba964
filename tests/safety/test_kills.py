"""Work that is cut short is wholly absent, and the next command needs no help."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

import lifedb
from lifedb.store.migrate import stored_revision
from tests.safety.scenes import (
    assert_versions_are_whole,
    caught,
    connect,
    counts,
    holding,
    no_writes_to,
    started,
    wait_for_waiters,
    wait_until,
)
from tests.support import snapshot


@pytest.fixture
def revision(db, tmp_path):
    """One place is loaded and computed. This file revises it, and adds another."""
    db.load(counts(tmp_path / "first.csv"))
    db.compute()
    return counts(tmp_path / "second.csv", ("Utopia", "Erewhon"), level=1.2)


def assert_completes(db, sql):
    assert db.compute().written == 2
    assert db.verify().ok
    assert_versions_are_whole(sql)


@pytest.mark.parametrize("table", ["place", "schedule", "life_table"])
def test_a_killed_load_stores_nothing(db, sql, url, revision, table):
    before = snapshot(sql)
    with caught(url, no_writes_to(table), "load", revision) as process:
        process.kill()
        process.wait()
    assert snapshot(sql) == before
    report = db.load(revision)
    assert (report.new, report.revised, report.stale) == (2, 1, 1)
    assert_completes(db, sql)


@pytest.mark.parametrize("table", ["run", "life_table_columns", "preferred_table"])
def test_a_killed_compute_stores_nothing(db, sql, url, revision, table):
    db.load(revision)
    before = snapshot(sql)
    with caught(url, no_writes_to(table), "compute") as process:
        process.kill()
        process.wait()
    assert snapshot(sql) == before
    assert_completes(db, sql)


def test_a_compute_killed_with_all_its_tables_written_stores_nothing(db, sql, url, revision):
    db.load(revision)
    before = snapshot(sql)
    program = (
        "import os, lifedb\n"
        "lifedb.connect(progress=lambda task, done, total: done == total and os.kill(os.getpid(), 9)).compute()"
    )
    ended = subprocess.run([sys.executable, "-c", program], env=os.environ | {"LIFEDB_URL": url}, check=False)
    assert ended.returncode == -signal.SIGKILL
    assert snapshot(sql) == before
    assert_completes(db, sql)


def test_a_killed_purge_deletes_nothing(db, sql, url, revision):
    before = snapshot(sql)
    program = "import lifedb; lifedb.connect().remove(load=1, purge=True)"
    with (
        holding(url, "SELECT FROM lifedb_store.dataset FOR SHARE"),  # the last row that a purge deletes
        subprocess.Popen([sys.executable, "-c", program], env=os.environ | {"LIFEDB_URL": url}) as process,
    ):
        wait_for_waiters(url, unless=lambda: process.poll() is not None)
        process.kill()
    assert snapshot(sql) == before


@pytest.mark.parametrize("obstacle", ["lifedb_store.alembic_version", "lifedb_store.skip", "lifedb.runs"])
def test_a_killed_migration_leaves_nothing(empty_url, obstacle):
    with connect(empty_url) as sql:
        sql.execute("CREATE SCHEMA lifedb; CREATE SCHEMA lifedb_store")
        # Whoever makes the same name waits to see whether this transaction commits.
        with caught(empty_url, f"CREATE TABLE {obstacle} ()", "init") as process:
            process.kill()
            process.wait()
        made = "SELECT count(*) FROM pg_class WHERE relnamespace::regnamespace::text LIKE 'lifedb%'"
        assert sql.execute(made).fetchone() == (0,)
    with lifedb.connect(empty_url) as db:
        assert db.seed().new > 0
        assert db.verify().ok


@pytest.mark.parametrize(
    ("command", "table", "sign"), [("load", "schedule", signal.SIGINT), ("compute", "preferred_table", signal.SIGTERM)]
)
def test_an_interrupt_ends_with_a_plain_message(db, sql, url, revision, command, table, sign):
    if command == "compute":
        db.load(revision)
    before = snapshot(sql)
    with caught(url, no_writes_to(table), command, *[revision] * (command == "load")) as process:
        assert process.stderr.readline().startswith("Waiting for a lock")
        os.killpg(process.pid, sign)
        assert process.communicate() == ("", "Interrupted. Unfinished work was undone.\n")
        assert process.returncode == 130
    assert snapshot(sql) == before


def test_an_interrupt_while_a_worker_starts_ends_with_the_same_message(db, sql, url, tmp_path):
    db.load(counts(tmp_path / "many.csv", [f"Town {number}" for number in range(500)]))
    before = snapshot(sql)
    with started("compute", "heligman-pollard", "--jobs", "2", env={"LIFEDB_URL": url}) as process:

        def a_worker_is_importing():
            workers = (child for child in psutil.Process(process.pid).children() if "popen" in str(child.cmdline()))
            return any(sum(worker.cpu_times()[:2]) > 0.04 for worker in workers)

        wait_until(a_worker_is_importing, "a worker has started")
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate() == ("", "Interrupted. Unfinished work was undone.\n")
    assert snapshot(sql) == before


def test_an_interrupt_leaves_the_api_usable(db, sql, url, revision):
    def interrupt(_task, done, total):
        if done == total and not interrupted:
            interrupted.append(True)
            raise KeyboardInterrupt

    interrupted = []
    db.load(revision)
    with lifedb.connect(url, progress=interrupt) as same:
        with pytest.raises(KeyboardInterrupt):
            same.compute()
        assert_completes(same, sql)


def kill_server(server):
    """As a power cut would: every process, with no chance to tidy up."""
    postmaster = psutil.Process(server.status().pid)
    postmaster.suspend()
    processes = [postmaster, *postmaster.children()]
    for process in processes:
        process.kill()
    wait_until(lambda: not server.status().is_running, "the server is gone")


def test_the_server_is_killed_under_a_migration_a_load_and_a_compute(home, tmp_path):
    server, file = lifedb.EmbeddedServer(home), counts(tmp_path / "counts.csv")
    stages = [
        ("CREATE SCHEMA lifedb", ["init"]),
        (no_writes_to("schedule"), ["load", file]),
        (no_writes_to("preferred_table"), ["compute"]),
    ]
    with lifedb.connect(home=home) as db:
        for obstacle, arguments in stages:
            url = server.url()
            with connect(url) as sql:
                before = snapshot(sql)
            holder = connect(url)
            holder.execute(f"BEGIN; {obstacle}")
            with started(*arguments, env={"LIFEDB_HOME": str(home)}) as process:
                assert process.stderr.readline().startswith("Waiting for a lock")
                kill_server(server)
                said = process.communicate()[1]
            holder.close()
            assert process.returncode == 1
            assert said.startswith("Error: The connection to the database was lost")
            assert said.count("\n") == 1
            with server.connect() as sql:
                assert snapshot(sql) == before
                assert (stored_revision(sql) is None) == (arguments == ["init"])
            getattr(db, arguments[0])(*arguments[1:])
        kill_server(server)
        report = db.verify()
    assert (report.ok, report.tables) == (True, 1)
