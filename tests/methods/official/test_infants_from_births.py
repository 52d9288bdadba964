"""`direct --infants births`. Expected values are worked from Luxembourg in the Human Mortality Database."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lifedb
from lifedb.values.errors import WrongCall


def counts(sex="female", period=2019, infant_deaths=9.0, infants=2800.0):
    by_age = {
        "age": [0, 1, 5, 40, 85],
        "deaths": [infant_deaths, 2, 60, 1100, 950],
        "population": [infants, 13000, 140000, 140000, 7500],
    }
    return pd.DataFrame({"place": "Utopia", "sex": sex, "period": period, **by_age})


def births(sex="female", **by_year):
    periods = [int(name.removeprefix("y")) for name in by_year]
    return pd.DataFrame({"place": "Utopia", "sex": sex, "period": periods, "births": by_year.values()})


def infancy(db, where="true"):
    (row,) = db.query(f"SELECT * FROM life_tables WHERE age = 0 AND {where}").to_dict("records")
    return row


@pytest.mark.parametrize(
    ("sex", "deaths", "born", "before", "expected"),
    [
        ("male", 34.10, 2174, 2386, (0.1179906, 0.0155209, 0.0157364)),
        ("female", 9, 3123, 3078, (0.1431070, 0.0028879, 0.0028950)),
    ],
)
def test_q0_from_two_years_of_births(db, sex, deaths, born, before, expected):
    people = counts(sex, infant_deaths=deaths, infants=None)
    live = births(sex, y2018=before, y2019=born)
    db.load(people, live)
    db.compute("direct", infants="births")
    row = infancy(db)
    assert_allclose([row["ax"], row["qx"], row["mx"]], expected, atol=5e-8)
    stored = db.query("SELECT * FROM life_tables ORDER BY age")
    frame = counts(sex, infant_deaths=deaths).merge(live.assign(age=0), how="outer")  # its infants are not used
    in_memory = lifedb.life_table(frame, "direct", infants="births")
    assert_allclose(in_memory["ex"], stored["ex"], rtol=1e-12)
    assert_allclose(stored["mx"][1:], (people["deaths"] / people["population"])[1:])


def test_births_are_an_input_like_any_other(db, tmp_path):
    db.load(counts(), births(y2019=3123))
    db.compute("direct", infants="births")
    assert infancy(db)["qx"] == pytest.approx(9 / 3123)
    assert "no_earlier_births" in db.rows("SELECT flags FROM summaries")[0][0]
    earlier = db.load(births(y2018=3078))
    assert earlier.stale == 1
    db.refresh()
    assert infancy(db)["qx"] == pytest.approx(0.0028879, abs=5e-8)
    assert db.load(births(y2019=3000)).stale == 1
    db.refresh()
    assert db.rows("SELECT period, births, version FROM births ORDER BY 1") == [("2018", 3078, 1), ("2019", 3000, 2)]
    assert not db.verify().problems
    db.export(tmp_path / "births.csv", view="births")
    assert db.load(tmp_path / "births.csv").load_id is None
    db.remove(load=earlier.load_id)
    assert db.rows("SELECT period FROM births") == [("2019",)]
    db.refresh()
    assert infancy(db)["qx"] == pytest.approx(9 / 3000)


def test_pooled_years_and_both_sexes_add_their_births_up(db):
    for sex in ("female", "male"):
        db.load(counts(sex, 2018), counts(sex, 2019), births(sex, y2017=1000, y2018=2000, y2019=3000))
    db.compute("direct", infants="births", separation=0.2, pool=2)
    assert infancy(db, "sex = 'both'")["qx"] == pytest.approx(36 * (0.8 / 10000 + 0.2 / 6000))
    assert not db.verify().problems


@pytest.mark.parametrize(
    ("live", "reason"),
    [
        (births("both", y2019=6000), "no live births are loaded"),
        (births(y2019=0), "zero or missing"),
        (births(y2019=3.1), "check the unit"),
    ],
)
def test_without_usable_births_the_population_is_skipped(db, live, reason):
    db.load(counts(), live)
    db.compute("direct", infants="births")
    assert db.rows("SELECT count(*) FROM summaries") == [(0,)]
    assert reason in db.rows("SELECT reason FROM skipped")[0][0]


@pytest.mark.parametrize(("born", "is_warned"), [(1400, True), (2800, False), (4000, False), (5700, True)])
def test_births_far_from_the_population_under_one_are_warned_of(db, born, is_warned):
    db.load(counts(infants=2800), births(y2019=born))
    db.compute("direct", infants="births")
    warnings = db.rows("SELECT count(*) FROM flags WHERE flag = 'births_unlike_infants'")
    assert warnings == [(int(is_warned),)]
    assert (f"{born:,} live births" in (db.rows("SELECT caution FROM summaries")[0][0] or "")) == is_warned


def test_births_change_nothing_unless_they_are_asked_for(db):
    db.load(counts())
    db.compute("direct")
    assert db.load(births(y2019=3123)).stale == 0
    db.compute("direct", infants="population")
    assert db.rows("SELECT version FROM summaries") == [(1,)]
    with pytest.raises(WrongCall, match="--infants births"):
        db.compute("direct", separation=0.1)
