"""A backup carries everything, and a restore is all or nothing."""

import stat
import subprocess
from urllib.parse import urlsplit

import psutil
import psycopg
import pytest

import lifedb
from lifedb.store import migrate
from lifedb.store.server import binaries, logins
from lifedb.store.server.dump_archives import shares_backends
from tests.safety.revisions import NEXT, install_next_release
from tests.safety.scenes import caught, connect, counts, skip_behind_pooler
from tests.support import run_lifedb, snapshot

ODD_NOTE = "tab\there, \\. and \\N\n\\.\n-- Name: x; Type: VIEW; Schema: lifedb; Owner: -\nZürich 東京"
OWN_OBJECTS = """
    CREATE SCHEMA "My work";
    CREATE TABLE "My work".regions (id serial PRIMARY KEY, place text, region text);
    INSERT INTO "My work".regions (place, region) VALUES ('Utopia', 'Nowhere');
    CREATE VIEW "My work"."by region" AS SELECT region, e0 FROM lifedb.summaries JOIN "My work".regions USING (place);
    CREATE FUNCTION lifedb.twice(x float8) RETURNS float8 LANGUAGE sql RETURN 2 * x;
    CREATE VIEW lifedb."summaries doubled" AS SELECT lifedb.twice(e0) FROM lifedb.summaries WHERE place LIKE 'U%';
    COMMENT ON VIEW "My work"."by region" IS 'Mine';
    CREATE INDEX my_index ON lifedb_store.life_table (e0);
"""
DESCRIPTION = """
    SELECT 'relation', relnamespace::regnamespace || '.' || relname, obj_description(oid, 'pg_class') FROM pg_class
    WHERE relnamespace::regnamespace::text !~ '^pg_|^information_schema'
    UNION ALL SELECT 'constraint', conname, convalidated::text FROM pg_constraint
    WHERE contype <> 'n' AND connamespace::regnamespace::text !~ '^pg_|^information_schema'
    UNION ALL SELECT 'column', attrelid::regclass || '.' || attname, col_description(attrelid, attnum)
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE relnamespace = 'lifedb'::regnamespace
    UNION ALL SELECT 'sequence', sequencename, last_value::text FROM pg_sequences
    UNION ALL SELECT 'own', region, e0::text FROM "My work"."by region"
    UNION ALL SELECT 'own', 'doubled', twice::text FROM lifedb."summaries doubled"
"""


def add_history(db, folder):
    db.seed(examples=False)
    for level in (1, 1.1):
        db.load(counts(folder / "counts.csv", years=(2018, 2019), level=level), note=ODD_NOTE)
        db.compute()
    db.compute("brass")


def everything(url):
    with connect(url) as sql, sql.transaction():
        sql.execute("SET LOCAL timezone = 'UTC'; SET LOCAL search_path = ''")
        return snapshot(sql), sorted(sql.execute(DESCRIPTION).fetchall(), key=str)


@pytest.fixture(scope="module")
def saved(new_database, migrated_template, server_url, tmp_path_factory):
    skip_behind_pooler(server_url)
    folder = tmp_path_factory.mktemp("backup")
    with new_database(migrated_template) as url, lifedb.connect(url) as db:
        add_history(db, folder)
        with connect(url) as sql:
            sql.execute(OWN_OBJECTS)
        return db.backup(folder / "lifedb.dump")


def test_from_the_embedded_server_to_another_and_back(home, empty_url, tmp_path):
    skip_behind_pooler(empty_url)
    with lifedb.connect(home=home / "first") as db:
        add_history(db, tmp_path)
        with connect(db.url) as sql:
            sql.execute(OWN_OBJECTS)
        original = everything(db.url)
    run_lifedb("backup", tmp_path / "out.dump", env={"LIFEDB_HOME": str(home / "first")})
    assert "Warning" not in run_lifedb("restore", tmp_path / "out.dump", "--db", empty_url).stderr
    assert everything(empty_url) == original

    with lifedb.connect(empty_url) as db:
        db.backup(tmp_path / "back.dump")
    with lifedb.connect(home=home / "second") as db:
        assert db.restore(tmp_path / "back.dump").warnings == []
        assert everything(db.url) == original
        assert db.rows("select distinct note from loads") == [(ODD_NOTE,)]
        assert db.compute().written == 0
        assert db.load(counts(tmp_path / "counts.csv", level=1.2)).load_id == 3
        assert db.refresh().written == 2
        assert db.verify().ok


