"""Inputs that are less than full counts: rates alone, ages that stop early, and a first group of 0-9."""

import numpy as np
import pandas as pd
import pytest

import lifedb
from lifedb.values.ages import labels
from tests.samples import ABRIDGED, counts_frame
from tests.support import real_file, table_case

SINGLE = lifedb.life_table(counts_frame(ages=range(101)).assign(deaths=lambda f: f.deaths + 1))
GROUPED = counts_frame()


def flags(table):
    return set(table["flags"].iloc[0].replace(",", " ").split())


def rates(column, table=SINGLE):
    return table[["age", column]].assign(place="Utopia", sex="female", period=2019)


def test_gompertz_is_fitted_to_qx_and_stored_like_any_table(db):
    db.load(table_case("c10a-qx-for-a-law"))
    assert db.compute("gompertz").written == 1
    fitted = db.show("gompertz").set_index("age")
    assert np.diff(np.log(fitted.mx.loc[40:88]), 2) == pytest.approx(0, abs=1e-9)
    assert fitted.qx[[70, 80]].tolist() == pytest.approx(
        table_case("c10a-qx-for-a-law").set_index("age").qx[[70, 80]].tolist(), rel=0.1
    )
    assert {name for (name,) in db.rows("SELECT parameter FROM model_parameters")} == {
        *("A", "B", "origin", "free_parameters")
    }
    assert db.rows("SELECT * FROM graduation_fits") == []
    assert db.verify().problems == []


def test_a_law_is_recovered_from_its_own_rates(db):
    ages = np.arange(40, 91)
    db.load(pd.DataFrame({"age": ages, "mx": 0.001 * np.exp(0.1 * (ages - 39))}), place="U", sex="male", period=2019)
    db.compute("gompertz")
    found = dict(db.rows("SELECT parameter, value FROM model_parameters"))
    assert (found["A"], found["B"]) == pytest.approx((0.001, 0.1), rel=1e-5)


@pytest.mark.parametrize(
    ("method", "column"),
    [
        ("kannisto", "qx"),
        ("siler", "mx"),
        ("heligman-pollard", "lx"),
        ("makeham", "qx"),
        ("lazarus", "lx"),
        ("whittaker", "mx"),
    ],
)
def test_every_graduation_takes_rates(method, column):
    table = lifedb.life_table(rates(column), method)
    assert table.ex[0] == pytest.approx(SINGLE.ex[0], abs=0.1)
    assert "rates_only" in flags(table)
    assert table.ex_lower.isna().all()


@pytest.mark.parametrize("people", [3_000, 100_000])
def test_whittaker_smooths_noisy_rates_about_as_well_as_their_counts(people):
    truth = counts_frame(ages=range(101)).assign(population=lambda f: f.population * people / 1e5)
    true_rates = (0.0002 + 0.00002 * np.exp(0.1 * (truth.age + 0.5)))[30:90]
    counts = truth.assign(deaths=np.random.default_rng(1).poisson(SINGLE.mx * truth.population))

    def error(frame):
        return np.abs(np.log(lifedb.life_table(frame, "whittaker").mx[30:90] / true_rates)).mean()

    noisy = counts.assign(mx=counts.deaths / counts.population).drop(columns=["deaths", "population"])
    assert error(noisy) < 1.3 * error(counts)


def test_counts_displace_the_rates_that_stood_in_for_them(db):
    db.load(rates("qx"))
    db.compute("gompertz")
    assert db.load(counts_frame(ages=range(101))).stale == 1
    db.refresh()
    assert db.rows("SELECT count(*) > 0 FROM graduation_fits") == [(True,)]


def test_pclm_splits_an_abridged_table_and_keeps_its_closure():
    abridged = lifedb.life_table(counts_frame(ages=range(111)), open_age=85, abridge=True)
    table = lifedb.life_table(abridged[["age", "qx", "ex"]], "pclm", sex="female")
    assert table.age.tolist() == list(range(111))
    assert table.ex[[0, 85]].tolist() == pytest.approx(abridged.ex.iloc[[0, -1]].tolist(), abs=0.02)


