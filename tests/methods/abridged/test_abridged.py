"""The methods reed-merrell and greville."""

from dataclasses import replace

import numpy as np
import pytest

from lifedb.methods.registry import METHODS
from lifedb.values.ages import sum_from
from lifedb.values.batches import Counts, YoungAges
from lifedb.values.errors import WrongCall
from tests.methods.paper_examples import (
    at,
    counts_of,
    flags,
    modern_counts,
    parameter,
    printed,
    reason,
    results,
    seeded,
    table,
)

INFANTS = seeded("examples/connecticut-1930-infant")[:2]
CONNECTICUT = replace(
    counts_of("connecticut-1930", years=3),
    young=YoungAges(ages=(0, 1), **{name: INFANTS[name].to_numpy()[None] for name in ("mx", "qx", "ax")}),
)
FIVES = (0, 1, *range(5, 111, 5))


def with_rate(counts, age, rate):
    deaths = counts.deaths.copy()
    group = counts.ages.index(age)
    deaths[:, group] = rate * counts.exposure[:, group]
    return replace(counts, deaths=deaths)


def test_reed_merrell_as_published():
    ours, given = table("reed-merrell", CONNECTICUT, as_published=True), printed("reed-merrell-connecticut")
    assert at(ours, "lx", 5, 10, 15) == pytest.approx(given.value[1:4], abs=2)
    assert ours.lx[0, ours.ages.index(15) :].sum() == pytest.approx(given.value[4], abs=15)
    assert at(ours, "ex", 0, 10, 65) == pytest.approx([59.7392, 55.2752, 11.6622], abs=1e-4)
    assert at(ours, "ex", 100) == pytest.approx(0.45, abs=0.01)
    assert flags(ours) == {"given_young_ages"}


def test_reed_merrell_as_published_in_ten_year_groups():
    ours = table("reed-merrell", CONNECTICUT, as_published=True, width=10)
    assert ours.ages == (0, 1, 2, *range(5, 96, 10))
    assert at(ours, "ex", 0, 65) == pytest.approx([59.8120, 11.6692], abs=1e-4)
    assert at(ours, "lx", 15) == pytest.approx(90731.2, abs=0.1)


def test_the_published_totals_give_way_when_many_reach_the_open_group():
    ours = table("reed-merrell", CONNECTICUT, as_published=True, open_age=85)
    assert at(ours, "ex", 85) == pytest.approx(4.00, abs=0.005)
    assert "formula_fallback" in flags(ours)


def test_the_published_equations_for_childhood_keep_to_their_tables():
    counts = modern_counts(FIVES)
    assert "at most 0.2 at age 0" in reason("reed-merrell", with_rate(counts, 0, 0.25), as_published=True)
    assert "at most 0.04 at age 1-4" in reason("reed-merrell", with_rate(counts, 1, 0.05), as_published=True)
    assert {"outside_method_range", "formula_fallback"} <= flags(table("reed-merrell", counts, as_published=True))
    assert "need groups 0, 1-4" in reason("reed-merrell", modern_counts(FIVES[5:]), as_published=True)


@pytest.mark.parametrize("name", ["reed-merrell", "greville"])
def test_the_defaults_agree_with_direct_on_low_mortality(name):
    ours, direct = table(name, modern_counts()), table("direct", modern_counts())
    assert ours.ages == FIVES[: len(ours.ages)]
    assert "regrouped" in flags(ours)
    assert at(ours, "qx", 0) == pytest.approx(at(direct, "qx", 0))
    assert at(ours, "ex", 0) == pytest.approx(at(direct, "ex", 0), abs=0.03)


def test_greville_cuadros_2_and_3():
    ours, cuadro = table("greville", CONNECTICUT), printed("greville-cuadro-2")
    assert at(ours, "ex", 0) == pytest.approx(59.7688, abs=1e-4)
    assert ours.lx[0] == pytest.approx(cuadro.lx, abs=2)
    assert ours.dx[0] == pytest.approx(cuadro.dx, abs=2)
    assert ours.person_years[0] == pytest.approx(cuadro.Lx, abs=300)
    assert sum_from(ours.person_years)[0] == pytest.approx(cuadro.Tx, abs=300)
    assert ours.ex[0] == pytest.approx(cuadro.ex, abs=0.015)
    assert ours.ex[0, :20] == pytest.approx(printed("greville-cuadro-3").ex_complete[:20], abs=0.07)