def test_a_restore_keeps_the_grants_and_views_of_an_initialised_database(db, sql, saved):
    sql.execute(
        "GRANT SELECT ON lifedb.summaries TO PUBLIC; CREATE VIEW lifedb.mine AS SELECT e0 FROM lifedb.summaries"
    )
    db.restore(saved)
    assert db.rows("select has_table_privilege('public', 'lifedb.summaries', 'SELECT'), count(*) from mine") == [
        (True, 2)
    ]


@pytest.mark.parametrize("holding", ["counts", "standards"])
def test_a_restore_refuses_a_database_that_holds_data(db, sql, saved, tmp_path, holding):
    db.seed(examples=False) if holding == "standards" else db.load(counts(tmp_path / "counts.csv"))
    before = snapshot(sql)
    with pytest.raises(lifedb.DatabaseError, match="holds data already"):
        db.restore(saved)
    assert snapshot(sql) == before


def test_a_database_emptied_by_a_purge_takes_a_restore(db, saved, tmp_path):
    db.load(counts(tmp_path / "counts.csv", ["Erewhon"]))
    db.compute()
    db.remove(dataset="default", purge=True)
    db.restore(saved)
    assert db.rows("select place from places") == [("Utopia",)]
    assert db.verify().ok


def test_a_namesake_of_the_users_own_is_left_alone_with_a_warning(db, sql, saved):
    sql.execute('CREATE SCHEMA "My work"; CREATE TABLE "My work".regions (id int, place text, region text)')
    warnings = db.restore(saved).warnings
    assert warnings[0] == 'Your table My work.regions was left out: relation "regions" already exists.'
    assert db.rows('select count(*) from "My work".regions') == [(0,)]
    assert db.rows("select count(*) from summaries") == [(2,)]


def test_large_objects_are_left_out_with_a_warning(db, sql, url, empty_url, tmp_path):
    skip_behind_pooler(url)
    sql.execute("SELECT lo_from_bytea(0, 'picture')")
    subprocess.run([binaries.program("pg_dump"), "-Fc", "-f", tmp_path / "own.dump", "-d", url], check=True)
    with lifedb.connect(empty_url) as other:
        warnings = other.restore(tmp_path / "own.dump").warnings
        assert {warning.split(": ")[1] for warning in warnings} == {"large objects need pg_restore itself."}
        assert other.rows("select count(*) from pg_largeobject_metadata") == [(0,)]


@pytest.mark.parametrize("damage", ["cut in its list", "cut in its data", "overwritten", "not an archive", "empty"])
def test_a_damaged_backup_restores_nothing(empty_url, saved, tmp_path, damage):
    whole = saved.read_bytes()
    bad = {
        "cut in its list": whole[:3000],
        "cut in its data": whole[:-300],
        "overwritten": whole[:-2000] + bytes(20) + whole[-1980:],
        "not an archive": b"place,sex\n",
        "empty": b"",
    }[damage]
    (tmp_path / "bad.dump").write_bytes(bad)
    with lifedb.connect(empty_url) as db, pytest.raises(lifedb.BadInput, match=r"bad\.dump: it is (damaged|not an)"):
        db.restore(tmp_path / "bad.dump")
    with connect(empty_url) as sql:
        assert sql.execute("SELECT to_regnamespace('lifedb_store')").fetchone() == (None,)


def test_the_dump_of_another_database_is_refused(db, empty_url, tmp_path):
    skip_behind_pooler(empty_url)
    subprocess.run([binaries.program("pg_dump"), "-Fc", "-f", tmp_path / "other.dump", "-d", empty_url], check=True)
    with pytest.raises(lifedb.BadInput, match="holds no lifedb database"):
        db.restore(tmp_path / "other.dump")
    with pytest.raises(lifedb.NotFound, match="There is no file"):
        db.restore(tmp_path / "absent.dump")


def test_a_killed_restore_leaves_the_database_empty(db, sql, url, saved):
    before = snapshot(sql)
    with caught(url, "SELECT FROM lifedb_store.flag FOR SHARE", "restore", saved) as process:
        process.kill()
        process.wait()
    assert snapshot(sql) == before
    db.restore(saved)
    assert db.verify().ok


