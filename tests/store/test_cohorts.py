"""Cohort tables, along the diagonals of the period tables."""

import re
import shlex

import numpy as np
import pandas as pd
import psycopg
import pytest

import lifedb
from lifedb.methods.ax import andreev_kingkade_a0
from tests.samples import counts_frame
from tests.support import peer, real_file

AGES = range(101)


def rates(years, ages=AGES, place="Utopia", sex="female", fall=0.0):
    """Given rates that fall by a constant share each year, from those of 1900."""
    ages = np.array(ages)
    in_1900 = 0.05 * np.exp(-2.0 * ages) + 0.001 + 0.00003 * np.exp(0.095 * ages)
    keys = {"place": place, "sex": sex, "age": ages}
    return pd.concat(pd.DataFrame({**keys, "period": y, "mx": in_1900 * (1 - fall) ** (y - 1900)}) for y in years)


def summary(db, born, **choice):
    (row,) = db.summaries(born=born, **choice).to_dict("records")
    return row


def test_the_swiss_cohorts_meet_the_recipe_and_the_published_tables(db):
    db.load(real_file("hmd/cohort/CHE_counts.zip"))
    db.compute("hmd", sex=["female", "male"])
    for row in peer("cohort_expected").itertuples():
        ours = summary(db, row.cohort, sex=row.sex)
        ((annuity,),) = db.rows(
            "select annuity_due from cohort_commutation('default', 'CHE', %s, %s, 0.04) where age = 65",
            [row.sex, row.cohort],
        )
        assert [ours["e0"], ours["e65"], annuity] == pytest.approx([row.e0, row.e65, row.annuity65], abs=0.003)
        assert ours["e0"] == pytest.approx(row.published_e0, abs=0.5)
        assert ours["e65"] == pytest.approx(row.published_e65, abs=0.13)
        assert annuity == pytest.approx(row.published_annuity65, abs=0.08)
        assert (ours["caution"] is None) == (ours["projected_share"] < 0.01)


@pytest.mark.parametrize("sex", ["female", "male", "both"])
def test_a_cohort_has_the_mean_rates_of_its_two_years_at_each_age(db, sex):
    db.load(rates(range(1900, 2003), sex=sex, fall=0.004))
    db.compute()
    period = db.show().set_index(["first_year", "age"]).mx
    mx = np.array([(period[1901 + age, age] + period[1902 + age, age]) / 2 for age in AGES])
    ax = np.append(andreev_kingkade_a0(mx[:1], sex), np.full(100, 0.5))
    qx = np.append((mx / (1 + (1 - ax) * mx))[:-1], 1)
    lx = 1e5 * np.cumprod([1, *(1 - qx[:-1])])
    cohort = db.show(born=1901)
    np.testing.assert_allclose(cohort[["mx", "qx", "lx"]].T, [mx, qx, lx], rtol=1e-12)
    np.testing.assert_allclose(cohort.ex, np.cumsum((lx * qx / mx)[::-1])[::-1] / lx, rtol=1e-12)
    assert list(cohort.age_group[-2:]) == ["99", "100+"]
    whole = summary(db, 1901)
    assert (whole["caution"], whole["projected_share"], cohort.is_projected.any()) == (None, 0, False)
    assert whole["e0"] > whole["period_e0"] == db.summaries(period=1901).e0[0]


def test_under_constant_rates_a_cohorts_annuity_is_the_periods(db):
    db.load(rates(range(1900, 2003)))
    db.compute()
    cohort = db.query("select * from cohort_commutation('default', 'Utopia', 'female', 1900, 0.03)")
    period = db.query("select c.* from summaries s, commutation(s.table_id, 0.03) c where period = '1950'")
    np.testing.assert_allclose(cohort, period, rtol=1e-9)


def test_a_cohort_born_before_the_data_has_e65_and_no_e0(db):
    db.load(rates(range(1900, 1960)))
    db.compute()
    early = summary(db, 1850)
    assert (early["e0"], early["period_e0"]) == (None, None)
    assert early["e65"] == pytest.approx(db.summaries(period=1900).e65[0])
    assert "starts at age 50, and has no e0: the tables begin in 1900" in early["caution"]
    assert db.show(born=1850).lx[0] == 100_000


