"""The columns and the last group of given tables and standards are taken for what they are."""

import numpy as np
import pytest

import lifedb
from lifedb.readers.options import ReadOptions
from lifedb.readers.standard_files import read_standards
from lifedb.values.ages import labels
from tests.samples import ABRIDGED, counts_frame
from tests.support import DATA, table_case

WHOLE = lifedb.life_table(counts_frame())
LABELLED = WHOLE.assign(age=labels(ABRIDGED), Lx=-np.diff([*(WHOLE.lx * WHOLE.ex), 0]), Tx=WHOLE.lx * WHOLE.ex)


def completed(frame, *columns):
    return lifedb.life_table(frame[["age", *columns]], "published", sex="female")


def test_ax_as_a_share_of_each_group_is_turned_into_years():
    with pytest.warns(UserWarning, match="share of each group"):
        table = lifedb.life_table(table_case("c06a-ax-fraction"))
    assert table.ex[0] == pytest.approx(79.6, abs=0.06)
    assert table.ax[5] == 2.5


@pytest.mark.parametrize("columns", [("mx", "ax"), ("qx", "ax")])
def test_an_ax_that_only_fills_the_cell_of_the_open_group_is_passed_over(columns):
    to_80 = lifedb.life_table(counts_frame(), open_age=80)
    filled = to_80.assign(ax=[*to_80.ax[:-1], 2.5])
    assert completed(filled, *columns).ex[0] == pytest.approx(to_80.ex[0], abs=0.1)


def test_a_q_of_one_that_the_rates_rise_to_is_the_end_of_life(db):
    db.load(table_case("c07-q99-is-1"))
    db.compute()
    annuities = dict(db.rows("SELECT age, annuity_due FROM summaries, commutation(table_id, 0.04)"))
    assert [annuities[age] for age in (90, 98, 99)] == pytest.approx([3.8367, 1.3173, 1], abs=5e-5)


def test_a_q_of_one_after_ordinary_rates_only_marks_the_open_group():
    single = lifedb.life_table(counts_frame(ages=range(91)))
    assert completed(single, "qx").ex.iloc[-1] == pytest.approx(single.ex.iloc[-1], rel=0.02)


def test_de_moivres_table_needs_no_old_ages():
    table = lifedb.life_table(table_case("c08-de-moivre"))
    assert table.ex.tolist() == pytest.approx([4, 3.5, 3, 2.5, 2, 1.5, 1, 0.5])


def test_rounding_in_ex_does_not_reach_ax():
    table = lifedb.life_table(table_case("c14-rounded-ex")).set_index("age")
    assert table.ax[[55, 65, 70]].tolist() == pytest.approx([2.69, 2.67, 2.65], abs=0.005)


def test_person_years_close_a_table():
    table = lifedb.life_table(table_case("c15a-lx-Lx-Tx"))
    assert (table.ex[0], table["flags"][0]) == (pytest.approx(79.60, abs=0.005), "")


@pytest.mark.parametrize("columns", [("lx", "Lx"), ("lx", "Tx"), ("qx", "Lx"), ("qx", "Lx", "Tx")], ids=str)
def test_either_column_of_person_years_gives_the_table_back(columns):
    np.testing.assert_allclose(completed(LABELLED, *columns).ex, WHOLE.ex, atol=1e-6)


def test_person_years_on_another_radix_are_not_used():
    with pytest.warns(UserWarning, match="do not fit the survivors"):
        table = completed(LABELLED.assign(Tx=LABELLED.Tx / 10), "lx", "Tx")
    assert "extrapolated_old_ages" in table["flags"][0]


def test_person_years_alone_are_refused_but_capitalised_survivors_are_not():
    with pytest.raises(lifedb.BadInput, match="holds person-years"):
        lifedb.life_table(table_case("c15b-Lx-only"))
    np.testing.assert_allclose(completed(WHOLE.assign(Lx=WHOLE.lx), "Lx").lx, WHOLE.lx)


@pytest.mark.parametrize(
    ("columns", "error"), [(("mx",), 0.02), (("qx",), 0.02), (("mx", "ax"), 0.02), (("qx", "ex"), 0.005)], ids=str
)
def test_a_closed_last_group_stays_closed(columns, error):
    table = completed(LABELLED.iloc[:-1], *columns)
    assert table.age.tolist() == list(ABRIDGED)
    assert table.qx.iloc[-2] == pytest.approx(WHOLE.qx.iloc[-2], rel=0.01)
    assert table.ex[0] == pytest.approx(WHOLE.ex[0], abs=error)
    assert ("extrapolated_old_ages" in table["flags"][0]) == ("ex" not in columns)


def test_a_standard_population_has_nobody_above_its_closed_last_group():
    (standard,) = read_standards(DATA / "cases" / "tables" / "c03-under75-standard.csv", ReadOptions())
    assert (standard.ages[-2:], standard.values["weight"][-2:].tolist()) == ((70, 75), [5000, 0])


@pytest.mark.parametrize("columns", [["qx"], ["lx", "qx"], ["mx", "ax"]], ids=str)
def test_a_standard_table_has_survivors_and_no_rate_above_its_closed_last_group(tmp_path, columns):
    LABELLED.iloc[:-1][["age", *columns]].to_csv(tmp_path / "closed.csv", index=False)
    (standard,) = read_standards(tmp_path / "closed.csv", ReadOptions())
    np.testing.assert_allclose(standard.values["lx"], WHOLE.lx)
    assert np.isnan(standard.values[columns[-1]][-1])


def test_rates_of_the_very_old_end_at_their_first_gap():
    single = lifedb.life_table(counts_frame(ages=range(106)))
    table = completed(single.assign(mx=single.mx.where(single.age != 102)), "mx")
    assert (table.age.iloc[-1], table.ex[0]) == (102, pytest.approx(single.ex[0], abs=0.001))
