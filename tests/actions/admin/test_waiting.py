"""A wait names whoever is in the way, and a reader never is."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

import lifedb
from tests.actions.admin.helpers import FIRST_BACKUP, build_first_release
from tests.safety.scenes import connect, counts, holding, no_writes_to, wait_for_waiters, wait_until

# Every advisory lock that the first release's load took.
ADVISORY_LOCKS = "SELECT pg_advisory_lock(1818846821, 0), pg_advisory_lock(1818846822, 1907294319)"


@pytest.fixture
def threads():
    with ThreadPoolExecutor(4) as executor:
        yield executor


def call(url, method, *arguments, **options):
    with lifedb.connect(url) as db:
        return getattr(db, method)(*arguments, **options)


def test_every_kind_of_wait_names_the_holder(site, threads, caplog, tmp_path):
    url = site.url(site.ann)
    call(url, "load", counts(tmp_path / "counts.csv"))
    for lock, *command in (
        ("SELECT FROM lifedb_store.population FOR NO KEY UPDATE", "compute"),
        ("SELECT FROM lifedb_store.dataset_lock FOR KEY SHARE", "load", tmp_path / "counts.csv"),
        (no_writes_to("alembic_version"), "add_reader", site.bi),
        ("LOCK TABLE lifedb_store.life_table", "summaries"),
        ("LOCK TABLE lifedb_store.life_table", "rows", "table summaries"),
        ("LOCK TABLE lifedb_store.skip", "backup", tmp_path / "a.dump"),
    ):
        with connect(make_conninfo(site.url(site.bob), application_name="psql")) as holder, holder.transaction():
            holder.execute(lock)
            waiting = threads.submit(call, url, *command)
            named = f"Waiting for a lock held by psql (login {site.bob}, pid {holder.info.backend_pid}"
            wait_until(lambda named=named: named in caplog.text, f"{command[0]} names the holder")
        waiting.result()


@pytest.mark.parametrize("command", ["init", "restore"])
def test_readers_pass_an_upgrade_or_a_restore_that_waits_for_one_of_them(site, threads, caplog, command):
    url = site.url(site.ann)
    if command == "init":
        build_first_release(url, site.bi)
    else:
        call(url, "add_reader", site.bi)
    with holding(site.url(site.bi), "SELECT count(*) FROM summaries"):
        waiting = threads.submit(call, url, command, *([FIRST_BACKUP] if command == "restore" else []))
        wait_until(lambda: f"(login {site.bi}, pid" in caplog.text, "the reader is named")
        wait_for_waiters(site.url())
        threads.submit(site.run, "SELECT count(*) FROM summaries", site.bi).result(timeout=60)
        assert not waiting.done()
    waiting.result()


def test_a_reader_blocks_neither_a_load_nor_its_own_removal(site, threads, tmp_path):
    url = site.url(site.ann)
    call(url, "add_reader", site.bi)
    site.run(f"CREATE TABLE public.shared (); GRANT SELECT ON public.shared TO {site.bi}", site.ann)
    with connect(site.url(site.bi)) as reader:
        reader.execute("SET default_transaction_read_only = off")
        reader.execute("CREATE TEMPORARY TABLE mine (); SELECT lo_create(0)")
        reader.execute("ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO PUBLIC")
        reader.execute(f"BEGIN; {ADVISORY_LOCKS}; TABLE life_tables; TABLE deaths; ALTER ROLE {site.bi} PASSWORD 'new'")
        threads.submit(call, url, "load", counts(tmp_path / "counts.csv")).result(timeout=60)
        threads.submit(call, url, "compute").result(timeout=60)
        threads.submit(call, url, "remove_reader", site.bi).result(timeout=60)
        with pytest.raises(psycopg.OperationalError):
            reader.execute("SELECT")
    assert call(url, "readers").empty


def test_a_reader_that_holds_an_upgrade_up_can_be_removed(site, threads):
    url = site.url(site.ann)
    build_first_release(url, site.bi)
    with closing(connect(site.url(site.bi))) as reader:
        reader.execute(f"BEGIN; {ADVISORY_LOCKS}; TABLE summaries")
        upgrading = threads.submit(call, url, "init")
        wait_for_waiters(site.url())
        threads.submit(call, url, "remove_reader", site.bi).result(timeout=60)
        upgrading.result(timeout=60)


def test_readers_come_and_go_during_a_load(site, threads, tmp_path):
    url = site.url(site.ann)
    call(url, "init")
    with holding(url, no_writes_to("schedule")):
        loading = threads.submit(call, url, "load", counts(tmp_path / "counts.csv"))
        wait_for_waiters(site.url())
        for method in ("add_reader", "remove_reader"):
            threads.submit(call, url, method, site.bi).result(timeout=60)
    assert loading.result().new == 2


def test_a_compute_does_not_overtake_a_load_that_waits(db, url, threads, tmp_path):
    db.load(counts(tmp_path / "counts.csv"))
    with holding(url, "SELECT FROM lifedb_store.dataset_lock FOR KEY SHARE"):  # as a compute under way does
        threads.submit(call, url, "load", counts(tmp_path / "revised.csv", level=1.1))
        wait_for_waiters(url)
        computing = threads.submit(call, url, "compute")
        wait_for_waiters(url, 2, unless=computing.done)
    computing.result()
    assert db.rows("select input_version from lineage where input_kind = 'deaths'") == [(2,)]


def test_the_servers_limits_spare_a_slow_fit_and_are_otherwise_named(db, url, sql, tmp_path):
    db.load(counts(tmp_path / "counts.csv"))
    impatient = make_conninfo(url, options="-c idle_in_transaction_session_timeout=500")
    with lifedb.connect(impatient, progress=lambda *_: sql.execute("SELECT pg_sleep(0.6)")) as slow:
        assert slow.compute().written == 1
    for setting in ("statement_timeout", "lock_timeout"):
        with holding(url, no_writes_to("run")), pytest.raises(lifedb.DatabaseError, match=f"setting {setting}"):
            call(make_conninfo(url, options=f"-c {setting}=500"), "compute", "greville")
