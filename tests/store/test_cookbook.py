"""The manual's queries give the results that it shows. LIFEDB_UPDATE_DOCS=1 writes them in."""

import io
import os
import re

from lifedb.output.text import write_table
from tests.support import DATA, ROOT

PAGE = ROOT / "docs" / "cookbook.md"
RECIPE = re.compile(r"(```sql\n(?P<sql>[^`]+)```\n\n```text\n)[^`]*(?=```)")


def test_every_query_gives_the_result_shown(db):
    db.seed()
    db.load(DATA / "peers" / "abridged_input.csv", DATA / "peers" / "cause_input.csv")
    db.compute()
    db.add_standard("lowland-2010", place="lowland", period=2010)

    def with_result(recipe):
        printed = io.StringIO()
        with db.stream(recipe["sql"]) as rows:
            write_table(rows, printed)
        assert printed.getvalue().count("\n") > 2, recipe["sql"]
        return recipe[1] + printed.getvalue()

    written = PAGE.read_text(encoding="utf-8")
    current, count = RECIPE.subn(with_result, written)
    assert count == written.count("```sql") >= 12
    if os.environ.get("LIFEDB_UPDATE_DOCS") == "1":
        PAGE.write_text(current, encoding="utf-8")
    assert PAGE.read_text(encoding="utf-8") == current
