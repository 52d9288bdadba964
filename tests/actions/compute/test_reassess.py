"""After an upgrade a null caution still means that nothing is wrong, and no table gets a needless version."""

import pytest

import lifedb
from tests.data.releases.make_fixture import RELEASES
from tests.safety.scenes import connect
from tests.samples import counts_frame
from tests.support import DATA, snapshot

NUMBERS = "SELECT table_id, age, qx, ax, ex, ex_lower, run_id, version FROM life_table_versions ORDER BY 1, 2"
UNCHECKED = "SELECT method FROM summaries_by_method WHERE caution LIKE '%not yet checked%'"


@pytest.fixture
def upgraded(empty_url):
    with lifedb.connect(empty_url) as db:
        db.restore(RELEASES / "0001.dump")
        yield db


def as_if_upgraded(sql):
    sql.execute(
        "UPDATE lifedb_store.life_table SET is_assessed = false, caution = NULL, flag_details = NULL, flags = NULL"
    )


def test_compute_checks_every_line_and_keeps_the_versions(upgraded):
    assert all("`lifedb compute`" in caution for (caution,) in upgraded.rows("SELECT caution FROM summaries_by_method"))
    assert {"direct", "makeham", "brass", "brass-projection", "published"} <= {
        line for (line,) in upgraded.rows(UNCHECKED)
    }
    verified = upgraded.verify()
    assert (verified.problems, verified.not_recomputed) == ([], 0)
    upgraded.refresh()
    before = upgraded.rows(NUMBERS)

    report = upgraded.compute(sex=["female", "male"])
    assert report.written == 0
    assert report.flags["biased_open_group"] > 0
    assert upgraded.rows(UNCHECKED) == []
    assert upgraded.rows(NUMBERS) == before
    verified = upgraded.verify()
    assert (verified.problems, verified.not_recomputed) == ([], 0)
    with connect(upgraded.url) as sql:
        stored = snapshot(sql)
        upgraded.compute(sex=["female", "male"])
        assert snapshot(sql) == stored


@pytest.mark.parametrize("column", ["gini", "e0_upper"])
def test_verify_still_recomputes_what_is_not_yet_checked(upgraded, column):
    with connect(upgraded.url) as sql:
        sql.execute(f"UPDATE lifedb_store.life_table SET {column} = {column} * 1.001 WHERE line = 'direct'")
    assert {problem.problem.split()[0] for problem in upgraded.verify().problems} == {column}


def test_a_source_is_checked_before_anything_is_made_from_it(upgraded):
    chosen = {"place": "Utopia", "sex": "female", "period": 2018}
    upgraded.compute("single-years", **chosen)
    (source,) = upgraded.summaries("direct", **chosen).caution
    assert "--close calibrated" in source
    assert list(upgraded.summaries("single-years", **chosen).caution) == [source]
    assert upgraded.verify().problems == []


def test_a_corrected_result_gets_a_new_version(db, sql):
    db.load(counts_frame(ages=(0, 1, *range(5, 101, 5))))
    db.compute()
    db.compute("single-years")
    as_if_upgraded(sql)
    sql.execute(
        "UPDATE lifedb_store.life_table_columns SET qx[97] = qx[97] * 0.7"
        " WHERE table_id = (SELECT table_id FROM lifedb.summaries_by_method WHERE method = 'single-years')"
    )
    assert db.compute().written == 1
    assert db.rows("SELECT method, version, caution FROM summaries_by_method ORDER BY 1") == [
        ("direct", 1, None),
        ("single-years", 2, None),
    ]


def test_a_table_that_would_be_skipped_today_stays_and_says_why(db, sql):
    db.load(DATA / "cases" / "tables" / "c13-population-in-thousands.csv")
    db.compute("direct", keep_impossible=True)
    as_if_upgraded(sql)
    sql.execute("UPDATE lifedb_store.run SET options = options - 'keep_impossible'")
    assert len(db.compute().skipped) == 1
    ((version, caution),) = db.rows("SELECT version, caution FROM summaries")
    assert version == 1
    assert "in thousands" in caution
