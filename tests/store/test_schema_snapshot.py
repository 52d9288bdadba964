"""docs/schema.sql shows today's tables, views and functions in one place, which the revisions' files cannot."""

import os

import pytest

from tests.support import ROOT

SNAPSHOT = ROOT / "docs" / "schema.sql"
HEAD = """\
-- The schema as the newest revision leaves it. This file is generated, and is for reading: `lifedb init` makes the
-- real one, from the commented scripts under migrations/views/.
"""
OURS = "IN ('lifedb'::regnamespace, 'lifedb_store'::regnamespace)"
TABLES = f"""
    SELECT format(E'CREATE TABLE %s (\\n    %s\\n);', c.oid::regclass, array_to_string(
        ARRAY(
            SELECT concat_ws(' ', attname, format_type(atttypid, atttypmod), CASE WHEN attnotnull THEN 'NOT NULL' END)
            FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum
        ) || ARRAY(
            SELECT pg_get_constraintdef(oid, true) FROM pg_constraint
            WHERE conrelid = c.oid AND contype <> 'n' ORDER BY contype DESC, conname
        ),
        E',\\n    '
    )) || coalesce((
        SELECT string_agg(E'\\n' || pg_get_indexdef(indexrelid) || ';', ''
                          ORDER BY indexrelid::regclass::text COLLATE "C")
        FROM pg_index WHERE indrelid = c.oid AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = indexrelid)
    ), '')
    FROM pg_class c WHERE relkind = 'r' AND relnamespace {OURS} ORDER BY relname
"""
VIEWS = f"""
    SELECT format(E'CREATE VIEW %s AS\\n%s', oid::regclass, pg_get_viewdef(oid, 110))
    FROM pg_class WHERE relkind = 'v' AND relnamespace {OURS} ORDER BY oid::regclass::text COLLATE "C"
"""
FUNCTIONS = f"""
    SELECT format(E'CREATE FUNCTION %s(%s)\\nRETURNS %s;', oid::regproc, pg_get_function_arguments(oid),
                  pg_get_function_result(oid))
    FROM pg_proc WHERE pronamespace {OURS} ORDER BY oid::regproc::text COLLATE "C"
"""


def test_the_snapshot_is_up_to_date(sql):
    if os.environ.get("LIFEDB_TEST_URL"):
        pytest.skip("each version of PostgreSQL words its definitions differently; the snapshot is the embedded one's")
    sql.execute("SET search_path = pg_catalog")
    definitions = [text for query in (TABLES, VIEWS, FUNCTIONS) for (text,) in sql.execute(query)]
    snapshot = "\n".join([HEAD, *(f"{text}\n" for text in definitions)])
    if os.environ.get("LIFEDB_UPDATE_DOCS"):
        SNAPSHOT.write_text(snapshot, encoding="utf-8")
    assert SNAPSHOT.read_text(encoding="utf-8") == snapshot, "run the tests with LIFEDB_UPDATE_DOCS=1"