def test_pclm_splits_ten_year_groups():
    table = lifedb.life_table(table_case("c09-ten-year-groups"), "pclm")
    assert table.age.tolist() == list(range(111))
    assert table.ex[0] == pytest.approx(79.60, abs=0.15)


def test_lee_carter_takes_rates(db):
    counts = counts_frame(years=range(2010, 2020))
    db.load(counts)
    db.load(lifedb.life_table(counts)[["sex", "period", "age", "mx"]], place="Arcadia")
    assert db.project("lee-carter", years=[2030]).written == 2
    from_rates, from_counts = db.summaries("lee-carter").sort_values("place").e0
    assert from_rates == pytest.approx(from_counts, abs=0.01)
    assert db.verify().problems == []


def test_model_completes_the_rates_of_some_ages(db):
    given = table_case("c12-qx-15-49")
    db.load(given)
    assert "`compute model` can complete it" in db.compute().skipped[0].reason
    assert db.compute("model").written == 1
    table = db.show("model").set_index("age")
    assert table.index[[0, -1]].tolist() == [0, 85]
    assert np.log(table.qx.loc[15:45].to_numpy() / given.qx).mean() == pytest.approx(0, abs=0.02)
    assert db.verify().problems == []


def test_model_completes_the_counts_of_some_ages_as_it_does_their_rates():
    adults = GROUPED.assign(age=labels(ABRIDGED)).iloc[4:11]
    with pytest.warns(UserWarning, match="the ages end at 49"):
        from_counts = lifedb.life_table(adults, "model")
    from_rates = lifedb.life_table(adults.assign(mx=adults.deaths / adults.population)[["sex", "age", "mx"]], "model")
    np.testing.assert_allclose(from_counts.qx, from_rates.qx)


def test_a_family_is_matched_to_the_deaths_over_some_ages(db):
    given = table_case("c12-qx-15-49")
    db.load(given)
    db.load_standards(real_file("model_life_tables/unpd_2011_mlt_130_1y_abridged.csv"))
    db.compute("model", family="cd-west")
    lx = db.show("model").set_index("age").lx
    assert lx[50] / lx[15] == pytest.approx(np.prod(1 - given.qx))


def test_single_years_that_stop_at_89_are_not_taken_for_89_and_over():
    with pytest.warns(UserWarning, match="age 89 has the counts of one year"):
        table = lifedb.life_table(table_case("c02a-ages-55-89").query("period == 2019"))
    assert table.set_index("age").ex[65] == pytest.approx(21.60, abs=0.15)
    assert flags(table) >= {"extrapolated_old_ages"}


@pytest.mark.parametrize(("last", "warns"), [("85-89", False), ("75-79", True)])
def test_counts_whose_last_group_is_closed_are_extrapolated(last, warns):
    frame = GROUPED.assign(age=labels(ABRIDGED))
    with pytest.warns(UserWarning, match="is stored as missing"):
        table = lifedb.life_table(frame.iloc[: frame.age.tolist().index(last) + 1])
    assert table.ex[0] == pytest.approx(lifedb.life_table(GROUPED).ex[0], abs=1 if warns else 0.2)
    assert ("no_old_ages" in flags(table)) == warns


def test_a_standard_population_under_75_leaves_out_the_older_deaths(db, tmp_path):
    db.load(table_case("c03-counts"))
    table_case("c03-under75-standard").to_csv(tmp_path / "under-75.csv", index=False)
    db.load_standards(tmp_path / "under-75.csv")
    assert db.rows("SELECT rate, deaths FROM standardised_rates") == [(pytest.approx(429.34, abs=0.005), 16518)]


def test_the_rates_of_a_small_place_are_allowed_their_chance():
    grouped = lifedb.life_table(GROUPED)
    table = lifedb.life_table(rates("qx", grouped.assign(qx=grouped.qx.where(grouped.age != 10, 0))), "siler")
    assert "implausible_age_group" not in flags(table)
