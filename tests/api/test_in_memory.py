"""`lifedb.life_table`, which needs no database."""

import doctest

import numpy as np
import pandas as pd
import pytest
from pandas.api.types import is_numeric_dtype

import lifedb
from lifedb import database, in_memory
from tests.samples import counts_frame

BARE = counts_frame()[["age", "deaths", "population"]]


def test_the_examples_in_the_docstrings_hold(url, monkeypatch):
    monkeypatch.setenv("LIFEDB_URL", url)
    assert doctest.testmod(in_memory) == (0, 2)
    assert doctest.testmod(database) == (0, 3)


def on_1_january():
    frame = counts_frame(years=(2019, 2020, 2021))
    return frame.rename(columns={"population": "Population on 1 January"})


def given_and_counted():
    given = lifedb.life_table(counts_frame(["B"]))[["place", "sex", "period", "age", "qx"]]
    return pd.concat([counts_frame(["A"]), given])


def two_names_of_one_country():
    return pd.concat([counts_frame(["Luxembourg"], years=[2018]), counts_frame(["LUX"])])


def two_sexes():
    return counts_frame(sexes=["female", "male"])


@pytest.mark.parametrize(
    ("make_frame", "method", "options"),
    [
        (two_sexes, "direct", {}),
        (two_sexes, "greville", {}),
        (two_sexes, "brass", {}),
        (two_sexes, "single-years", {}),
        (lambda: counts_frame(sexes=["female", "male"], ages=range(101)), "hmd", {}),
        (lambda: counts_frame(years=(2017, 2018, 2019)), "direct", {"pool": 2}),
        (lambda: counts_frame().rename(columns={"population": "exposure"}), None, {}),
        (on_1_january, None, {}),
        (given_and_counted, None, {}),
        (given_and_counted, "brass", {}),
        (two_names_of_one_country, None, {}),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_it_gives_what_load_and_compute_give(db, make_frame, method, options):
    frame = make_frame()
    db.seed(examples=False)
    db.load(frame)
    if method in ("brass", "single-years"):
        db.compute()
    db.compute(method, **options)
    assert_same_tables(lifedb.life_table(frame, method, **options), db.show(method))


def test_options_alone_need_no_frame(db):
    db.seed(examples=False)
    db.compute("brass", q5=0.05, place="the data", sex="male", period=2019)
    stored = db.show().drop(columns=["country", "place", "place_code", "place_level"])
    assert_same_tables(lifedb.life_table(None, "brass", sex="male", period=2019, q5=0.05), stored)


def assert_same_tables(ours, stored):
    assert list(ours.columns) == [*stored.columns, "flags", "caution"]
    for column in stored.columns.drop("table_id"):
        if is_numeric_dtype(ours[column]):
            np.testing.assert_allclose(ours[column], stored[column].astype(float), rtol=1e-10, err_msg=column)
        else:
            assert list(ours[column].fillna("")) == list(stored[column].fillna("")), column


def test_one_population_under_two_names_is_refused():
    with pytest.raises(lifedb.BadInput, match="same place"):
        lifedb.life_table(counts_frame(["Luxembourg", "LUX"]))


def test_sex_is_never_guessed():
    with pytest.raises(lifedb.BadInput, match="sex"):
        lifedb.life_table(BARE)


def test_a_period_of_several_years_multiplies_the_population():
    one, three = (
        lifedb.life_table(BARE.assign(deaths=BARE.deaths * n), sex="male", period=p)
        for n, p in ((1, None), (3, "2018-2020"))
    )
    np.testing.assert_allclose(one.ex, three.ex)
    assert ("place" in one, "period" in one, three.period[0]) == (False, False, "2018-2020")


def test_a_skip_is_a_warning_unless_nothing_is_left():
    frame = counts_frame(["A", "B"])
    with pytest.warns(UserWarning, match="B, female, 2019: there are no deaths"):
        assert set(lifedb.life_table(frame.assign(deaths=frame.deaths * (frame.place == "A"))).place) == {"A"}
    with pytest.raises(lifedb.CannotCompute, match="no deaths"):
        lifedb.life_table(frame.assign(deaths=0))
