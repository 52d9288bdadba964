import numpy as np
import pytest

from lifedb.methods.models import six_conditions as model
from lifedb.methods.registry import METHODS
from lifedb.values.errors import CannotCompute, WrongCall
from tests.methods.paper_examples import (
    at,
    flags,
    nothing,
    option_rows,
    parameter,
    printed,
    reason,
    seeded,
    table,
    table_of,
)


def by_age(rows):
    return dict(zip(rows.age, rows.lx.astype(float), strict=True))


MODEL_TABLES = seeded("standards/celade-model-tables")
CHILE = by_age(seeded("examples/chile-1960-survivors"))
ARGENTINA = by_age(seeded("examples/argentina-northeast-1947-survivors"))
CASES = {
    "Chile": CHILE,
    "UN model level 50": by_age(MODEL_TABLES.query("standard == 'un-level-50'")),
    # This l1 is not printed: it is the blend of the two trials.
    "Coale-Demeny West level 2": by_age(MODEL_TABLES.query("standard == 'coale-demeny-west-2'")) | {1: 66551},
    # The likely readings of two damaged figures.
    "Argentina Northeast": ARGENTINA | {15: 88471, 45: 75643},
}
CONDITIONS = {name: option_rows("chile-1960-conditions")[0][name] for name in model.CONDITIONS}
PIVOTS = np.array([CHILE[age] for age in model.PIVOT_AGES])


def as_table(survivors):
    return table_of(sorted(survivors), [survivors[age] for age in sorted(survivors)])


def trial(place, m, ages, through=model.FIT_AGES):
    b = model.coefficients(through, np.array([CASES[place][age] for age in through]), m)
    return model.survivors(list(ages), b, m)


def sound(name):
    return printed(f"six-conditions-{name}").query("note != 'author-slip'")


def coefficients(method, m):
    rows = printed("six-conditions-coefficients").query("method == @method and m == @m")
    return dict(zip(rows.quantity, rows.value, strict=True))


def test_tabla_4():
    cells = printed("six-conditions-tabla-4")
    ours = [model.weight([age], m)[0] for age, m in zip(cells.age, cells.m, strict=True)]
    assert ours == pytest.approx(list(cells["lambda"]), abs=1e-4)


def test_tablas_1_and_2():
    rows = printed("six-conditions-tablas-1-2")
    assert model.polynomials(rows.age)[:, 1:] == pytest.approx(rows.to_numpy()[:, 1:], abs=1e-4)
    on_fit_ages = model.polynomials(model.FIT_AGES)
    assert on_fit_ages.T @ on_fit_ages == pytest.approx(np.diag([9, 60, 2772, 990, 2002]))


def test_equation_9_and_tabla_3():
    matrix, rounded = model.coefficient_matrix(model.PIVOT_AGES), printed("six-conditions-eq-9").iloc[:, 1:]
    assert matrix == pytest.approx(rounded.to_numpy(), abs=1.5e-4)
    rows = printed("six-conditions-tabla-3").query("age not in @model.PIVOT_AGES")
    assert model.polynomials(rows.age) @ rounded.to_numpy() == pytest.approx(rows.to_numpy()[:, 1:], abs=0.002)


def test_the_coefficients_of_the_fit_to_chile():
    b = model.coefficients(model.FIT_AGES, np.array([CHILE[age] for age in model.FIT_AGES]), 0.25)
    assert b == pytest.approx(list(coefficients("fit", 0.25).values()), abs=1e-4)


def test_the_trial_fits():
    for (place, m), rows in sound("fits").query("kind == 'trial'").groupby(["place", "m"]):
        assert trial(place, m, rows.age) == pytest.approx(rows.lx, abs=20 if place.startswith("Argentina") else 8)


@pytest.mark.parametrize(
    ("place", "share", "first", "second"),
    [
        ("Chile", 0.26, 0.2, 0.25),
        ("UN model level 50", 0.18, 1 / 3, 0.4),
        ("Coale-Demeny West level 2", 0.73, 0.4, 0.5),
    ],
)
def test_the_blended_fits(place, share, first, second):
    rows = sound("fits").query("kind == 'blend' and place == @place")
    assert model.blend(trial(place, first, rows.age), trial(place, second, rows.age), share) == pytest.approx(
        rows.lx, abs=8
    )


