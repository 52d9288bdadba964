"""`verify` finds what was altered by hand."""

import pytest

import lifedb
from tests.safety.scenes import connect, counts

DIRECT = "(SELECT id FROM life_table WHERE line = 'direct' AND is_current)"
ALTERATIONS = {
    "a count": "UPDATE schedule SET count[5] = count[5] + 1 WHERE kind = 'deaths' AND is_current",
    "a count in the history": "UPDATE schedule SET count[5] = count[5] + 1 WHERE NOT is_current",
    "a count made missing": "UPDATE schedule SET count[5] = NULL WHERE kind = 'population'",
    "a count cut off": "UPDATE schedule SET count = count[1:18] WHERE kind = 'population'",
    "a count added": "UPDATE schedule SET count = count || 7::float8 WHERE kind = 'population'",
    "deaths of unknown age": "UPDATE schedule SET unknown_age = 3 WHERE kind = 'deaths'",
    "a given value": "UPDATE schedule SET lx[3] = lx[3] - 1 WHERE kind = 'given'",
    "a standard": "UPDATE standard SET logit[9] = logit[9] + 0.01, lx[9] = lx[9] * 0.999 WHERE name = 'brass-general'",
    **{
        column: f"UPDATE life_table_columns SET {column}[5] = {column}[5] * 0.999999 WHERE table_id = {DIRECT}"
        for column in ("qx", "ax", "lx", "ex")
    },
    **{
        column: f"UPDATE life_table SET {column} = {column} * 0.99999 WHERE id = {DIRECT}"
        for column in ("e0", "e65", "q0", "q5", "q15_60", "median_age", "e_dagger", "gini", "e0_lower", "e0_upper")
    },
    "a standard error": f"UPDATE life_table SET ex_se[5] = ex_se[5] * 1.01 WHERE id = {DIRECT}",
    "a table in the history": "UPDATE life_table SET e0 = e0 + 0.01 WHERE NOT is_current",
    "a flag": f"UPDATE life_table SET flags = flags || ARRAY[(SELECT min(name) FROM flag)] WHERE id = {DIRECT}",
    "a parameter": """UPDATE life_table SET parameters = parameters || '{"alpha": 0.5}' WHERE line = 'brass'""",
    "fitted deaths": "UPDATE graduation_fit SET expected[3] = expected[3] * 1.1",
    "an option": """UPDATE run SET options = options || '{"ax": "midpoint"}' WHERE line = 'direct'""",
    "the lineage": f"UPDATE life_table SET schedule_ids = schedule_ids[1:1] WHERE id = {DIRECT}",
    "columns deleted": f"DELETE FROM life_table_columns WHERE table_id = {DIRECT}",
    "an input deleted": "DELETE FROM schedule WHERE NOT is_current",
    "ages": "UPDATE age_grid SET ages[3] = 6 WHERE cardinality(ages) = 19",
    "another table's columns": (
        "UPDATE life_table_columns c SET (qx, ax, lx, ex) = (SELECT qx, ax, lx, ex FROM life_table_columns"
        f" JOIN life_table ON id = table_id WHERE NOT is_current) WHERE table_id = {DIRECT}"
    ),
    "a width in the views": "UPDATE age_group SET width = 6 WHERE age = 40 AND width = 5",
    "an age in the views": "UPDATE age_group SET age = 41 WHERE age = 40 AND width = 5",
}


@pytest.fixture(scope="module")
def stored(new_database, migrated_template, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tampering")
    (folder / "given.csv").write_text("place,sex,period,age,lx\n" + "".join(
        f"Erewhon,male,1900,{age},{1000 - 10 * age}\n" for age in (0, 1, *range(5, 90, 5))
    ))  # fmt: skip
    with new_database(migrated_template) as url, lifedb.connect(url) as db:
        db.seed(examples=False)
        for level in (1, 1.1):
            db.load(counts(folder / "counts.csv", level=level))
            db.compute()
        db.compute("brass")
        db.compute("makeham")
        db.load(folder / "given.csv")
        assert db.verify().problems == []
        yield url


@pytest.fixture
def altered(stored):
    """Alters the shared database, and puts every row back afterwards."""
    with connect(stored) as sql:

        def alter(statement):
            table = statement.removeprefix("UPDATE ").removeprefix("DELETE FROM ").split()[0]
            with sql.transaction():
                sql.execute("SET LOCAL search_path = lifedb_store")
                sql.execute(f"CREATE TABLE lifedb.saved AS TABLE {table}")
                assert sql.execute(statement).rowcount > 0
            undo.append(table)

        undo = []
        yield alter
        for table in undo:
            columns = [column.name for column in sql.execute("TABLE lifedb.saved").description]
            sql.execute(
                f"INSERT INTO lifedb_store.{table} TABLE lifedb.saved ON CONFLICT ON CONSTRAINT {table}_key"
                f" DO UPDATE SET {', '.join(f'{name} = excluded.{name}' for name in columns)}; DROP TABLE lifedb.saved"
            )
        with lifedb.connect(stored) as db:
            assert db.verify().ok


@pytest.mark.parametrize("what", ALTERATIONS)
def test_verify_finds(stored, altered, what):
    altered(ALTERATIONS[what])
    with lifedb.connect(stored) as db:
        assert not db.verify().ok


def test_the_command_says_where_and_exits_1(db, sql, cli, tmp_path):
    db.load(counts(tmp_path / "counts.csv", ("Utopia", "Erewhon")))
    db.compute()
    sql.execute(
        "UPDATE lifedb_store.life_table_columns SET ex[3] = 70"
        " WHERE table_id = (SELECT table_id FROM lifedb.summaries WHERE place = 'Erewhon')"
    )
    printed = cli("verify", exit_code=1).stdout
    assert "Erewhon" in printed
    assert "ex at age 5-9 is 70" in printed
    assert "Utopia" not in printed
