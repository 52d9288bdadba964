"""`published` completes a table from any of its columns."""

import numpy as np
import pandas as pd
import pytest

import lifedb
from tests.samples import counts_frame
from tests.support import ROOT, real_file

WHOLE = lifedb.life_table(counts_frame())


def completed(columns, frame=WHOLE, **options):
    return lifedb.life_table(frame[["age", *columns]], "published", sex="female", **options)


@pytest.mark.parametrize(
    "columns", [["mx"], ["qx", "ax"], ["lx", "ax"], ["mx", "ax"], ["qx", "mx"], ["lx", "ex"], ["qx", "ex"]], ids=str
)
def test_any_sufficient_columns_give_the_table_back(columns):
    table = completed(columns)
    np.testing.assert_allclose(table.ex, WHOLE.ex, atol=1e-6)
    assert "extrapolated" not in table["flags"][0]


def test_survivors_may_be_on_any_radix():
    np.testing.assert_allclose(completed(["lx", "ax"], WHOLE.assign(lx=WHOLE.lx / 1e5)).lx, WHOLE.lx)


@pytest.mark.parametrize("column", ["lx", "qx"])
def test_without_a_closure_the_last_rates_are_extrapolated_and_flagged(column):
    table = completed([column])
    assert table.ex[0] == pytest.approx(WHOLE.ex[0], abs=0.02)
    assert "extrapolated_old_ages" in table["flags"][0]


def test_close_applies_only_where_the_source_gives_no_closure():
    to_80 = WHOLE[WHOLE.age <= 80]
    assert completed(["lx"], to_80, close="coale-demeny").ex.iloc[-1] == pytest.approx(
        3.725 + 0.0000625 * to_80.lx.iloc[-1]
    )
    kept = completed(["lx", "ex"], to_80, close="coale-demeny")
    assert kept.ex.iloc[-1] == pytest.approx(to_80.ex.iloc[-1])
    assert "close_not_applied" in kept["flags"][0]


def test_the_calibrated_closure_corrects_a_given_rate_but_not_a_table_that_was_cut():
    rates = lifedb.life_table(counts_frame(), open_age=75)
    calibrated = lifedb.life_table(counts_frame(), open_age=75, close="calibrated")
    assert completed(["mx"], rates, close="calibrated").ex[0] == pytest.approx(calibrated.ex[0])
    cut = completed(["mx"], open_age=75, close="calibrated")
    assert (cut.ex[0], cut["flags"][0]) == (pytest.approx(WHOLE.ex[0]), "close_not_applied")


def test_a_table_ends_where_its_survivors_run_out():
    table = completed(["lx"], pd.concat([WHOLE, pd.DataFrame({"age": [95, 100], "lx": 0.0})]))
    assert table.age.iloc[-1] == 90
    assert 0 < table.ex.iloc[-1] <= 2.5


def test_an_ex_that_does_not_follow_from_the_rest_is_flagged():
    assert (
        "given_columns_disagree"
        in completed(["qx", "ax", "ex"], WHOLE.assign(ex=WHOLE.ex + (WHOLE.age == 0)))["flags"][0]
    )


def test_holes_and_stubs_are_skipped():
    with pytest.raises(lifedb.CannotCompute, match="no mx, qx or lx is given for age 20-24"):
        completed(["mx"], WHOLE.assign(mx=WHOLE.mx.where(WHOLE.age != 20)))
    with pytest.raises(lifedb.CannotCompute, match="stop at age 5"):
        completed(["mx"], WHOLE.head(3))


def test_the_mexican_annex_gives_its_printed_ex():
    annex = pd.read_csv(ROOT / "seed" / "examples" / "mexico-survivors.csv")
    both = annex.merge(lifedb.life_table(annex), on=["sex", "period", "age"])
    assert len(both) == 270
    np.testing.assert_allclose(both.ex_x, both.ex_y, atol=0.0051, rtol=0)


@pytest.mark.parametrize("name", ["fltper_1x1", "mltper_5x1", "fltper_5x5"])
def test_hmd_tables_keep_their_e0(db, name):
    db.load(real_file(f"hmd/LUX/LUX.{name}.txt"))
    assert not db.compute().skipped
    found = db.query("select e0, ex from summaries join given_tables using (sex, period) where age = 0")
    assert len(found) >= 12
    np.testing.assert_allclose(found.e0, found.ex, atol=0.01, rtol=0)
