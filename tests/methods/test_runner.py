"""What holds for every method."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifedb import WrongCall
from lifedb.methods.parallel import run_on_cores
from lifedb.methods.parts.validity import keep_valid
from lifedb.methods.registry import METHODS, find_method
from lifedb.methods.runner import run_method
from lifedb.values.batches import Counts, Skipped
from lifedb.values.life_tables import LifeTables
from tests.samples import ABRIDGED, assert_columns_agree, direct_table, gompertz_counts

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=60)
QUICK_ON_COUNTS = [
    m.name for m in METHODS.values() if m.needs in ("counts", "both sexes") and not (m.is_slow or m.is_projection)
]
SHARED_OPTIONS = [
    {},
    {"abridge": True},
    {"open_age": 80},
    *({"close": rule} for rule in ("calibrated", "kannisto", "un", "coale-demeny")),
]


@st.composite
def any_counts(draw):
    usual = st.sampled_from([ABRIDGED, tuple(range(111)), tuple(range(0, 90, 10)), tuple(range(65, 100))])
    ages = draw(usual | st.sets(st.integers(0, 115), min_size=1, max_size=25).map(lambda ages: tuple(sorted(ages))))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    deaths, exposure = gompertz_counts(ages, 10 ** draw(st.floats(0, 7)), 10 ** draw(st.floats(-1, 1.3)))
    noise = np.exp(random.normal(0, draw(st.sampled_from([0, 0.2, 3])), (3, len(ages))))
    return Counts.of(
        draw(st.sampled_from(["female", "male", "both"])),
        ages,
        random.poisson(deaths * noise),
        np.tile(exposure.round(), (3, 1)),
    )


@pytest.mark.parametrize("name", QUICK_ON_COUNTS)
@SEEDED
@given(any_counts(), st.sampled_from(SHARED_OPTIONS))
def test_any_counts_give_a_valid_table_or_a_skip(name, counts, options):
    results = run_method(METHODS[name], counts, METHODS[name].settle(options))
    assert sorted(row for result in results for row in result.rows) == [0, 1, 2]
    for result in results:
        if isinstance(result, Skipped):
            assert len(result.reason) > 10
        else:
            assert_columns_agree(result)


@SEEDED
@given(any_counts(), st.sampled_from([0.5, 3, 1e4]))
def test_scaling_the_counts_leaves_qx_unchanged(counts, factor):
    small, large = (direct_table(counts.ages, counts.deaths[0] * f, counts.exposure[0] * f) for f in (1, factor))
    if isinstance(small, LifeTables) and isinstance(large, LifeTables):
        np.testing.assert_allclose(small.qx, large.qx, rtol=1e-9)
    else:  # whether there are deaths enough is the one thing that size decides
        assert type(small) is type(large) or "too few deaths" in getattr(small, "reason", "") + getattr(
            large, "reason", ""
        )


@pytest.mark.parametrize("name", ["direct", "hmd"])
@SEEDED
@given(any_counts())
def test_a_table_does_not_depend_on_its_batch(name, counts):
    options = METHODS[name].settle({})
    for result in run_method(METHODS[name], counts, options):
        (alone,) = run_method(METHODS[name], counts.take(result.rows[:1]), options)
        assert type(alone) is type(result)
        if isinstance(result, LifeTables):
            np.testing.assert_allclose(alone.ex[0], result.ex[0], rtol=1e-12)


def test_slow_fits_do_not_depend_on_the_number_of_cores():
    method, ages = METHODS["siler"], tuple(range(101))
    tasks = [(Counts.of("male", ages, *gompertz_counts(ages, level=level)), {}) for level in np.linspace(1, 4, 12)]
    alone, spread = (
        [result.qx for result in run_on_cores(method, tasks, method.settle({}), cores)] for cores in (1, 2)
    )
    assert len(alone) == len(tasks)
    np.testing.assert_array_equal(alone, spread)
    with pytest.raises(WrongCall, match="number of cores"):
        list(run_on_cores(method, tasks, method.settle({}), -1))


@pytest.mark.parametrize(
    ("column", "position", "value"),
    [
        ("qx", 3, 1.2),
        ("qx", 3, -0.01),
        ("qx", 3, np.nan),
        ("qx", -1, 0.9),
        ("ax", 3, 5.5),
        ("ax", 3, -1),
        ("ax", -1, np.inf),
        ("ax", -1, 0),
    ],
)
def test_the_validity_check_stops_each_impossible_value(column, position, value):
    table = direct_table(ABRIDGED, *gompertz_counts())
    values = getattr(table, column).copy()
    values[0, position] = value
    (result,) = keep_valid(replace(table, **{column: values}))
    assert isinstance(result, Skipped)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0.09}, "direct has no option --k"),
        ({"ax": "third"}, "--ax takes one of un, midpoint"),
        ({"pool": "2.5"}, "--pool takes a whole number from 2"),
        ({"open_age": "nan"}, "--open-age takes a whole number"),
        ({"extend_to": 110}, "goes with --close kannisto"),
    ],
)
def test_a_wrong_option_is_named_with_its_remedy(options, message):
    with pytest.raises(WrongCall, match=message):
        METHODS["direct"].settle(options)


def test_a_misspelt_method_gets_a_suggestion():
    with pytest.raises(WrongCall, match="Did you mean greville"):
        find_method("grevile")
