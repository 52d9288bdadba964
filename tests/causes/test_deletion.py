"""The method cause-deleted."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lifedb
from tests.causes.helpers import CANCER, HEART, INJURY, by_cause, load_preston, split, summaries
from tests.samples import counts_frame


def deleted(db, line="cause-deleted"):
    return db.query("SELECT * FROM life_tables_by_method WHERE method = %s ORDER BY age", (line,))


def gains(db, line="cause-deleted"):
    found = "SELECT table_id, sex, period, value FROM model_parameters WHERE method = %s AND parameter = 'e0_gain'"
    return db.query(found, (line,))


def test_prestons_table_without_neoplasms(db):
    book = load_preston(db)
    db.compute("cause-deleted", cause="Neoplasms")
    table = deleted(db)
    assert_allclose(table["lx"], book["deleted_lx"], rtol=0, atol=0.005)
    assert_allclose(table["ex"], book["deleted_ex"], rtol=0, atol=0.005)
    assert db.summaries()["method"].tolist() == ["published"]


@pytest.mark.parametrize(("open_rate", "column"), [("constant", "e0_gain"), ("gompertz", "e0_gain_gompertz")])
def test_its_gain_is_that_of_the_view_on_any_grid(db, open_rate, column):
    counts = counts_frame(sexes=["female", "male"], years=[2018, 2019])
    counts.loc[counts["age"] == 5, "deaths"] = 0
    db.load(split(counts, ("C34", "C50", "I21")))
    db.compute()
    db.compute("direct", pool=2)
    db.compute("pclm", period=2019, sex="female", prefer=True)
    db.compute("direct", period=2019, sex="male", open_age=70, line="short", prefer=True)
    db.compute("cause-deleted", cause="neoplasms", cause_list="ICD10-chapters", open_rate=open_rate)
    both = gains(db).merge(summaries(db, "icd10-chapters").loc["Neoplasms"], on=["sex", "period"])
    assert len(both) == 9
    assert_allclose(both["value"], both[column], rtol=1e-9)
    assert db.verify().ok


def test_a_partial_cut_is_the_deletion_of_that_part_of_the_cause(db):
    parts = {"I20": [0.3 * deaths for deaths in HEART], "I21": [0.7 * deaths for deaths in HEART]}
    db.load(by_cause({"C34": CANCER} | parts))
    db.compute()
    db.compute("cause-deleted", cause="I20-I25", share=0.3)
    db.compute("cause-deleted", cause="i20", line="part")
    assert_allclose(deleted(db)[["qx", "ax"]], deleted(db, "part")[["qx", "ax"]], rtol=1e-12)
    db.compute("cause-deleted", cause="I20", share=0)
    assert_allclose(deleted(db)[["qx", "ax"]], deleted(db, "direct")[["qx", "ax"]], rtol=1e-12)


def test_it_goes_stale_with_the_causes_and_is_withdrawn_with_them(db):
    db.load(by_cause())
    db.compute()
    db.compute("cause-deleted", cause="C34")
    before = gains(db)["value"].item()
    recoded = db.load(by_cause({"C34": HEART, "I21": CANCER, "X59": INJURY}))
    assert recoded.stale == 1
    assert list(db.refresh().tallies) == ["cause-deleted"]
    assert gains(db)["value"].item() > before
    assert db.verify().ok
    db.remove(load=recoded.load_id, purge=True)
    assert gains(db)["value"].item() == before


def test_a_table_outlives_its_list(db, tmp_path):
    (tmp_path / "mine.csv").write_text("cause,first,last\nlungs,C33,C34\nheart,I20,I25\n")
    db.load_cause_list(tmp_path / "mine.csv")
    db.load(by_cause())
    db.compute()
    db.compute("cause-deleted", cause="other", cause_list="mine")
    assert gains(db)["value"].item() == pytest.approx(summaries(db).loc["X59", "e0_gain"], rel=1e-10)
    db.remove_cause_list("mine")
    assert db.verify().ok


def test_what_cannot_be_deleted_says_why(db):
    db.load(by_cause({"C00-D48": (*CANCER[:-1], 0), "I21": HEART}))
    db.compute()

    def reason(**options):
        return db.compute("cause-deleted", **options).skipped[0].reason

    assert "life would not end" in reason(cause="I21")
    assert "there are C00-D48, I21" in reason(cause="cancer")
    assert "may lie partly within" in reason(cause="lung cancer", cause_list="icd10-short")
    with pytest.raises(lifedb.NotFound, match="Did you mean 'Neoplasms'"):
        reason(cause="Neoplasm", cause_list="icd10-chapters")
    db.compute("cause-deleted", cause="C00-D48", prefer=True)
    assert "lacks a cause already" in reason(cause="I21", share=0.5, line="twice")
    assert summaries(db).empty


def test_warnings(db):
    db.load(by_cause({"R99": CANCER, "I21": HEART}))
    db.compute()
    assert {"inflated_gain", "ill_defined_causes"} <= set(db.compute("cause-deleted", cause="I21").flags)
    assert "inflated_gain" not in db.compute("cause-deleted", cause="I21", open_rate="gompertz").flags


def test_the_same_without_a_database(db):
    options = {"cause": "stroke", "cause_list": "icd10-short"}
    counts = split(counts_frame(), ("I61", "I64", "C34"))
    db.load(counts)
    db.compute()
    db.compute("cause-deleted", **options)
    pd.testing.assert_series_equal(
        lifedb.life_table(counts, method="cause-deleted", **options)["ex"], deleted(db)["ex"]
    )