def test_the_command_that_an_unfinished_cohort_names_completes_it(db, cli):
    db.load(counts_frame(["Côte d'Or"], years=range(2000, 2020), ages=AGES), dataset="my data")
    db.compute()
    assert db.show(born=2005).age.max() == 13
    assert db.show(born=2005).ex.isna().all()
    with pytest.raises(lifedb.DatabaseError, match="outlives the tables"):
        db.query("select * from cohort_commutation('my data', 'Côte d''Or', 'female', 2005, 0.04)")
    (command,) = re.findall("`lifedb (.*)`", summary(db, 2005)["caution"])
    cli(*shlex.split(command))
    done = summary(db, 2005)
    cohort = db.show(born=2005).set_index("age")
    assert done["e0"] > done["period_e0"]
    assert (done["projected_from_age"], done["projected_share"]) == (14, cohort.lx[14] / 1e5)
    assert list(cohort.is_projected[[13, 14]]) == [False, True]
    printed = cli("show", "--born", 2005).stdout
    assert "Côte d'Or, female, born 2005" in printed
    assert "Projected from age 14" in printed


@pytest.mark.parametrize(
    ("in_1950", "reason"),
    [
        ([], "there is no table for the year 1950"),
        ([rates([1950], [0, 1, *range(5, 101, 5)])], "the table of 1950 is not in single years"),
    ],
)
def test_a_year_that_is_missing_or_abridged_is_explained_and_never_bridged(db, in_1950, reason):
    db.load(rates([*range(1900, 1950), *range(1951, 2010)]), *in_1950)
    db.compute()
    cut = summary(db, 1900)
    assert (cut["e0"], cut["e65"], db.show(born=1900).age.max()) == (None, None, 48)
    assert reason in cut["caution"]
    assert reason in summary(db, 1950)["caution"]
    assert db.show(born=1950).age[0] == 1


@pytest.mark.parametrize(("first_short_year", "closes_at"), [(1960, 90), (1996, 95)])
def test_the_first_open_group_that_a_cohort_meets_closes_it(db, first_short_year, closes_at):
    db.load(rates(range(1900, first_short_year)), rates(range(first_short_year, 2003)).assign(place="Other"))
    db.compute(place="Other", method="published", open_age=90, prefer=True)
    short = db.show(place="Other")[["sex", "period", "age_group", "mx"]]
    db.load(short.rename(columns={"age_group": "age"}), place="Utopia")
    db.compute(place="Utopia")
    assert db.show(born=1900, place="Utopia").age_group.iloc[-1] == f"{closes_at}+"
    # The rates never change, so the cohort must still live as long as the period table says.
    cohort = summary(db, 1900, place="Utopia")
    assert cohort["e0"] == pytest.approx(cohort["period_e0"], abs=1e-9)


def test_a_stale_period_table_is_the_cohorts_caution_too(db):
    db.load(rates(range(1900, 2003)))
    db.compute()
    db.load(rates([1950], fall=0.01))
    assert "out of date" in summary(db, 1900)["caution"]


def test_a_reader_can_use_them(db):
    db.load(rates(range(1900, 1905)))
    db.compute()
    login = db.add_reader("cohort_reader")
    try:
        with psycopg.connect(login.url) as reader:
            call = "select count(*) from lifedb.cohort_commutation('default', 'Utopia', 'female', 1802, 0.04)"
            assert reader.execute(call).fetchone() == (3,)
    finally:
        db.remove_reader("cohort_reader")


def test_pictures_set_the_projected_part_off(db, tmp_path):
    db.load(rates(range(1900, 2003), fall=0.002))
    db.compute()
    db.plot("survivors", tmp_path / "a.svg", born=[1900, 1910, 1950])
    db.plot("trend", tmp_path / "b.svg", cohorts=True)
    survivors, trend = ((tmp_path / name).read_text() for name in ("a.svg", "b.svg"))
    assert all(text in survivors for text in ("born 1950", "Dashed lines are projections", "A line stops"))
    assert all(text in trend for text in (">cohorts<", ">periods<"))


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"born": 1500}, lifedb.NotFound, "No chosen series has a cohort born in 1500"),
        ({"born": 1901}, lifedb.NotFound, "born 1901: The cohort outlives the tables"),
        ({"born": "soon"}, lifedb.WrongCall, "--born takes years"),
        ({"born": 1900, "period": 1900}, lifedb.WrongCall, "not both"),
        ({"born": 1900, "method": "hmd"}, lifedb.WrongCall, "lifedb prefer"),
    ],
)
def test_a_cohort_that_cannot_be_shown_is_explained(db, options, error, words):
    db.load(rates([1900, 1901]))
    db.compute()
    with pytest.raises(error, match=words):
        db.show(**options)
