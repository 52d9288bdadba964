"""`project coherent`: one trend for a place's two sexes, or for several places."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import lifedb
from tests.samples import counts_frame
from tests.support import peer, real_file

SEXES = ("female", "male")
YEARS = range(2010, 2020)


def history(places=("Utopia",), years=YEARS):
    """Male mortality falls 3% a year faster than female, so that separate forecasts cross."""
    frame = counts_frame(places, SEXES, years)
    faster = np.where(frame.sex == "male", 0.97 ** (frame.period - 2019), 1)
    return frame.assign(deaths=(frame.deaths * faster).round())


def rates(db, method, year, place="Utopia"):
    found = db.show(method, place=place, period=year)
    return {sex: found[found.sex == sex].mx.to_numpy() for sex in SEXES}


def stale(db):
    return sorted(db.rows("SELECT place, sex FROM summaries_by_method WHERE method = 'coherent' AND is_stale"))


def parameter(db, name, sex):
    statement = "SELECT value FROM model_parameters WHERE parameter = %s AND sex = %s ORDER BY age, year"
    return [value for (value,) in db.rows(statement, [name, sex])]


def test_switzerland_against_stmomo(db, tmp_path):
    with zipfile.ZipFile(real_file("hmd/cohort/CHE_counts.zip")) as files:
        files.extractall(tmp_path)
    db.load(*tmp_path.iterdir())
    assert db.project("coherent", years=[2019], period="1970..1999", open_age=95).written == 2
    expected = peer("coherent_expected").set_index(["quantity", "sex"]).sort_index(kind="stable")["value"]
    for sex, e0 in db.summaries("coherent").set_index("sex").e0.items():
        assert parameter(db, "b", sex) == pytest.approx(expected["b", "both"].tolist(), abs=1e-7)
        assert parameter(db, "k", sex) == pytest.approx(expected["k", "both"].tolist(), abs=1e-6)
        assert parameter(db, "start", sex) == pytest.approx(expected["start", sex].tolist(), rel=1e-7)
        assert e0 == pytest.approx(expected["e0", sex].item(), abs=1e-6)


def test_the_sexes_keep_their_ratios_where_separate_forecasts_cross(db):
    db.load(history())
    for method in ("coherent", "lee-carter"):
        db.project(method, years=[2020, 2045])
    assert set(db.summaries("coherent").sex) == set(SEXES)
    first, last, alone = rates(db, "coherent", 2020), rates(db, "coherent", 2045), rates(db, "lee-carter", 2045)
    assert last["male"] / last["female"] == pytest.approx(first["male"] / first["female"])
    assert (last["male"] > last["female"]).all()
    assert (alone["male"] < alone["female"]).all()


@pytest.mark.parametrize("together", [False, True])
def test_a_revision_of_either_sex_makes_both_stale_until_they_are_refreshed(db, together):
    frame = history(("Utopia", "Arcadia"))
    db.load(frame)
    db.project("coherent", years=[2030], together=together)
    revised = frame.query("place == 'Utopia' and sex == 'male' and period == 2019")
    db.load(revised.assign(deaths=revised.deaths + 5))
    assert stale(db) == [("Utopia", "female"), ("Utopia", "male")]
    assert (db.refresh().written, stale(db)) == (2, [])
    report = db.verify()
    assert (report.problems, report.not_recomputed) == ([], 0)


def test_places_together_share_one_trend_which_is_a_versioned_standard(db):
    frame = history(("Utopia", "Arcadia"))
    slower = np.where(frame.place == "Arcadia", 1.02 ** (frame.period - 2019), 1)
    frame = frame.assign(deaths=(frame.deaths * slower).round())
    db.load(frame)
    db.project("coherent", years=[2020, 2040], together=True)
    falls = [rates(db, "coherent", 2040, p)["male"] / rates(db, "coherent", 2020, p)["male"] for p in set(frame.place)]
    assert falls[0] == pytest.approx(falls[1])
    assert db.project("coherent", years=[2020, 2040], together=True).written == 0

    revised = frame.query("place == 'Arcadia' and period == 2019")
    db.load(revised.assign(deaths=revised.deaths + 5))
    assert db.project("coherent", years=[2040], together=True).written == 4
    assert db.rows("SELECT max(version) FROM lifedb_store.standard") == [(2,)]
    assert len(stale(db)) == 4  # those of 2020 still rest on the first version
    assert db.refresh().written == 4
    assert db.verify().problems == []


def test_one_place_together_is_that_place_alone(db):
    db.load(history())
    db.project("coherent", years=[2030])
    db.project("coherent", years=[2030], together=True, line="shared")
    assert db.summaries("shared").e0.tolist() == pytest.approx(db.summaries("coherent").e0.tolist())


def test_a_place_that_lacks_some_of_the_shared_periods_is_skipped(db):
    db.load(pd.concat([history(("Utopia", "Arcadia")), history(("Erewhon",), range(2016, 2020))]))
    report = db.project("coherent", years=[2030], together=True)
    assert report.written == 4
    assert {(skip.place, skip.reason) for skip in report.skipped} == {
        ("Erewhon", "in 2010, no deaths are loaded for this period")
    }


def test_a_group_in_which_one_sex_never_dies_is_merged_for_both(db):
    frame = history()
    db.load(frame.assign(deaths=frame.deaths.mask((frame.sex == "female") & (frame.age == 5), 0)))
    db.project("coherent", years=[2030])
    tables = db.show("coherent")
    assert (tables.mx > 0).all()
    assert set(tables.query("age == 5").age_group) == {"5-14"}


def test_one_sex_alone_is_skipped_and_both_combined_are_passed_over(db):
    db.load(counts_frame(sexes=("female",), years=YEARS))
    (skip,) = db.project("coherent", years=[2030]).skipped
    assert "lee-carter forecasts one sex alone" in skip.reason
    with pytest.raises(lifedb.NotFound, match="females or of males"):
        db.project("coherent", years=[2030], sex="both")


@pytest.mark.parametrize("together", [False, True])
def test_purging_the_counts_takes_the_forecasts_and_their_trend(db, together):
    db.load(history(("Utopia", "Arcadia")))
    db.project("coherent", years=[2030], together=together)
    db.remove(load=1, purge=True)
    assert db.rows("SELECT (SELECT count(*) FROM life_table_versions), count(*) FROM lifedb_store.standard") == [(0, 0)]
