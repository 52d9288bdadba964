"""`lifedb.life_table`, which needs no database."""

import doctest

import numpy as np
import pytest

import lifedb
from lifedb.api import offline
from tests.samples import counts_frame

BARE = counts_frame()[["age", "deaths", "population"]]


def test_the_docstrings_example_holds():
    assert doctest.testmod(offline) == (0, 2)


@pytest.mark.parametrize("method", ["direct", "greville", "brass", "single-years"])
def test_it_gives_what_the_database_gives(db, method):
    frame = counts_frame(sexes=["female", "male"])
    db.seed(examples=False)
    db.load(frame)
    db.compute("direct")
    db.compute(method)
    ours, stored = lifedb.life_table(frame, method), db.show(method)
    assert list(ours.age_group) == list(stored.age_group)
    for column in ours.select_dtypes("number"):
        np.testing.assert_allclose(ours[column], stored[column].astype(float), rtol=1e-10, err_msg=column)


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
