"""Commands that run at once."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest

import lifedb
from tests.safety.scenes import assert_versions_are_whole, counts, holding, no_writes_to, started, wait_for_waiters

PLACES, YEARS = ("Utopia", "Erewhon"), (2017, 2018, 2019)


@pytest.fixture
def threads():
    with ThreadPoolExecutor(8) as executor:
        yield executor


def call(url, method, *arguments, progress=None, **options):
    with lifedb.connect(url, progress=progress) as db:
        return getattr(db, method)(*arguments, **options)


@contextmanager
def paused_compute(threads, url, *arguments, **options):
    """A compute that has written its tables and not yet committed."""
    reached, go_on = threading.Event(), threading.Event()

    def pause(_task, done, total):
        if done == total:
            reached.set()
            go_on.wait()

    future = threads.submit(call, url, "compute", *arguments, progress=pause, **options)
    try:
        assert reached.wait(120)
        yield future
    finally:
        go_on.set()
    future.result()


def test_eight_commands_start_on_an_empty_home(home, tmp_path):
    file = counts(tmp_path / "counts.csv")
    commands = [["load", file]] * 3 + [["init"], ["status"], ["seed"], ["seed"], ["server", "start"]]
    with ExitStack() as running:
        processes = [running.enter_context(started(*one, env={"LIFEDB_HOME": str(home)})) for one in commands]
        endings = [(process.communicate()[1], process.returncode) for process in processes]
    assert [ending for ending in endings if ending[1]] == []
    with lifedb.connect(home=home) as db:
        assert db.rows("select count(distinct load_id), count(distinct dataset) from loads") == [(2, 2)]
        assert db.rows("select max(version) from deaths union select max(version) from standards") == [(1,)]
        assert db.verify().ok


def test_the_same_load_at_once_is_stored_once(threads, url, sql, tmp_path):
    file = counts(tmp_path / "counts.csv", PLACES)
    with holding(url, no_writes_to("schedule")):
        loads = [threads.submit(call, url, "load", file) for _ in range(4)]
        wait_for_waiters(url, 4)
    assert sorted(load.result().new for load in loads) == [0, 0, 0, 4]
    assert_versions_are_whole(sql)


@pytest.mark.parametrize("options", [{}, {"pool": 3}, {"sex": "both"}])
def test_the_same_compute_at_once_is_stored_once(threads, db, url, sql, tmp_path, options):
    db.load(counts(tmp_path / "counts.csv", PLACES, YEARS, sexes=("female", "male")))
    with paused_compute(threads, url, "direct", **options) as first:
        others = [threads.submit(call, url, "compute", "direct", **options) for _ in range(3)]
        wait_for_waiters(url, 3)
    assert [(other.result().written, other.result().unchanged) for other in others] == [(0, first.result().written)] * 3
    assert db.rows("select count(*) from runs") == [(1,)]
    assert_versions_are_whole(sql)


def test_a_reader_never_sees_half_a_run(threads, db, url, tmp_path):
    seen = "select (select count(*) from summaries), (select count(*) from life_table_versions), count(*) from runs"
    db.load(counts(tmp_path / "counts.csv", PLACES, YEARS))
    with paused_compute(threads, url):
        assert db.rows(seen) == [(0, 0, 0)]
        assert db.verify().ok
    assert db.rows(seen) == [(6, 6 * 19, 1)]


def test_a_load_during_a_compute_leaves_the_table_stale(threads, db, url, tmp_path):
    db.load(counts(tmp_path / "counts.csv", PLACES))
    with paused_compute(threads, url):
        load = threads.submit(call, url, "load", counts(tmp_path / "revised.csv", level=1.1))
        wait_for_waiters(url, unless=load.done)
    assert load.result().stale == 1
    assert db.rows("select place from summaries where is_stale") == [("Utopia",)]


def test_a_compute_during_a_load_takes_the_new_numbers(threads, db, url, tmp_path):
    db.load(counts(tmp_path / "counts.csv"))
    with holding(url, no_writes_to("schedule")):
        load = threads.submit(call, url, "load", counts(tmp_path / "revised.csv", level=1.1))
        wait_for_waiters(url)
        compute = threads.submit(call, url, "compute")
        wait_for_waiters(url, 2, unless=compute.done)
    assert (load.result().stale, compute.result().written) == (0, 1)
    assert db.rows("select input_version from lineage where input_kind = 'deaths'") == [(2,)]


def test_a_table_built_while_its_source_is_revised_is_not_left_fresh(threads, db, url, tmp_path):
    db.seed(examples=False)
    db.load(counts(tmp_path / "counts.csv"))
    db.compute()
    with paused_compute(threads, url, "brass"):
        revising = threads.submit(call, url, "compute", "direct", ax="midpoint")
        wait_for_waiters(url, unless=revising.done)
    revising.result()
    assert db.rows("select method from summaries_by_method where is_stale") == [("brass",)]


@pytest.mark.parametrize(
    ("first", "second"),
    [({"place": "Utopia"}, {"place": "Erewhon"}), ({"period": 2018}, {"period": 2019})],
    ids=["places", "periods"],
)
def test_computes_of_different_populations_do_not_wait(threads, db, url, sql, tmp_path, first, second):
    db.load(counts(tmp_path / "counts.csv", PLACES, YEARS))
    with paused_compute(threads, url, **first) as slow:
        quick = threads.submit(call, url, "compute", **second).result(timeout=120)
        assert not slow.done()
    assert db.rows("select count(*) from summaries") == [(quick.written + slow.result().written,)]
    assert_versions_are_whole(sql)


def test_a_load_into_another_dataset_does_not_wait(threads, db, url, tmp_path):
    file = counts(tmp_path / "counts.csv")
    db.load(file)
    with paused_compute(threads, url):
        assert threads.submit(call, url, "load", file, dataset="other").result(timeout=120).new == 2


def test_a_crowd_of_loads_and_computes(threads, db, url, sql, tmp_path):
    files = [
        counts(tmp_path / f"{number}.csv", PLACES[::step], YEARS, 1 + number / 10, ("female", "male"))
        for number, step in enumerate([1, -1, 1, -1])
    ]
    db.seed(examples=False)
    db.load(files[0])
    db.compute()
    moves = [
        *(lambda db, file=file: db.load(file) for file in files),
        *(lambda db, place=place: db.compute(place=place) for place in PLACES),
        *(lambda db, year=year: db.compute("direct", period=year, ax="midpoint") for year in YEARS),
        lambda db: db.compute("direct", pool=2),
        lambda db: db.compute("greville"),
        lambda db: db.compute("brass", source="direct"),
        lambda db: db.project("lee-carter", years=[2030], period=list(YEARS)),
        lambda db: db.refresh(),
        lambda db: db.prefer("direct"),
    ]

    def play(seed):
        with lifedb.connect(url) as own:
            for move in random.Random(seed).sample(moves, len(moves)):
                move(own)

    list(threads.map(play, range(5)))
    assert_versions_are_whole(sql)
    assert db.verify().ok
    db.refresh()
    assert db.rows("select count(*) from summaries_by_method where is_stale") == [(0,)]
    # Had a stale table been left unmarked, refresh would have missed it, and these would write.
    assert db.compute("greville").written == db.compute("brass", source="direct").written == 0