@pytest.mark.parametrize(
    ("place", "m", "gap"),
    [
        ("Chile", 0.236415, 237),
        ("UN model level 50", 0.387856, 461),
        ("Coale-Demeny West level 2", 0.426278, 434),
        ("Argentina Northeast", 0.401115, 609),
    ],
)
def test_the_exact_fits(place, m, gap):
    given = CASES[place]
    ours = table("six-conditions", as_table(given))
    assert parameter(ours, "m") == pytest.approx(m, abs=1e-6)
    assert at(ours, "lx", 1) == pytest.approx(given[1])
    assert max(abs(at(ours, "lx", age) - given[age]) for age in model.FIT_AGES) == pytest.approx(gap, abs=1)


@pytest.mark.parametrize("m", [0.2, 0.25])
def test_the_trial_constructions(m):
    given, rows = coefficients("construction", m), sound("construction").query("m == @m")
    z = model.transformed(model.PIVOT_AGES, PIVOTS, m)
    assert z == pytest.approx([given[f"z{age}"] for age in model.PIVOT_AGES], abs=1e-3)
    assert model.coefficients(model.PIVOT_AGES, PIVOTS, m) == pytest.approx(
        [given[f"b{j}"] for j in range(5)], abs=5e-4
    )
    assert trial("Chile", m, rows.age, model.PIVOT_AGES) == pytest.approx(rows.lx, abs=120)
    assert model.life_expectancy(trial("Chile", m, model.TABLE_AGES, model.PIVOT_AGES)) == pytest.approx(
        given["e0"], abs=0.01
    )

    rounded_b = printed("six-conditions-eq-9").iloc[:, 1:].to_numpy() @ z
    between = rows.query("age not in @model.PIVOT_AGES")
    assert model.survivors(between.age, rounded_b, m) == pytest.approx(between.lx, abs=20)


def test_the_construction_for_chile():
    ours, blend = (
        table("six-conditions", nothing(), **CONDITIONS),
        sound("construction").query("kind == 'blend'"),
    )
    assert parameter(ours, "m") == pytest.approx(0.240451, abs=1e-6)
    assert set(ours.parameters) == {"m", "b0", "b1", "b2", "b3", "b4"}
    assert at(ours, "lx", 15, 35, 55, 75) == pytest.approx([83701, 76970, 62242, 26752], abs=1)
    assert at(ours, "lx", *blend.age) == pytest.approx(blend.lx, abs=100)
    assert at(ours, "lx", *model.PIVOT_AGES) == pytest.approx(PIVOTS)
    assert at(ours, "ex", 0) == pytest.approx(54.35, abs=1e-9)


def test_the_curve_at_single_and_extreme_ages():
    b, m = model.construct(PIVOTS, 54.35)
    assert model.survivors([0, 2, 3, 4, 90, 100, 104, 110], b, m) == pytest.approx(
        [100000, 85948, 85223, 84824, 3379, 58, 0, 0], abs=1
    )


def test_a_curve_that_rises_is_refused():
    assert "rise after age" in reason("six-conditions", nothing(), **CONDITIONS | {"e0": 55.5})
    assert "no exponent from 0 to 0.6" in reason("six-conditions", nothing(), **CONDITIONS | {"e0": 50})


def test_low_mortality_needs_the_fit_that_always_falls():
    x = np.array(model.TABLE_AGES)
    lx = 1e5 * np.exp(-0.004 * (1 - np.exp(-2.5 * x)) - 0.0002 * x - 0.00015 * (np.exp(0.1 * x) - 1))
    assert model.life_expectancy(lx) == pytest.approx(79.98, abs=0.005)
    assert "rise after age 4" in reason("six-conditions", table_of(model.TABLE_AGES, lx), fit="paper")
    source = table_of(model.TABLE_AGES, lx)
    ours = table("six-conditions", source)
    assert ("formula_fallback" in flags(ours), parameter(ours, "falling_fit")) == (True, 1)
    assert at(ours, "lx", 1, 5) == pytest.approx(lx[1:3])
    assert at(ours, "lx", *x[3:]) == pytest.approx(lx[3:], abs=2500)
    with pytest.raises(CannotCompute, match="no exponent"):
        model.construct(lx[np.isin(x, model.PIVOT_AGES)], 81.28)


def test_a_fit_can_do_without_two_of_its_ages():
    ours = table("six-conditions", as_table(ARGENTINA))
    assert "grids_differ" in flags(ours)
    assert at(ours, "lx", 15, 45) == pytest.approx([88471, 75643], rel=0.015)
    assert "ages 1 and 5" in reason("six-conditions", as_table({x: lx for x, lx in CHILE.items() if x != 1}))


def test_the_conditions_are_checked():
    with pytest.raises(WrongCall, match="Add --l85"):
        METHODS["six-conditions"].settle(CONDITIONS | {"l85": None})
    with pytest.raises(WrongCall, match="must fall"):
        METHODS["six-conditions"].settle(CONDITIONS | {"l5": 90000})
