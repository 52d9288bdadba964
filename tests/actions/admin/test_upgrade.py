"""A database of the first release, with a reader and the user's own objects, is upgraded or restored."""

import re

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

import lifedb
from lifedb.store import migrate
from tests.actions.admin.helpers import FIRST_BACKUP, build_first_release, new_site, readable
from tests.safety.scenes import connect, counts
from tests.support import snapshot

OWN_OBJECTS = """
    CREATE TABLE lifedb."Death records" AS SELECT 'X70' AS cause;
    CREATE VIEW lifedb.mine AS SELECT place, e0 FROM lifedb.summaries;
    CREATE FUNCTION lifedb.peek(n integer) RETURNS bigint SECURITY DEFINER
        RETURN (SELECT count(*) FROM lifedb."Death records");
"""
NAMESAKE = """
    CREATE TABLE lifedb.place_names AS SELECT 'Lëtzebuerg' AS local_name;
    CREATE VIEW lifedb.local_names AS SELECT * FROM lifedb.place_names;
"""


def own_views(url):
    with connect(url) as sql:
        views = {name for (name,) in sql.execute("SELECT viewname FROM pg_views WHERE schemaname = 'lifedb'")}
    return views - {"mine", "local_names"}


def check_upgrade(db, reader, caplog):
    with connect(db.url) as sql:
        sql.execute(f"{OWN_OBJECTS}; REVOKE SELECT ON lifedb.deaths FROM {reader}")
    reader_url = make_conninfo(db.url, user=reader)
    db.init()
    with connect(db.url) as sql:
        sql.execute("CREATE TABLE later (); CREATE TABLE lifedb.later_too ()")
        published = own_views(db.url) - {"deaths"}
        assert "place_names" in published
        assert readable(reader_url) == published | {"Death records", "mine"}
        with connect(reader_url) as theirs:
            for view in readable(reader_url):
                theirs.execute(f'SELECT * FROM "{view}" LIMIT 1')
        revokes = re.findall(r"REVOKE .*;", caplog.text)
        assert revokes == [
            f'REVOKE SELECT ON TABLE lifedb."Death records" FROM {reader};',
            f"REVOKE SELECT ON TABLE lifedb.mine FROM {reader};",
            "REVOKE EXECUTE ON ROUTINE lifedb.peek(n integer) FROM PUBLIC;",
        ]
        sql.execute("".join(revokes))
        assert readable(reader_url) == published
    assert db.rows('select cause, peek(1), (select count(*) from later) from "Death records"') == [("X70", 1, 0)]


def test_on_an_external_server_old_grants_stay_and_new_objects_are_private(site, caplog):
    build_first_release(site.url(site.ann), site.bi)
    with lifedb.connect(site.url(site.ann)) as db:
        check_upgrade(db, site.bi, caplog)
        db.remove_reader(site.bi)


def test_on_the_embedded_server_too(home, caplog):
    build_first_release(lifedb.EmbeddedServer(home).url(), "bi")
    with lifedb.connect(home=home) as db:
        check_upgrade(db, "bi", caplog)
        with connect(db.url) as sql:
            sql.execute("CREATE FUNCTION lifedb.later() RETURNS integer SECURITY DEFINER RETURN 1")
        assert db.rows("select later(), count(*) from public.later") == [(1, 0)]
        with connect(make_conninfo(db.url, user="bi")) as theirs:
            assert theirs.execute("SHOW temp_file_limit").fetchone() == ("2GB",)
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                theirs.execute("SELECT later()")


def test_a_users_table_under_a_name_that_lifedb_now_needs_is_renamed(server, site, tmp_path, caplog):
    def check(db):
        assert db.rows("table place_names_own") == db.rows("table local_names") == [("Lëtzebuerg",)]
        assert "folded_name" in db.query("table place_names")

    build_first_release(site.url())
    site.run(NAMESAKE)
    with lifedb.connect(site.url()) as db:
        db.backup(tmp_path / "old.dump")
        db.init()
        assert "your table is now called lifedb.place_names_own" in caplog.text
        check(db)
    for is_set_up in (False, True):
        with new_site(server) as other, lifedb.connect(other.url()) as db:
            if is_set_up:
                db.init()
            (warning,) = db.restore(tmp_path / "old.dump").warnings
            assert "lifedb.place_names_own" in warning
            check(db)


def test_an_older_backup_leaves_the_readers_grants_and_users_views_that_are_there(site, empty_url, tmp_path):
    with lifedb.connect(site.url(site.ann)) as db:
        db.add_reader(site.bi)
        site.run(f"{OWN_OBJECTS}; GRANT SELECT ON lifedb.mine TO {site.bi}", site.ann)
        site.run("CREATE MATERIALIZED VIEW public.newer AS SELECT folded_name FROM lifedb.place_names", site.ann)
        site.run(f"REVOKE SELECT ON lifedb.deaths FROM {site.bi}", site.ann)
        before = readable(site.url(site.bi))
        assert db.restore(FIRST_BACKUP).warnings == []
        assert readable(site.url(site.bi)) == before
        assert site.run("SELECT count(*) FROM mine", site.bi) == db.rows("select count(*) from summaries") != [(0,)]
        site.run("REFRESH MATERIALIZED VIEW public.newer", site.ann)

        with lifedb.connect(empty_url) as fresh, connect(empty_url) as theirs, connect(db.url) as ours:
            fresh.restore(FIRST_BACKUP)
            assert snapshot(ours) == snapshot(theirs)
            more = counts(tmp_path / "counts.csv", ["Atlantis"])
            assert db.load(more).load_id == fresh.load(more).load_id
        assert db.compute(place="Atlantis").written == 1


def test_every_view_of_a_migration_is_known_as_lifedbs_own(url):
    assert own_views(url) <= migrate.published_names()


READING = {
    "show": (),
    "runs": (),
    "check": (),
    "verify": (),
    "readers": (),
    "standards": (),
    "compare": (2018, 2019),
    "export": ("out.csv",),
    "report": ("out.html",),
}


def test_commands_that_only_read_leave_a_strange_database_alone(empty_url, caplog, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    with lifedb.connect(empty_url) as db, connect(empty_url) as sql:
        sql.execute("CREATE TABLE payroll AS SELECT 1 AS wage")
        for method, arguments in READING.items():
            with pytest.raises(lifedb.NotFound, match=r"not set up.*lifedb init"):
                getattr(db, method)(*arguments)
        with pytest.raises(lifedb.NotFound, match="not set up"):
            db.remove(load=1, dry_run=True)
        assert db.rows("select wage from payroll") == [(1,)]
        status = db.status()
        assert status.empty
        assert "not set up" in caplog.text
        assert sql.execute("SELECT FROM pg_namespace WHERE nspname ~ 'lifedb'").fetchall() == []
        db.load(counts(tmp_path / "counts.csv"))
        assert list(db.status().columns) == list(status.columns)


def test_a_database_that_is_not_utf8_is_pointed_out(server, caplog, tmp_path):
    latin = "ENCODING LATIN1 LOCALE_PROVIDER libc LOCALE 'C' TEMPLATE template0"
    with new_site(server, latin) as site, lifedb.connect(site.url()) as db:
        db.init()
        assert "encoding is LATIN1" in caplog.text
        with pytest.raises(lifedb.DatabaseError, match=r"cannot hold the character '[Łł]'.*--encoding UTF8"):
            db.load(counts(tmp_path / "counts.csv", ["Łódź"]))
