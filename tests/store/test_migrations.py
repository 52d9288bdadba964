"""Migrations build the schema that the code expects, and spare what users added."""

import psycopg
import pytest
from alembic.script import ScriptDirectory

import lifedb
from lifedb.store import migrate
from lifedb.store.schema import metadata
from tests.safety.revisions import NEXT, install_next_release
from tests.safety.scenes import connect, counts
from tests.support import snapshot

OBJECTS = """
    SELECT relnamespace::regnamespace || '.' || relname FROM pg_class
    WHERE relnamespace::regnamespace::text = ANY (%(in)s)
    UNION ALL SELECT oid::regprocedure::text FROM pg_proc WHERE pronamespace::regnamespace::text = ANY (%(in)s)
    ORDER BY 1
"""
# PostgreSQL's own wording of each, since Alembic's comparison passes over checks and partial indexes.
TABLE_DEFINITIONS = """
    SELECT table_name::text, column_name::text, concat_ws(' ', udt_name, is_nullable, is_identity, column_default)
    FROM information_schema.columns JOIN information_schema.tables USING (table_schema, table_name)
    WHERE table_schema = 'lifedb_store' AND table_type = 'BASE TABLE'
    UNION SELECT relname, conname, pg_get_constraintdef(k.oid) FROM pg_constraint k JOIN pg_class c ON c.oid = conrelid
    WHERE connamespace = 'lifedb_store'::regnamespace
    UNION SELECT tablename, indexname, indexdef FROM pg_indexes WHERE schemaname = 'lifedb_store'
"""


def objects(sql, *schemas):
    return [name for (name,) in sql.execute(OBJECTS, {"in": list(schemas)})]


def test_up_from_empty_down_and_up_again(empty_url):
    with connect(empty_url) as sql:
        migrate.migrate(sql)
        built = objects(sql, "lifedb", "lifedb_store")
        assert "lifedb.life_tables" in built
        assert objects(sql, "public") == []
        migrate.migrate(sql, "base")
        assert migrate.stored_revision(sql) is None
        assert [name for name in objects(sql, "lifedb", "lifedb_store") if "alembic_version" not in name] == []
        migrate.migrate(sql)
        assert objects(sql, "lifedb", "lifedb_store") == built


def test_the_files_names_give_alembics_order():
    chain = ScriptDirectory(str(migrate._folder())).walk_revisions()
    assert migrate.known_revisions() == [script.revision for script in chain][::-1]


def test_the_migrations_match_the_metadata(sql):
    def definitions():
        return {row for row in sql.execute(TABLE_DEFINITIONS) if row[0] != "alembic_version"}

    migrated = definitions()
    with sql.transaction(force_rollback=True):
        sql.execute(f"DROP TABLE {', '.join({f'lifedb_store.{row[0]}' for row in migrated})} CASCADE")
        metadata.create_all(migrate.lend_to_sqlalchemy(sql))
        assert definitions() == migrated
    assert any("CHECK" in definition for *_, definition in migrated)


def test_init_again_writes_nothing(db, sql):
    before = snapshot(sql)
    assert db.init() == migrate.known_revisions()[-1]
    assert snapshot(sql) == before


def test_an_older_database_waits_for_init_and_keeps_a_users_views_and_grants(db, sql, monkeypatch, tmp_path):
    today = migrate.known_revisions()[-1]
    db.load(counts(tmp_path / "counts.csv"))
    db.compute()
    sql.execute("CREATE SCHEMA mine; CREATE VIEW mine.e0 AS SELECT e0 FROM lifedb.summaries")
    sql.execute("GRANT SELECT ON lifedb.summaries TO PUBLIC; COMMENT ON VIEW mine.e0 IS 'Mine'")
    install_next_release(monkeypatch, tmp_path)
    with pytest.raises(lifedb.DatabaseError, match=f"revision {today}, and this lifedb needs {NEXT}.*lifedb init"):
        db.compute()
    assert db.init() == NEXT
    kept = "has_table_privilege('public', 'lifedb.summaries', 'SELECT'), obj_description('mine.e0'::regclass)"
    assert db.rows(f"select count(*), {kept} from mine.e0") == [(1, True, "Mine")]


def test_a_downgrade_stops_at_a_users_view(db, sql):
    sql.execute("CREATE VIEW lifedb.mine AS SELECT e0 FROM lifedb.summaries")
    before = objects(sql, "lifedb", "lifedb_store")
    with pytest.raises(psycopg.errors.DependentObjectsStillExist):
        migrate.migrate(sql, "base")
    assert objects(sql, "lifedb", "lifedb_store") == before


def test_an_upgrade_that_fails_changes_nothing(db, sql, monkeypatch, tmp_path):
    before = snapshot(sql), objects(sql, "lifedb")
    install_next_release(monkeypatch, tmp_path, more="SELECT 1 / 0")
    with pytest.raises(lifedb.DatabaseError, match="division by zero"):
        db.init()
    assert (snapshot(sql), objects(sql, "lifedb")) == before


@pytest.mark.parametrize("method", ["init", "status", "compute"])
def test_a_newer_database_is_refused_by_name_even_when_already_open(db, sql, method):
    db.init()
    sql.execute("UPDATE lifedb_store.alembic_version SET version_num = '9999'")
    with pytest.raises(lifedb.DatabaseError, match=r"revision 9999, from a newer lifedb.*Upgrade lifedb"):
        getattr(db, method)()