@pytest.mark.parametrize(
    ("q_formula", "slope", "q80"),
    [
        ("linear", None, 0.561171),
        ("constant-rate", None, 0.541612),
        ("reed-merrell", None, 0.552634),
        ("greville", None, 0.552642),
        ("greville-exponential", None, 0.551953),
        ("greville", "three-point", 0.551558),
        ("greville-exponential", "three-point", 0.550982),
        ("greville", "five-point", 0.551799),
        ("greville-exponential", "five-point", 0.551198),
    ],
)
def test_each_formula_for_q(q_formula, slope, q80):
    assert at(table("greville", CONNECTICUT, q_formula=q_formula, slope=slope), "qx", 80) == pytest.approx(
        q80, abs=1e-6
    )


def test_e0_by_the_exponential_formula():
    assert at(table("greville", CONNECTICUT, q_formula="greville-exponential"), "ex", 0) == pytest.approx(
        59.7675, abs=1e-4
    )


def test_person_years_from_the_survivors():
    cubic, parabola = (table("greville", CONNECTICUT, person_years=rule) for rule in ("cubic", "parabola"))
    assert at(cubic, "person_years", 5, 80, 95) == pytest.approx([458416.33, 60753.96, 627.08], abs=6)
    assert at(parabola, "person_years", 95) == at(cubic, "person_years", 95)
    assert at(parabola, "person_years", 80) == pytest.approx(5 / 12 * (8 * 17160 + 5 * 7677 - 28958), abs=6)


def test_impossible_person_years_fall_back_on_the_rate():
    ours = table("greville", with_rate(CONNECTICUT, 90, 0.69), person_years="cubic")
    assert "formula_fallback" in flags(ours)
    assert at(ours, "mx", 95) == pytest.approx(43 / 102)


@pytest.mark.parametrize(("ages", "k"), [(None, 0.0784), ("70..99", 0.0715)])
def test_k_from_the_data(ages, k):
    assert parameter(table("greville", CONNECTICUT, k="estimate", ages=ages), "k") == pytest.approx(k, abs=5e-5)


def test_each_row_keeps_its_own_k():
    rows = [with_rate(CONNECTICUT, 75, 0), with_rate(CONNECTICUT, 90, 0.8), with_rate(CONNECTICUT, 85, 0.3)]
    batch = Counts.of("male", CONNECTICUT.ages, [row.deaths[0] for row in rows], [row.exposure[0] for row in rows])
    found = {int(result.rows[0]): result for result in results("greville", batch, k="estimate")}
    assert "no usable k" in found[0].reason
    for row in (1, 2):
        assert parameter(found[row], "k") == parameter(table("greville", rows[row], k="estimate"), "k")


def test_the_table_closes_where_the_formula_stops_being_valid():
    linear = table("reed-merrell", CONNECTICUT, q_formula="linear")  # q(95-99) would be 1.026
    past_peak = table("greville", with_rate(CONNECTICUT, 95, 2))
    assert linear.ages[-1] == past_peak.ages[-1] == 95
    assert "closed_early" in flags(linear) & flags(past_peak)
    assert at(linear, "ex", 95) == pytest.approx(3 * 37 / 49)
    assert "too high for the formula" in reason("greville", with_rate(CONNECTICUT, 30, 2))


def test_unequal_groups_are_kept_and_very_wide_ones_refused():
    ages = (0, 1, 5, 15, 18, 25, 35, 45, 55, 65, 75, 85, 95)
    ours = table("greville", modern_counts(ages))
    assert ours.ages == ages
    assert at(ours, "ex", 0) == pytest.approx(at(table("direct", modern_counts()), "ex", 0), abs=0.1)
    assert "15-44 is wider" in reason("greville", modern_counts((0, 1, 5, 15, 45, 65)))


def test_a_group_without_deaths():
    ours = table("greville", with_rate(CONNECTICUT, 10, 0))
    assert at(ours, "qx", 10) == 0
    assert at(ours, "person_years", 10) == pytest.approx(5 * at(ours, "lx", 10))


@pytest.mark.parametrize(("scheme", "l82"), [("log-linear", 12439.0), ("monotone-cubic", 12945.1)])
def test_expansion_keeps_the_survivors(scheme, l82):
    grouped, yearly = table("greville", CONNECTICUT), table("greville", CONNECTICUT, expand=scheme)
    assert yearly.ages == tuple(range(101))
    assert at(yearly, "lx", *grouped.ages) == pytest.approx(grouped.lx[0])
    assert at(yearly, "lx", 82) == pytest.approx(l82, abs=1)
    assert np.array_equal(at(yearly, "ax", 0, 1, 100), at(grouped, "ax", 0, 1, 100))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("greville", {"k": "soon"}),
        ("greville", {"k": "nan"}),
        ("greville", {"k": -0.1}),
        ("greville", {"ages": "70..89"}),
        ("greville", {"q_formula": "linear", "slope": "five-point"}),
        ("reed-merrell", {"width": 7}),
    ],
)
def test_options_that_do_not_go_together(name, options):
    with pytest.raises(WrongCall):
        METHODS[name].settle(options)
