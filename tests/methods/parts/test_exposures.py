import pytest

from lifedb.methods.parts.exposures import exposure_weights


def test_first_of_january_counts_give_their_mean():
    assert exposure_weights([2018, 2019, 2020]) == {2018: ({0: 0.5, 1: 0.5}, 1), 2019: ({1: 0.5, 2: 0.5}, 1)}


def test_a_change_of_territory_keeps_each_year_on_its_own_land():
    assert exposure_weights([1924, 1925, 1925, 1926]) == {1924: ({0: 0.5, 1: 0.5}, 1), 1925: ({2: 0.5, 3: 0.5}, 1)}


def test_between_censuses_a_growing_population_is_read_at_mid_year():
    moments = [2000.1, 2010.45, 2020.2]
    found = exposure_weights(moments)
    assert list(found) == list(range(2000, 2021))
    for year, (weights, _) in found.items():
        assert sum(weight * (moments[i] - 1900) for i, weight in weights.items()) == pytest.approx(year + 0.5 - 1900)


def test_nothing_is_made_up_across_a_long_gap():
    assert exposure_weights([1960, 2018]) == {}
    assert list(exposure_weights([1960.5, 2018.2])) == [1960, 2018]