@pytest.mark.parametrize("initialised", [False, True])
def test_an_older_backup_is_upgraded(empty_url, saved, monkeypatch, tmp_path, initialised):
    today = migrate.known_revisions()[-1]
    install_next_release(monkeypatch, tmp_path)
    with lifedb.connect(empty_url) as db:
        if initialised:
            db.init()
        report = db.restore(saved)
        assert (report.revision, report.upgraded_to) == (today, NEXT)
        assert db.rows("select * from licences") == [("default", "unknown")]
        assert db.verify().ok


def test_a_reader_can_still_log_in_after_a_restore(db, sql, url, saved, monkeypatch, tmp_path):
    if not logins.can_manage_roles(sql):
        pytest.skip("this login may not make roles")
    install_next_release(monkeypatch, tmp_path)  # so that the backup is older than the database
    db.init()
    name = f"reader_of_{sql.info.dbname}"
    login = db.add_reader(name)
    try:
        db.restore(saved)
        with psycopg.connect(url, user=name, password=login.password) as reader:
            counted = reader.execute("SELECT count(*) FROM summaries, licences").fetchone()
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                reader.execute('SELECT FROM "summaries doubled"')
        assert counted == (2,)
    finally:
        db.remove_reader(name)


def test_a_newer_backup_is_refused_by_name(db, url, empty_url, monkeypatch, tmp_path):
    skip_behind_pooler(url)
    with monkeypatch.context() as later:
        install_next_release(later, tmp_path)
        db.init()
        db.backup(tmp_path / "newer.dump")
    with (
        lifedb.connect(empty_url) as other,
        pytest.raises(lifedb.DatabaseError, match=f"backup has schema revision {NEXT}"),
    ):
        other.restore(tmp_path / "newer.dump")


def test_a_backup_is_private_and_replaces_a_file_only_when_told(db, url, tmp_path):
    skip_behind_pooler(url)
    path = tmp_path / "-it's a $backup.dump"
    path.write_text("precious")
    with pytest.raises(lifedb.LifedbError, match=r"exists already.*--force"):
        db.backup(path)
    assert path.read_text() == "precious"
    assert db.backup(path, force=True).read_bytes().startswith(b"PGDMP")
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert list(tmp_path.iterdir()) == [path]
    with pytest.raises(lifedb.LifedbError, match="not an ordinary file"):
        db.backup(tmp_path, force=True)
    with pytest.raises(lifedb.LifedbError, match=r"Cannot write in .*absent"):
        db.backup(tmp_path / "absent" / "lifedb.dump")


def test_a_database_that_was_never_set_up_gives_no_backup(empty_url, tmp_path):
    with lifedb.connect(empty_url) as db, pytest.raises(lifedb.NotFound, match="nothing to back up"):
        db.backup(tmp_path / "lifedb.dump")


def test_the_password_is_not_on_pg_dumps_command_line(url, tmp_path):
    skip_behind_pooler(url)
    password = urlsplit(url).password or "sesame"
    given = url if urlsplit(url).password else f"{url}&password={password}"
    with caught(
        url, "LOCK TABLE lifedb_store.skip", "backup", tmp_path / "a.dump", env={"LIFEDB_URL": given}
    ) as process:
        (child,) = psutil.Process(process.pid).children()
        assert child.name() == "pg_dump"
        assert password not in " ".join(child.cmdline())
        process.terminate()
        process.wait()
    assert list(tmp_path.iterdir()) == []


def test_a_backup_through_a_transaction_pooler_is_refused(db, sql, url, tmp_path):
    if not shares_backends(sql, url):
        pytest.skip("LIFEDB_TEST_URL is not a pooler in transaction mode")
    with pytest.raises(lifedb.DatabaseError, match="server's own address"):
        db.backup(tmp_path / "lifedb.dump")


def test_the_embedded_database_is_backed_up_before_it_is_upgraded(home, empty_url, monkeypatch, tmp_path):
    today = migrate.known_revisions()[-1]
    with lifedb.connect(home=home) as db:
        db.load(counts(tmp_path / "counts.csv"))
        with monkeypatch.context() as later:
            install_next_release(later, tmp_path)
            (home / "backups").write_text("in the way")
            with pytest.raises(FileExistsError):
                db.compute()
            with connect(db.url) as sql:
                assert migrate.stored_revision(sql) == today
            (home / "backups").unlink()
            assert db.compute().written == 1
            assert db.init() == NEXT
    (kept,) = (home / "backups").iterdir()
    with lifedb.connect(empty_url) as other:
        assert other.restore(kept).revision == today
        assert other.rows("select (select count(*) from deaths), count(*) from runs") == [(19, 0)]
