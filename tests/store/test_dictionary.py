import os

from tests.store.dictionary_page import dictionary_page
from tests.support import ROOT


def test_every_view_column_and_function_has_a_comment(sql):
    described = sql.execute(
        "WITH views AS (SELECT oid, relname FROM pg_class WHERE relnamespace = 'lifedb'::regnamespace)"
        " SELECT relname, obj_description(oid, 'pg_class') FROM views"
        " UNION ALL SELECT relname || '.' || attname, col_description(oid, attnum)"
        " FROM views JOIN pg_attribute ON attrelid = oid"
        " UNION ALL SELECT proname, obj_description(oid, 'pg_proc')"
        " FROM pg_proc WHERE pronamespace = 'lifedb'::regnamespace"
    ).fetchall()
    assert {"life_tables", "life_tables.qx", "compare"} <= {name for name, _ in described}
    assert [name for name, comment in described if not comment] == []


def test_the_manual_has_the_current_dictionary(sql):
    path, page = ROOT / "docs" / "dictionary.md", dictionary_page(sql)
    if os.environ.get("LIFEDB_UPDATE_DOCS") == "1":
        path.write_text(page, encoding="utf-8")
    assert path.read_text(encoding="utf-8") == page, "out of date: run this test with LIFEDB_UPDATE_DOCS=1"
