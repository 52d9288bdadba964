"""Cause lists, and what must hold in the views of causes whatever the grids."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lifedb
from lifedb.values.cause_lists import built_in_lists, spans_of
from tests.causes.helpers import CANCER, HEART, INJURY, TOTAL, by_cause, split, summaries
from tests.samples import ABRIDGED, counts_frame

SINGLE = tuple(range(101))


def own_list(db, tmp_path, text, **more):
    (tmp_path / "mine.csv").write_text(text)
    return db.load_cause_list(tmp_path / "mine.csv", **more)


def lists_with_rows(db):
    return {name for (name,) in db.rows("SELECT DISTINCT cause_list FROM deaths_by_cause")}


def test_the_built_in_lists_cover_every_code_once():
    for ranges in built_in_lists().values():
        assert spans_of("other", ranges) == []
        ordered = sorted(ranges, key=lambda one: one.first_code)
        assert all(before.last_code < after.first_code for before, after in pairwise(ordered))


def test_a_list_has_rows_only_where_it_can_place_every_cause(db):
    db.load(by_cause({"C00-D48": CANCER, "U00-U99": HEART}))
    assert lists_with_rows(db) == {"loaded", "icd10-chapters"}
    db.load(by_cause({"C34": CANCER, "the heart": HEART}))
    assert lists_with_rows(db) == {"loaded"}


def test_a_list_of_ones_own(db, tmp_path):
    db.load(by_cause({"C33-C34": CANCER, "I21": HEART, "X59": INJURY}))
    db.compute()
    assert own_list(db, tmp_path, "group,first,last\nlungs,C33,\nlungs,c34,C39\nheart,I20,I25\n").new == 1
    expected = {"lungs": sum(CANCER), "heart": sum(HEART), "other": sum(INJURY)}
    assert summaries(db, "mine")["deaths"].to_dict() == expected
    assert own_list(db, tmp_path, 'cause;codes\nheart;I20-I25\nlungs;"C33, C34-C39"\n', name="MINE").unchanged == 1
    assert own_list(db, tmp_path, "cause,first,last\nwindpipe,C33,C33\n").revised == 1
    assert summaries(db, "mine").empty
    db.remove_cause_list("mine")
    assert db.cause_lists()["cause_list"].tolist() == ["loaded", "icd10-chapters", "icd10-short"]
    with pytest.raises(lifedb.WrongCall, match="built-in"):
        own_list(db, tmp_path, "cause,first,last\nlungs,C33,C34\n", name="icd10-short")


def test_a_faulty_list_is_refused_with_its_lines(db, tmp_path):
    with pytest.raises(lifedb.BadInput) as refusal:
        own_list(db, tmp_path, "cause,first,last\ncancer,C00,C97\nheart,I25,I20\nlung,C34,C34\nlobe,C341,\n,A00,A09\n")
    problems = {fault.line: fault.problem for fault in refusal.value.faults}
    assert problems.keys() == {3, 4, 5, 6}
    assert "overlaps C00-C97 ('cancer') on line 2" in problems[4]
    assert len(db.cause_lists()) == 3


def test_cautions_on_ill_defined_deaths_and_on_the_open_group(db):
    db.load(by_cause({"R95": CANCER, "I21": HEART}), by_cause({"R99": CANCER, "I21": HEART}, period=2020))
    db.load(by_cause({"C34": (*CANCER[:-1], 0), "I21": HEART}, period=2021))
    db.compute()
    assert not summaries(db, where="period = '2019'")["caution"].str.contains("ill-defined").any()
    assert summaries(db, where="period = '2020'")["caution"].str.contains("37.4% of the deaths are ill-defined").all()
    endless = summaries(db, where="period = '2021'").loc["I21"]
    assert np.isnan(endless["e0_gain"])
    assert "life would not end" in endless["caution"]


@pytest.fixture(scope="module")
def mixed(new_database, migrated_template):
    """Tables that are finer and wider than their causes, with ages that have no deaths and grids that do not nest."""
    grids = {1990: SINGLE, 2000: ABRIDGED, 2010: (0, 1, 3, 15, 42, 65, 80), 2018: ABRIDGED, 2019: ABRIDGED}
    parts = [counts_frame(sexes=["female", "male"], years=[year], ages=ages) for year, ages in grids.items()]
    counts = pd.concat(parts, ignore_index=True)
    counts.loc[counts["age"].isin([5, 10]) & (counts["period"] >= 2018), "deaths"] = 0
    with new_database(migrated_template) as url, lifedb.connect(url) as db:
        db.load(*(split(one_year) for _, one_year in counts.groupby("period")))
        db.seed(examples=False)
        db.compute()
        db.compute("direct", pool=2, period="2018..2019")
        db.compute("pclm", period=2019, sex="female", prefer=True)
        db.compute("direct", period=1990, sex="male", abridge=True, open_age=70, prefer=True)
        yield db


def test_every_table_has_causes_that_add_up(mixed):
    sums = mixed.query(
        "SELECT table_id, sum(probability) AS probability, sum(c.e_dagger) AS e_dagger, sum(lost_before_75) AS lost,"
        " (SELECT 75 - sum(person_years) / 1e5 FROM life_tables t WHERE t.table_id = c.table_id AND age < 75)"
        " AS unlived FROM cause_summaries c GROUP BY table_id, cause_list"
    )
    assert len(sums) == 3 * len(mixed.summaries()) == 3 * 18
    assert_allclose(sums["probability"], 1, rtol=1e-13)
    assert_allclose(sums.dropna()["lost"], sums.dropna()["unlived"], rtol=1e-11)
    assert sums["lost"].count() == 3 * 14


def test_both_sexes_and_pooled_years_take_the_deaths_of_their_parts(mixed):
    pooled = summaries(mixed, where="sex = 'both' AND period = '2018-2019'")["deaths"]
    parts = summaries(mixed, where="sex <> 'both' AND period IN ('2018', '2019')").groupby("cause")["deaths"].sum()
    assert_allclose(pooled.sort_index(), parts)


def test_contributions_sum_to_those_by_age_for_every_pair(mixed):
    ages = mixed.query(
        "SELECT sum(c.e0_contribution) AS by_cause, min(p.e0_contribution) AS whole, count(*) AS causes"
        " FROM cause_comparisons c JOIN period_comparisons p USING (from_table_id, to_table_id, age)"
        " WHERE cause_list = 'loaded' GROUP BY from_table_id, to_table_id, age"
    )
    assert len(ages) == mixed.rows("SELECT count(*) FROM period_comparisons")[0][0]
    assert (ages["causes"] == 3).all()
    assert_allclose(ages["by_cause"], ages["whole"], rtol=0, atol=1e-12)


def test_two_sexes_by_the_function(mixed):
    ((sex, total, gap),) = mixed.rows(
        "SELECT c.sex, sum(e0_contribution), min(e0_gap) FROM sex_gaps g,"
        " compare_causes(male_table_id, female_table_id, 'icd10-short') c WHERE g.period = '1990' GROUP BY 1"
    )
    assert (sex, total) == (None, pytest.approx(gap, abs=1e-12))


def test_rates_add_up_to_the_rate_from_all_causes(mixed):
    rates = mixed.query(
        "SELECT sum(c.rate) AS by_cause, min(s.rate) AS whole, bool_and(c.rate BETWEEN c.rate_lower AND c.rate_upper)"
        " FROM cause_rates c JOIN standardised_rates s USING (sex, period, standard)"
        " GROUP BY sex, period, standard, cause_list"
    )
    assert len(rates) == 2 * 5 * 2 * 3
    assert rates["bool_and"].all()
    assert_allclose(rates["by_cause"], rates["whole"], rtol=1e-12)


def test_a_single_cause_has_the_limits_of_all_causes(db):
    db.load(by_cause({"C34": (*TOTAL, 70)}, ages=(0, 1, 40, 75, 85, "unknown"), exposure=(*[1e5] * 5, 0)))
    db.seed(examples=False)
    figures = "SELECT deaths, rate, rate_lower, rate_upper FROM {} standard = 'who-2000'"
    by_one = db.rows(figures.format("cause_rates WHERE cause_list = 'loaded' AND"))
    assert_allclose(by_one, db.rows(figures.format("standardised_rates WHERE")), rtol=1e-12)


def test_a_change_of_coding_gets_a_caution_and_a_new_cause_does_not(db):
    db.load(by_cause({"C34": CANCER, "I21": HEART}), by_cause({"C00-D48": CANCER, "I21": HEART}, period=2020))
    db.load(by_cause({"C34": CANCER, "I21": HEART, "U07": INJURY}, period=2021))
    db.compute()
    doubted = db.rows(
        "SELECT DISTINCT cause_list, to_period FROM cause_comparisons WHERE from_period = '2019' AND caution ~ 'coding'"
    )
    assert doubted == [("loaded", "2020")]


def test_no_view_fails_on_extreme_numbers(db):
    tiny = 5e-324
    for period, deaths in enumerate([(tiny, 1e-200, 0, 1, 20), (0, 0, 0, 0, 0), (1e-170, 1e15, 1e-300, 0, 9)], 2000):
        db.load(by_cause({"C34": deaths, "R99": deaths[::-1]}, period=period, exposure=(1e15, 1e15, 1e-3, 1e3, 50)))
    db.load(by_cause({"C34": (1e-50, 1), "I21": (1e12, 1)}, ages=(0, 50), period=2003, exposure=None))
    db.load(
        pd.DataFrame({"age": range(101), "qx": [0.999] * 99 + [1e-50, 1], "ax": 0.5}),
        place="Utopia",
        sex="female",
        period=2003,
    )
    db.seed(examples=False)
    db.compute("direct", keep_impossible=True)
    db.compute("published")
    for view in ("deaths_by_cause", "cause_summaries", "cause_rates", "cause_comparisons"):
        numbers = db.query(f"SELECT * FROM {view}").select_dtypes("float")
        assert len(numbers)
        assert not np.isinf(numbers).any(axis=None), view
