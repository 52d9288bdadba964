"""Versions, staleness and preferences of life tables."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import lifedb
from lifedb.methods.registry import METHODS
from tests.samples import counts_frame
from tests.support import snapshot

FRAME = counts_frame(sexes=["female", "male"], years=[2017, 2018, 2019], ages=range(111))


def revised(frame=FRAME, year=2018, factor=1.1):
    return frame.assign(deaths=frame.deaths.where(frame.period != year, frame.deaths * factor))


def stale(db):
    return db.rows("select distinct method, period from summaries_by_method where is_stale order by 1, 2")


def shown(db):
    return db.rows("select period, method from summaries where sex = 'female' order by 1")


@pytest.fixture
def loaded(db):
    db.load(FRAME)
    return db


def test_computing_twice_writes_nothing_even_with_skips(loaded, sql):
    loaded.load(counts_frame(years=[2020]).drop(columns="population"))
    first = loaded.compute("hmd")
    before = snapshot(sql)
    again = loaded.compute("hmd")
    assert (first.written, again.written, again.unchanged, again.skipped) == (9, 0, 9, first.skipped)
    assert len(again.skipped) == 1
    assert snapshot(sql) == before


def test_a_revision_makes_just_that_year_stale_and_refresh_keeps_version_1(loaded):
    loaded.compute("hmd")
    first = loaded.show(period=2018)
    assert loaded.load(revised()).stale == 3
    assert stale(loaded) == [("hmd", "2018")]
    assert loaded.refresh().written == 3
    assert stale(loaded) == []
    assert loaded.rows("select distinct period, version from summaries order by 1") == [
        ("2017", 1),
        ("2018", 2),
        ("2019", 1),
    ]
    pd.testing.assert_frame_equal(loaded.show(period=2018, version=1)[first.columns], first)
    changes = loaded.diff(sex="female")
    assert changes.ex_change[0] == pytest.approx(
        loaded.show(period=2018, sex="female").ex[0] - first[first.sex == "female"].ex.iloc[0]
    )
    assert "deaths for female 2018, version 2, from DataFrame" in changes.attrs["causes"]
    assert loaded.verify().ok


def test_going_back_to_the_old_numbers_makes_a_table_fresh_again(loaded):
    loaded.compute()
    loaded.load(revised())
    loaded.load(FRAME)
    assert stale(loaded) == []
    assert loaded.compute().written == 0


def test_refresh_uses_each_tables_own_options_and_redoes_sources_first(loaded):
    loaded.seed(examples=False)
    loaded.compute("direct", abridge=True, ax="midpoint", open_age=85)
    loaded.compute("single-years")
    loaded.compute("brass", source="single-years", standard="brass-general")
    loaded.load(revised())
    assert stale(loaded) == [("brass", "2018"), ("direct-abridged", "2018"), ("single-years", "2018")]
    assert loaded.refresh().written == 9
    assert stale(loaded) == []
    sources = (
        "select distinct method, input_name, input_version from lineage where version = 2 and input_kind = 'table'"
    )
    assert sorted(loaded.rows(sources)) == [("brass", "single-years", 2), ("single-years", "direct-abridged", 2)]
    assert (
        len({options for (options,) in loaded.rows("select options from runs where method = 'direct-abridged'")}) == 1
    )
    assert loaded.verify().ok


def test_a_derived_table_goes_stale_with_its_source_or_its_standard(loaded):
    loaded.compute("direct", abridge=True, open_age=90)
    loaded.add_standard("own", period=2019)
    loaded.compute("brass", standard="own", period=2017)
    loaded.project("brass", standard="own", years=[2025])
    assert loaded.add_standard("own", period=2018).stale == 6
    loaded.refresh()
    report = loaded.compute("direct", abridge=True, open_age=90, ax="midpoint", period=2018)
    assert stale(loaded) == [("brass-projection", "2025")]
    assert "--ax from un to midpoint" in " ".join(report.notes)
    assert loaded.verify().ok


def test_a_table_is_never_its_own_source(loaded):
    loaded.seed(examples=False)
    loaded.compute("direct", abridge=True, open_age=90)
    loaded.compute("single-years", prefer=True)
    assert loaded.compute("single-years").written == 0
    loaded.compute("brass")
    assert "never its own source" in loaded.compute("single-years", source="brass").skipped[0].reason
    with pytest.raises(lifedb.WrongCall, match="never its own source"):
        loaded.compute("brass", source="brass")


def test_a_table_that_cannot_be_refreshed_stays_stale(loaded):
    loaded.compute()
    loaded.load(revised(factor=0))
    assert loaded.refresh().all_skipped
    assert stale(loaded) == [("direct", "2018")]


def test_the_first_official_line_stays_preferred_until_the_user_says_otherwise(loaded):
    loaded.compute("greville")
    assert shown(loaded) == [(year, "greville") for year in ("2017", "2018", "2019")]
    loaded.compute("direct", period="2017..2018")
    loaded.compute("hmd", period="2018..2019")
    assert shown(loaded) == [("2017", "direct"), ("2018", "direct"), ("2019", "hmd")]
    assert loaded.prefer("hmd", sex="female") == 1
    assert shown(loaded) == [("2017", "direct"), ("2018", "hmd"), ("2019", "hmd")]
    assert loaded.compute("greville", prefer=True).written == 0
    assert {method for _, method in shown(loaded)} == {"greville"}
    assert stale(loaded) == []


def test_a_projection_never_displaces_an_observed_table(db):
    db.load(counts_frame(years=range(2010, 2020)))
    db.compute("greville")
    db.project("lee-carter", period="2010..2018", years="2019..2020")
    assert shown(db)[-2:] == [("2019", "greville"), ("2020", "lee-carter")]
    assert db.project("lee-carter", period="2010..2018", years="2019..2021").written == 1
    db.load(counts_frame(years=["2010-2014"]))
    assert "overlap" in db.project("lee-carter", years=2030).skipped[0].reason
    assert db.verify().ok


def test_bare_compute_continues_each_series_with_its_latest_options(loaded):
    loaded.compute("hmd", open_age=100)
    loaded.load(counts_frame(sexes=["female", "male"], years=[2020], ages=range(111)), counts_frame(years=[2021]))
    loaded.load(lifedb.life_table(counts_frame(years=[2022]))[["place", "sex", "period", "age", "mx"]])
    report = loaded.compute()
    assert shown(loaded)[-3:] == [("2020", "hmd"), ("2021", "direct"), ("2022", "published")]
    assert (report.written, report.skipped, loaded.show(period=2020).age.max()) == (5, [], 100)
    assert loaded.compute().run_ids == []


def test_bare_compute_continues_pooled_periods_and_derived_lines(db):
    db.load(counts_frame(["Pooled", "Split"], years=[2017, 2018]))
    db.compute("direct", pool=2, place="Pooled")
    db.compute("direct", place="Split")
    db.compute("single-years", place="Split", prefer=True)
    db.load(counts_frame(["Pooled", "Split"], years=[2019]))
    db.compute()
    assert shown(db) == [
        ("2017", "single-years"),
        ("2017-2018", "direct"),
        ("2018", "single-years"),
        ("2018-2019", "direct"),
        ("2019", "single-years"),
    ]


def test_every_option_is_stored_defaults_included(loaded):
    loaded.compute("direct", line="trial", pool=3, note="a trial")
    run = loaded.runs().iloc[0]
    assert (run.method, run.base_method, run.tables, run.note) == ("trial", "direct", 3, "a trial")
    defaults = {"ax": "un", "close": "inverse-rate", "abridge": False, "infants": "population"}
    assert json.loads(run.options) == {**defaults, "pool": 3}


def test_a_new_revision_of_a_method_redoes_its_tables(loaded, monkeypatch):
    loaded.compute()
    monkeypatch.setitem(METHODS, "direct", replace(METHODS["direct"], revision=2))
    assert loaded.compute().written == 9
    report = loaded.verify()
    assert (report.ok, report.tables, report.not_recomputed) == (True, 18, 9)


def test_strict_raises_after_storing_the_rest(loaded):
    loaded.load(counts_frame(years=[2020]).drop(columns="population"))
    with pytest.raises(lifedb.CannotCompute, match="Utopia, female, 2020"):
        loaded.compute(strict=True)
    assert len(loaded.summaries()) == 9


def test_tables_are_constructed_for_named_or_listed_populations(db, tmp_path):
    db.seed(examples=False)
    with pytest.raises(lifedb.WrongCall, match="--place, --sex and --period"):
        db.compute("brass", q5=0.1, q15_60=0.3)
    db.compute("brass", q5=0.1, q15_60=0.3, place="Erewhon", sex="male", period=1950)
    (tmp_path / "values.csv").write_text("place,period,q5,q15_60\nErewhon,1960,0.08,0.25\n")
    db.compute("brass", values=tmp_path / "values.csv", sex="male")
    assert list(db.summaries().q5) == pytest.approx([0.1, 0.08])
    assert db.verify().ok
