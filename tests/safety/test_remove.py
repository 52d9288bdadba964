"""Withdrawing and purging."""

import os
import pty

import pytest

import lifedb
from lifedb.demo import compute_examples
from tests.safety.scenes import AGES, assert_versions_are_whole, counts
from tests.support import snapshot

TABLES = "select place, period, method, version, is_stale from summaries_by_method order by 1, 2, 3"
either_way = pytest.mark.parametrize("purge", [False, True], ids=["withdraw", "purge"])


@pytest.fixture
def load(db, tmp_path):
    """Loads counts, and gives the load's id."""
    return lambda *shape, dataset="default", **more: (
        db.load(counts(tmp_path / "counts.csv", *shape, **more), dataset=dataset).load_id
    )


def test_withdrawing_a_revision_brings_the_earlier_numbers_back(db, sql, load):
    load()
    db.compute()
    deaths, e0 = db.rows("select age, deaths, version from deaths order by 1"), db.rows("select e0 from summaries")
    mistake = load(level=2)
    db.refresh()

    report = db.remove(load=mistake)
    assert (report.schedules_withdrawn, report.schedules_reinstated, report.tables_stale) == (1, 1, 1)
    assert db.rows("select age, deaths, version from deaths order by 1") == deaths
    assert db.rows("select load_id from loads where withdrawn_at is not null") == [(mistake,)]
    db.refresh()
    assert db.rows("select e0 from summaries where version = 3 and not is_stale") == e0
    assert db.verify().ok

    load(level=2)
    assert db.rows("select distinct version from deaths") == [(3,)]
    assert_versions_are_whole(sql)


@either_way
def test_a_table_made_stale_by_the_mistake_is_fresh_again(db, load, purge):
    load()
    db.compute()
    db.remove(load=load(level=2), purge=purge)
    assert db.rows(TABLES) == [("Utopia", "2019", "direct", 1, False)]


def test_a_withdrawn_version_never_comes_back(db, load):
    _, second, third = load(), load(level=2), load(level=3)
    assert db.remove(load=second).schedules_withdrawn == 0
    assert db.rows("select distinct version from deaths") == [(3,)]
    db.remove(load=third)
    assert db.rows("select distinct version from deaths") == [(1,)]


def test_withdrawing_twice_changes_nothing(db, sql, load):
    mistake = load()
    db.compute()
    db.remove(load=mistake)
    before = snapshot(sql)
    assert db.remove(load=mistake).tables_withdrawn == 0
    assert snapshot(sql) == before


def test_tables_without_inputs_leave_the_views_and_stay_in_the_history(db, sql, load):
    db.seed(examples=False)
    load(years=(2016, 2017))
    mistake = load(years=(2018,))
    db.compute()
    db.compute("brass")
    db.compute("direct", pool=2)
    db.project("brass", years=[2030], period=[2016, 2017, 2018])
    ((then,),) = db.rows("select clock_timestamp()")
    shown, history = db.rows("select count(*) from life_tables"), db.rows("select count(*) from life_table_versions")

    assert db.remove(load=mistake).tables_withdrawn == 4
    left = [("2016", "brass"), ("2016", "direct"), ("2016-2017", "direct"), ("2017", "brass"), ("2017", "direct")]
    assert sorted(row[1:3] for row in db.rows(TABLES)) == left
    assert sorted(db.rows("select distinct period from life_tables")) == [("2016",), ("2016-2017",), ("2017",)]
    assert db.rows("select count(*) from life_table_versions") == history
    assert db.rows("select count(*) from life_tables_as_of(%s)", [then]) == shown
    assert db.verify().ok

    load(years=(2018,))
    db.compute("direct", period=2018)
    assert db.rows("select version from summaries where period = '2018'") == [(2,)]


@either_way
def test_a_pooled_total_goes_with_either_sex(db, load, purge):
    load()
    males = load(sexes=("male",))
    db.compute()
    assert len(db.rows(TABLES)) == 3
    db.remove(load=males, purge=purge)
    assert db.rows("select sex from summaries") == [("female",)]


def test_a_stale_table_goes_when_the_last_of_its_inputs_does(db, load):
    first = load()
    db.compute()
    second = load(level=2)
    db.remove(load=first)  # it brought the only population, too
    assert db.rows(TABLES) == []
    db.remove(load=second)
    assert db.rows("select count(*) from deaths") == [(0,)]


@either_way
def test_skips_go_with_their_inputs(db, load, purge):
    load(years=(2017,), only="deaths")
    mistake = load(years=(2018,), only="deaths")
    assert len(db.compute().skipped) == 2
    assert db.remove(load=mistake, purge=purge).skips_cleared == 1
    assert db.rows("select period from skipped") == [("2017",)]


@either_way
def test_estimated_exposures_follow_their_counts(db, load, tmp_path, purge):
    def census(year, people):
        rows = "".join(f"Utopia,female,{age},{people}\n" for age in AGES)
        (tmp_path / "census.csv").write_text(f"place,sex,age,population\n{rows}")
        return db.load(tmp_path / "census.csv", date=f"{year}-01-01").load_id

    exposure = "select distinct exposure from death_rates"
    load(only="deaths")
    census(2019, 40_000)
    closing = census(2020, 60_000)
    mistake = census(2020, 160_000)
    db.compute()
    assert db.rows(exposure) == [(100_000,)]
    db.remove(load=mistake, purge=purge)
    assert db.rows(exposure) == [(50_000,)]
    assert db.rows("select is_stale from summaries") == ([] if purge else [(True,)])
    db.compute()
    db.remove(load=closing, purge=purge)
    assert db.rows(exposure) == db.rows(TABLES) == []
    assert db.verify().ok


