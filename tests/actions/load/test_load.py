"""Versions of what is loaded, and the matching of places."""

import hashlib

import pandas as pd
import pytest

import lifedb
from tests.samples import counts_frame
from tests.support import real_file, snapshot


def tally(report):
    return report.new, report.revised, report.unchanged


def test_loading_twice_writes_nothing_whatever_the_order_of_rows(db, sql):
    frame = counts_frame(["A", "B"], ["female", "male"], [2018, 2019])
    assert tally(db.load(frame)) == (16, 0, 0)
    before = snapshot(sql)
    assert tally(db.load(frame.sample(frac=1, random_state=1))) == (0, 0, 16)
    assert snapshot(sql) == before


def test_numbers_that_differ_from_the_current_add_a_version_even_if_they_repeat_an_older(db):
    frame = counts_frame()
    reports = [db.load(frame.assign(deaths=frame.deaths + extra)) for extra in (0, 1, 0)]
    assert [tally(report) for report in reports] == [(2, 0, 0), (0, 1, 1), (0, 1, 1)]
    assert db.rows("select version, sum(deaths) from deaths group by 1") == [(3, frame.deaths.sum())]


def test_a_coarser_schedule_adds_a_version_only_if_it_disagrees(db):
    fine = counts_frame(ages=range(101))
    coarse = fine.assign(age=fine.age // 5 * 5).groupby(["place", "sex", "period", "age"], as_index=False).sum()
    db.load(fine)
    assert tally(db.load(coarse)) == (0, 0, 2)
    assert tally(db.load(coarse.assign(deaths=coarse.deaths + (coarse.age == 50)))) == (0, 1, 1)


@pytest.mark.parametrize("kind", ["Deaths", "Exposures", "fltper"])
def test_hmds_five_year_files_add_nothing_to_its_single_year_ones(db, kind):
    db.load(real_file(f"hmd/LUX/LUX.{kind}_1x1.txt"))
    report = db.load(real_file(f"hmd/LUX/LUX.{kind}_5x1.txt"))
    assert (report.new, report.revised, report.load_id) == (0, 0, None)


def test_one_bad_file_stops_the_whole_load(db, sql, tmp_path):
    before, frame = snapshot(sql), counts_frame()
    frame.to_csv(tmp_path / "a.csv", index=False)
    frame.assign(place="B", deaths=frame.deaths.where(frame.age != 5, -3)).to_csv(tmp_path / "b.csv", index=False)
    with pytest.raises(lifedb.BadInput, match=r"b\.csv, line 4, column 'deaths', value '-3"):
        db.load(tmp_path)
    assert snapshot(sql) == before


def test_two_files_of_one_load_may_not_disagree(db, tmp_path):
    counts_frame().to_csv(tmp_path / "a.csv", index=False)
    counts_frame().assign(deaths=1).to_csv(tmp_path / "b.csv", index=False)
    with pytest.raises(lifedb.BadInput, match=r"b\.csv.*Utopia, female, 2019.*a\.csv"):
        db.load(tmp_path)


def test_a_load_records_its_file(db, tmp_path):
    path = tmp_path / "counts.csv"
    counts_frame().drop(columns="sex").to_csv(path, index=False)
    db.load(path, sex="male", note="first release")
    (row,) = db.rows("select file_name, sha256, options, note, new from loads")
    assert row == ("counts.csv", hashlib.sha256(path.read_bytes()).hexdigest(), '{"sex": "male"}', "first release", 2)


def places(db):
    return db.rows("select place, place_code, place_level from places order by 1")


def test_the_iso_names_and_codes_of_a_country_are_one_place(db):
    for year, name in enumerate(["Luxembourg", "LU", "lux", "Grand Duchy of Luxembourg"], 2010):
        db.load(counts_frame([name], years=[year]))
    assert places(db) == [("Luxembourg", "LUX", "country")]
    assert db.status(place="lu").populations[0] == 4


def test_a_state_is_not_taken_for_the_country_with_its_name_or_code(db):
    db.load(counts_frame(["Albania"]))
    db.load(counts_frame(["Alabama"]).assign(place_code="AL"))
    db.load(counts_frame(["Georgia"]).assign(country="United States"))
    assert places(db) == [("Alabama", "AL", "unknown"), ("Albania", "ALB", "country"), ("Georgia", None, "subnational")]


def test_a_name_that_another_code_has_taken_stops_the_load(db):
    db.load(counts_frame(["France"]).assign(place_code="FRATNP"))
    with pytest.raises(lifedb.BadInput, match=r"taken by FRATNP.*--place.*--dataset"):
        db.load(counts_frame(["France"]).assign(place_code="FRACNP"))
    assert db.load(counts_frame(["France"]).assign(place_code="FRACNP"), dataset="civilian").new == 2


def test_namesakes_in_two_countries_stay_apart(db):
    db.load(pd.concat([counts_frame(["Córdoba"]).assign(country=country) for country in ("Spain", "Argentina")]))
    assert db.load(counts_frame(["CÓRDOBA"]).assign(country="ESP")).unchanged == 2
    with pytest.raises(lifedb.BadInput, match="--country"):
        db.load(counts_frame(["Córdoba"]))


def test_two_names_of_one_place_may_not_bring_two_values(db):
    with pytest.raises(lifedb.BadInput, match="same place"):
        db.load(counts_frame(["Chile", "CHL"]))


def test_an_alias_joins_loads_and_selections(db):
    db.load(counts_frame(["Germany", "Austria"]))
    db.add_alias("Deutschland", place="DEU")
    assert db.load(counts_frame(["deutschland"])).unchanged == 2
    assert db.compute(place="Deutschland").written == 1
    with pytest.raises(lifedb.WrongCall, match="another place"):
        db.add_alias("Austria", place="DEU")
    db.remove_alias("Deutschland")
    with pytest.raises(lifedb.NotFound):
        db.compute(place="Deutschland")
