"""A prior is learned once, stored as a standard, and from then on treated like any other."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import lifedb
from tests.support import peer

AREAS = peer("topals_areas_input")
EXPECTED = peer("topals_areas_expected").set_index("place")
PRIOR = "topals/default/2020"


def e0(db, **where):
    found = db.query("SELECT * FROM summaries_by_method WHERE method = 'topals'")
    return (
        found.query(" and ".join(f"{name} == {value!r}" for name, value in where.items()) or "e0 > 0")
        .set_index("place")["e0"]
        .sort_index()
    )


def learned(sql):
    listed = "SELECT name, sex, version, is_current FROM lifedb_store.standard WHERE kind = 'learned' ORDER BY id"
    return sql.execute(listed).fetchall()


def stale(db):
    return sorted(db.query("SELECT place FROM summaries_by_method WHERE is_stale")["place"])


def revised(*places):
    frame = AREAS[AREAS["place"].isin(places)]
    return frame.assign(deaths=frame["deaths"] + (frame["age"] == 70))


def total(name="All areas"):
    return AREAS.groupby(["sex", "period", "age"], as_index=False)[["deaths", "population"]].sum().assign(place=name)


@pytest.fixture
def areas(db):
    db.load(AREAS)
    db.compute("topals")
    return db


def test_the_stored_tables_are_those_of_the_prototype(areas, sql):
    tables = areas.query("SELECT * FROM life_tables").set_index(["age", "place"]).sort_index()
    for age in (0, 65):
        assert tables.loc[age, "ex"].to_numpy() == pytest.approx(EXPECTED[f"e{age}"], abs=1e-8)
        errors = (tables.loc[age, "ex_upper"] - tables.loc[age, "ex"]) / 1.959963984540054
        assert errors.to_numpy() == pytest.approx(EXPECTED[f"se_e{age}"], abs=1e-8)
    parameters = areas.query("SELECT * FROM model_parameters").sort_values(["place", "age"]).groupby("parameter")
    assert parameters.get_group("own_share")["value"].to_numpy() == pytest.approx(EXPECTED["own_share"], abs=1e-8)
    warned = areas.query("SELECT place, flag FROM flags WHERE flag IN ('mostly_borrowed', 'few_deaths')")
    assert set(warned["flag"]) == {"mostly_borrowed"}
    assert sorted(warned["place"]) == EXPECTED.index[EXPECTED["own_share"] < 0.5].tolist()
    assert learned(sql) == [(PRIOR, "male", 1, True)]
    assert areas.verify().problems == []


def test_a_frame_gives_the_same_tables_without_a_database():
    made = lifedb.life_table(pd.concat([AREAS, total()]), "topals").query("age == 0").set_index("place")
    assert made.loc[EXPECTED.index, "ex"].to_numpy() == pytest.approx(EXPECTED["e0"], abs=1e-8)


def test_revising_one_area_touches_only_that_area_until_relearning(areas, sql):
    before = e0(areas)
    areas.load(revised("area20"))
    assert stale(areas) == ["area20"]
    assert (areas.refresh().written, areas.compute("topals").written) == (1, 0)
    assert before.index[e0(areas) != before].tolist() == ["area20"]
    assert len(learned(sql)) == 1

    assert areas.compute("topals", relearn=True).written == 24
    assert learned(sql) == [(PRIOR, "male", 1, False), (PRIOR, "male", 2, True)]
    assert areas.compute("topals", relearn=True).written == areas.compute("topals").written == 0
    assert areas.verify().problems == []


def test_relearning_from_some_areas_makes_the_others_stale(areas):
    chosen = EXPECTED.index[12:].tolist()
    report = areas.compute("topals", place=chosen, relearn=True)
    assert stale(areas) == EXPECTED.index[:12].tolist()
    assert "12 other tables rest on an earlier version" in " ".join(report.notes)
    assert areas.refresh().written == 12
    assert stale(areas) == []


def test_a_prior_that_most_counts_have_outgrown_is_pointed_out(areas):
    areas.load(revised("area20"))
    assert areas.refresh().notes == []
    areas.load(AREAS.assign(deaths=AREAS["deaths"] * 2 + 1))
    assert "--relearn" in " ".join(areas.refresh().notes)


def test_each_dataset_sex_and_period_has_a_prior_of_its_own(areas, sql):
    areas.prefer("topals")
    areas.load(AREAS.assign(period=2021, deaths=AREAS["deaths"] * 2))
    areas.compute()
    areas.load(AREAS.assign(sex="female"), dataset="other")
    areas.compute("topals", dataset="other")
    assert [row[:2] for row in learned(sql)] == [
        (PRIOR, "male"),
        ("topals/default/2021", "male"),
        ("topals/other/2020", "female"),
    ]
    assert (e0(areas, period="2021") < e0(areas, period="2020", dataset="default") - 4).all()


@pytest.mark.parametrize("name", ["All areas", "Uruguay"], ids=["of unknown level", "a country"])
def test_a_total_gets_a_table_but_is_not_learned_from(db, name):
    db.load(pd.concat([total(name), AREAS]))
    db.compute("topals")
    assert e0(db).drop(name).to_numpy() == pytest.approx(EXPECTED["e0"], abs=1e-8)
    assert e0(db)[name] == pytest.approx(lifedb.life_table(total())["ex"][0], abs=0.1)


@pytest.mark.parametrize(
    ("mistake", "reason"), [({"deaths": 0}, "must have had some"), ({"population": 10}, "may be in thousands")]
)
def test_an_area_with_impossible_counts_is_neither_learned_from_nor_given_a_table(mistake, reason):
    wrong = total("Mistake").assign(**mistake)
    with pytest.warns(UserWarning, match=f"No table for Mistake.*{reason}"):
        made = lifedb.life_table(pd.concat([AREAS, wrong]), "topals").query("age == 0")
    assert made["ex"].to_numpy() == pytest.approx(EXPECTED["e0"], abs=1e-8)


def test_too_few_areas_are_skipped_until_there_are_more(db, sql):
    db.load(AREAS[AREAS["place"] > "area20"])
    report = db.compute("topals")
    assert len(report.skipped) == 4
    assert all("not from 4" in skip.reason and "--standard" in skip.reason for skip in report.skipped)
    assert learned(sql) == []
    db.load(AREAS)
    assert (db.compute("topals").written, len(db.query("SELECT * FROM skipped"))) == (24, 0)


def test_a_standard_is_used_in_place_of_learning(db, sql):
    db.seed()
    db.load(AREAS)
    report = db.compute("topals", standard="brass-general", dataset="default")
    assert learned(sql) == []
    assert "no deaths at any age" in report.skipped[0].reason
    assert np.isclose(e0(db)["area24"], lifedb.life_table(AREAS.query("place == 'area24'"))["ex"][0], atol=0.5)
    with pytest.raises(lifedb.WrongCall, match="Leave out --relearn"):
        db.compute("topals", standard="brass-general", relearn=True)


def test_verify_notices_an_altered_prior(areas, sql):
    sql.execute("UPDATE lifedb_store.standard SET parameters = jsonb_set(parameters, '{covariance,0,0}', '0.8')")
    assert f"standard {PRIOR}" in [problem.item for problem in areas.verify().problems]


def test_a_prior_stays_while_other_places_need_it(db, sql):
    db.load(AREAS.query("place != 'area24'"))
    mistake = db.load(AREAS.query("place == 'area24'")).load_id
    db.compute("topals")
    report = db.remove(load=mistake, purge=True)
    assert (report.tables_deleted, report.tables_stale, report.standards_kept) == (1, 0, [PRIOR])
    assert db.verify().problems == []


def test_a_withdrawn_dataset_takes_its_prior_along_and_a_purged_one_leaves_no_trace(areas, sql):
    assert areas.remove(dataset="default").standards_withdrawn == 1
    areas.load(AREAS.assign(deaths=AREAS["deaths"] * 2))
    areas.compute("topals")
    assert learned(sql) == [(PRIOR, "male", 1, False), (PRIOR, "male", 2, True)]
    assert areas.verify().problems == []
    assert areas.remove(dataset="default", purge=True).standards_deleted == 2
    assert learned(sql) == []


def test_a_backup_keeps_the_prior(areas, empty_url, tmp_path):
    areas.backup(tmp_path / "areas.backup")
    with lifedb.connect(empty_url) as restored:
        restored.restore(tmp_path / "areas.backup")
        assert (restored.compute("topals").written, restored.verify().problems) == (0, [])


def test_two_commands_at_once_learn_one_prior(db, url, sql):
    def compute(_):
        with lifedb.connect(url) as own:
            return own.compute("topals").written

    db.load(AREAS)
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(compute, range(2))) == [0, 24]
    assert len(learned(sql)) == 1
