"""The views against a book, other programs, and real counts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.causes.helpers import load_preston, summaries
from tests.support import peer, real_file


def closed_at(counts, open_age):
    people = "population" if "population" in counts else "exposure"
    counts = counts.assign(age=np.minimum(counts["age"], open_age))
    return counts.groupby(["place", "sex", "period", "age", "cause"], as_index=False)[["deaths", people]].sum()


def test_prestons_neoplasms(db):
    book = load_preston(db)
    found = summaries(db)
    assert found.loc["neoplasms", "probability"] == pytest.approx(0.212045, abs=1e-6)
    assert found["probability"].sum() == pytest.approx(1, abs=1e-14)
    e0 = db.summaries()["e0"].item()
    assert e0 + found.loc["neoplasms", "e0_gain"] == pytest.approx(book["deleted_ex"][0], abs=0.005)
    ages = db.query(
        "SELECT dx * share AS dx FROM deaths_by_cause JOIN life_tables USING (age) WHERE cause = 'neoplasms'"
    )
    assert_allclose(np.sort(ages["dx"]), np.sort(book["neoplasm_dx"]), rtol=0, atol=1e-5)


def test_the_peers_decomposition_and_rates(db):
    db.load(closed_at(peer("cause_input"), 90))
    db.seed(examples=False)
    db.compute("direct", ax="midpoint")
    found = db.query("SELECT * FROM cause_comparisons WHERE from_period = '1990'")
    both = peer("arriaga_cause").merge(found, on=["cause", "age"], how="outer")
    gaps = (both["e0_contribution"] - both["arriaga"]).abs()
    assert gaps[both["age"] > 0].max(skipna=False) < 1e-11
    assert gaps.max(skipna=False) < 0.002

    rates = db.query(
        "SELECT period::integer, sum(rate) AS rate FROM cause_rates WHERE standard = 'esp-2013' GROUP BY 1"
    )
    both = peer("standardised").query("place == 'highland' and sex == 'male'").merge(rates, on="period", how="left")
    assert_allclose(both["rate"], both["esp_rate"], rtol=1e-11)


@pytest.mark.parametrize("open_age", [100, 85])
def test_united_states(db, open_age):
    db.load(real_file("causes/us_chapters.csv"))
    db.seed(examples=False)
    db.compute("direct", open_age=open_age)
    found = db.query(
        "SELECT s.*, s.period::integer AS year, r.rate, t.caution AS table_caution"
        " FROM cause_summaries s JOIN summaries t USING (table_id, sex, period)"
        " JOIN cause_rates r USING (sex, period, cause_list, cause)"
        " WHERE cause_list = 'loaded' AND standard = 'esp-2013'"
    )
    expected = peer("cause_us_expected").query("open_age == @open_age").rename(columns={"period": "year"})
    both = expected.merge(found, on=["sex", "year", "cause"], how="left", suffixes=("_expected", ""))
    same = ("deaths", "probability", "lost_before_75", "e_dagger", "yll", "pyll_75")
    names = {"e0_gain": "gain", "e0_gain_gompertz": "gain_gompertz"} | {name: f"{name}_expected" for name in same}
    for ours, theirs in names.items():
        assert_allclose(both[ours], both[theirs], rtol=1e-6, atol=1e-8, err_msg=ours)
    enough = both["deaths"] >= 10
    if open_age == 100:  # rates rest on the counts, whatever the table's open age
        assert_allclose(both["rate"][enough], both["rate_esp"][enough], rtol=1e-6)
    assert both["rate"][~enough].isna().all()
    inflated = both["gain"] - both["gain_gompertz"] > 0.1
    assert (both["caution"].str.contains("inflates", na=False) == inflated).all()
    assert both["caution"][~inflated].fillna("").equals(both["table_caution"][~inflated].fillna(""))


def test_united_states_by_arriaga(db):
    db.load(real_file("causes/us_chapters.csv"))
    db.compute()
    sums = db.query(
        "SELECT sex, from_first_year AS first, to_first_year AS second, cause, sum(e0_contribution) AS years"
        " FROM cause_comparisons WHERE cause_list = 'loaded' GROUP BY 1, 2, 3, 4"
    )
    back = sums.rename(columns={"first": "second", "second": "first", "years": "back"})
    both = peer("cause_us_arriaga").merge(sums, how="left").merge(back, how="left")
    assert_allclose(both["years"], both["one_way"], rtol=1e-6, atol=1e-8)
    assert_allclose((both["years"] - both["back"]) / 2, both["symmetric"], rtol=1e-6, atol=1e-8)


def test_cdc_wonder_with_other_exposures(db):
    db.load(real_file("causes/us_wonder_chapters_2018-2021.txt"), column={"other": "Population"})
    db.load(real_file("hmd/USA/USA.Exposures_1x1.txt"), where={"Year": ["2018", "2019", "2020", "2021"]})
    db.compute(period="2018-2021")
    found = summaries(db, "icd10-chapters", "sex = 'male'").loc[["Neoplasms", "Circulatory system", "External causes"]]
    # The expected values leave out the 436 deaths of unstated age, which lifedb spreads.
    assert_allclose(found["probability"], [0.1918, 0.3035, 0.0919], rtol=0, atol=1e-4)
    assert_allclose(found["e0_gain"], [2.485, 3.801, 2.745], rtol=0, atol=1e-3)
    assert db.rows("SELECT count(*) FROM deaths_by_cause WHERE deaths BETWEEN 0 AND 9") == [(0,)]


def test_argentinas_totals(db):
    db.load(real_file("argentina/defweb19.csv"), real_file("argentina/defweb22_0.csv"), where={"place": ["Argentina"]})
    rows = db.rows(
        "SELECT cause_list, first_year, cause, sum(deaths) FROM deaths_by_cause WHERE sex = 'both' GROUP BY 1, 2, 3"
    )
    deaths = {(name, year, cause): count for name, year, cause, count in rows}
    for period, cause, expected, _ in peer("cause_argentina_expected").itertuples(index=False):
        assert deaths.get(("icd10-short", period, cause), 0) == expected
    published = {"Neoplasms": 64997, "Circulatory system": 97264, "Respiratory system": 61979}
    assert {cause: deaths["icd10-chapters", 2019, cause] for cause in published} == published
    assert deaths["icd10-chapters", 2022, "Circulatory system"] == 110062