def test_purging_a_load_leaves_the_database_as_it_was(db, sql, load):
    db.seed(examples=False)
    load()
    db.compute()
    db.compute("brass")
    before = snapshot(sql)
    mistake = load(("Utopia", "Erewhon"), level=2)
    db.add_alias("Nowhere", place="Erewhon")
    db.refresh()
    db.compute("makeham")

    report = db.remove(load=mistake, purge=True)
    assert (report.schedules_deleted, report.tables_deleted, report.tables_reinstated) == (3, 4, 2)
    assert report.places_deleted == 1
    after = snapshot(sql)
    kept = {"preferred_table", "age_grid", "age_group"}  # the dates on which the first table was shown; bare ages
    assert {name for name in before if before[name] != after[name]} <= kept
    assert db.rows("select method, version from summaries") == [("direct", 1)]
    assert db.verify().ok


def test_a_purge_does_not_revive_a_table_whose_inputs_were_withdrawn(db, load):
    first = load()
    db.compute()
    db.remove(load=first)
    second = load(level=2)
    db.compute()
    assert db.remove(load=second, purge=True).tables_reinstated == 0
    assert db.rows(TABLES) == []
    db.remove(load=first, purge=True)
    assert db.rows("select count(*) from life_table_versions") == db.rows("select count(*) from places") == [(0,)]


@either_way
def test_removing_a_dataset_takes_its_constructed_tables_and_spares_the_others(db, sql, load, purge):
    db.seed(examples=False)
    load()
    db.compute()
    mine, before = db.rows(TABLES), snapshot(sql)
    db.seed()
    compute_examples(db)
    db.remove(dataset="examples", purge=purge)
    assert db.rows(TABLES) == mine
    for view in ("life_tables", "deaths", "populations", "given_tables", "skipped"):
        assert db.rows(f"select count(*) from {view} where dataset = 'examples'") == [(0,)]
    assert list(db.status().dataset) == ["default"]
    if purge:
        after = snapshot(sql)
        assert {name for name in before if before[name] != after[name]} <= {"age_grid", "age_group", "standard"}
    else:
        assert db.rows("select count(*) > 0 from life_table_versions where dataset = 'examples'") == [(True,)]


@either_way
def test_a_dry_run_foretells_the_removal_and_changes_nothing(db, sql, load, purge):
    load()
    mistake = load(("Utopia", "Erewhon"), level=2)
    db.compute()
    before = snapshot(sql)
    foretold = db.remove(load=mistake, purge=purge, dry_run=True)
    assert snapshot(sql) == before
    assert foretold.places == ["Erewhon", "Utopia"]
    assert db.remove(load=mistake, purge=purge) == foretold


def test_no_more_is_removed_than_was_agreed(db, sql, load):
    mistake = load()
    agreed = db.remove(load=mistake, purge=True, dry_run=True)
    db.compute()
    before = snapshot(sql)
    with pytest.raises(lifedb.DatabaseError, match="changed the dataset meanwhile"):
        db.remove(load=mistake, purge=True, agreed=agreed)
    assert snapshot(sql) == before


@pytest.mark.parametrize(
    ("call", "error"),
    [
        ({}, lifedb.WrongCall),
        ({"load": 1, "dataset": "default"}, lifedb.WrongCall),
        ({"load": 7}, lifedb.NotFound),
        ({"load": 10**30}, lifedb.NotFound),
        ({"dataset": "absent"}, lifedb.NotFound),
        ({"dataset": ""}, lifedb.NotFound),
    ],
)
def test_what_is_to_be_removed_must_be_named_and_exist(db, load, call, error):
    load()
    with pytest.raises(error):
        db.remove(**call)


def test_in_a_pipe_a_withdrawal_goes_ahead_and_a_purge_needs_yes(db, cli, load):
    load()
    db.compute()
    refused = cli("remove", "--load", 1, "--purge", "--format", "csv", input="y\n", exit_code=1)
    assert "tables,deleted,1" in refused.stdout
    assert "Add --yes" in refused.stderr
    assert len(db.rows(TABLES)) == 1
    cli("remove", "--load", 1, input="")
    assert db.rows(TABLES) == []
    cli("remove", "--dataset", "default", "--purge", "--yes", input="")
    assert db.rows("select * from loads") == []


@pytest.mark.parametrize(("answer", "exit_code", "left"), [(b"\n", 1, 19), (b"y\n", 0, 0)])
def test_on_a_terminal_it_asks(db, cli, load, answer, exit_code, left):
    load()
    keyboard, terminal = pty.openpty()
    os.write(keyboard, answer)
    try:
        assert "Withdraw it?" in cli("remove", "--load", 1, stdin=terminal, exit_code=exit_code).stderr
    finally:
        os.close(keyboard)
        os.close(terminal)
    assert db.rows("select count(*) from deaths") == [(left,)]
