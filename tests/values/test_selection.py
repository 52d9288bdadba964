import pytest

from lifedb import WrongCall
from lifedb.values.selection import Selection, parse_years


def test_a_period_is_matched_as_stored_and_a_range_by_containment():
    selection = Selection.of(period=["1930", "1990..2000"])
    periods = [(1930, 1930), (1929, 1931), (1990, 1994), (1999, 2001)]
    assert [selection.has_period(*period) for period in periods] == [True, False, True, False]


def test_years_may_be_listed_or_ranged():
    assert parse_years("1990, 1985,2020..2022") == [1985, 1990, 2020, 2021, 2022]
    assert parse_years(range(2020, 2022)) == [2020, 2021]


@pytest.mark.parametrize(
    "choice", [{"period": "2019..1990"}, {"period": "last"}, {"period": "1931-1929"}, {"sex": "x"}]
)
def test_nonsense_is_a_wrong_call(choice):
    with pytest.raises(WrongCall):
        Selection.of(**choice)
