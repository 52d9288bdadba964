"""The bare formulas of Reed and Merrell and of Greville."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from lifedb.methods.abridged import person_years
from lifedb.methods.parts import conversions
from lifedb.methods.parts.interpolation import log_linear_survivors, monotone_cubic_survivors
from lifedb.values.ages import widths
from tests.methods.paper_examples import counts_of, printed, start_ages

CONNECTICUT = counts_of("connecticut-1930", years=3)
CUADRO_2 = printed("greville-cuadro-2")
AGES = start_ages(CUADRO_2.age)
LX = dict(zip(AGES, CUADRO_2.lx.astype(float), strict=True))


def test_reed_and_merrells_six_tables():
    cells = printed("reed-merrell-tables")
    own = {
        "I": conversions.reed_merrell_q0,
        "II": conversions.reed_merrell_q1,
        "IV": conversions.reed_merrell_q1_4,
    }
    ours = [own[c.table](c.m) if c.table in own else conversions.reed_merrell_q(c.m, c.n) for c in cells.itertuples()]
    assert len(cells) == 1166
    assert np.array(ours) == pytest.approx(cells.q, abs=1e-6)


def test_cuadro_1():
    cuadro, mx = printed("greville-cuadro-1"), CONNECTICUT.mx[0]
    assert mx == pytest.approx(cuadro.m, abs=1e-6)
    qx = conversions.greville_q(mx[:-1], widths(CONNECTICUT.ages), 0.09 * mx[:-1])
    assert qx == pytest.approx(cuadro.q[:-1], abs=1e-5)


def test_cuadro_2_is_reproduced_exactly_with_grevilles_rounding():
    mx = CONNECTICUT.mx[0].round(6)
    qx = [
        0.06207,
        0.00754,
        *conversions.greville_q(mx[:-1], widths(CONNECTICUT.ages), 0.09 * mx[:-1]).round(5),
        1,
    ]
    lx, dx = [100000], []
    for q in qx:
        dx.append(round(lx[-1] * q))
        lx.append(lx[-1] - dx[-1])
    young = person_years.years_from_share_lost(np.array(lx[:2]), np.array(dx[:2]), np.array([0.80, 0.59]))
    years = np.append(young, person_years.years_from_rate(np.array(dx[2:]), mx)).round()
    assert (lx[:-1], dx, list(years)) == (list(CUADRO_2.lx), list(CUADRO_2.dx), list(CUADRO_2.Lx))
    assert list(years[::-1].cumsum()[::-1]) == list(CUADRO_2.Tx)
    assert years.sum() == 5976828


def test_cuadro_4():
    cuadro = printed("greville-cuadro-4")
    k = conversions.k_from_ratio(cuadro.c5.to_numpy(), 5)
    assert k == pytest.approx(cuadro.k, abs=5e-5)
    assert k / 12 == pytest.approx(cuadro.a, abs=5e-5)


def test_greville_at_k_0096_is_reed_merrell():
    assert conversions.greville_exponential_q(0.2, 5, 0.096 * 0.2) == pytest.approx(conversions.reed_merrell_q(0.2, 5))


def test_grevilles_formula_falls_past_its_peak():
    peak = conversions.greville_peak(5)
    qx = [conversions.greville_q(m, 5, 0.09 * m) for m in (peak - 0.01, peak, peak + 0.01, 2)]
    assert qx[0] < qx[1] > qx[2]
    assert (qx[1], qx[3]) == pytest.approx((0.9617, 0.7164), abs=1e-4)


@pytest.mark.parametrize(("slope", "degree"), [(conversions.three_point_slope, 2), (conversions.five_point_slope, 4)])
def test_slopes_are_exact_for_polynomials_and_need_equal_neighbours(slope, degree):
    curve, x = Polynomial(np.arange(1.0, degree + 2)), np.arange(0, 35, 5)
    found = slope(curve(x), np.array([4.0, 5, 5, 5, 5, 5, 5]))
    known = slice(1 + degree // 2, -degree // 2)
    assert found[known] == pytest.approx(curve.deriv()(x)[known])
    assert np.isnan(found).sum() == degree + 1


def test_polynomial_person_years_on_cuadro_2():
    assert person_years.equal_cubic_years(LX[75], LX[80], LX[85], LX[90], 5) == pytest.approx(60753.96, abs=0.01)
    assert person_years.cubic_years(LX[75], LX[80], LX[85], LX[90], 5, 5, 5) == pytest.approx(60753.96, abs=0.01)
    assert person_years.cubic_years(LX[2], LX[5], LX[10], LX[15], 3, 5, 5) == pytest.approx(458416.33, abs=0.01)
    assert person_years.parabola_years(LX[90], LX[95], LX[100], 5, 5) == pytest.approx(627.08, abs=0.01)


def test_equation_17_on_the_printed_figures():
    given = dict(printed("reed-merrell-connecticut").to_numpy())
    lx = np.array([given["l5"], given["l10"], given["l15"], given["sum_l15_onward"] - given["l15"]])
    assert person_years.five_year_total(lx)[0] == pytest.approx(5048960.2, abs=1)


def test_the_totals_suppose_that_survivors_run_out():
    to_85 = np.array([LX[age] for age in range(5, 90, 5)])
    assert person_years.five_year_total(to_85)[-1] / LX[85] == pytest.approx(2.03, abs=0.01)
    assert person_years.ten_year_total(np.array([LX[85], LX[95]]))[-1] / LX[95] == pytest.approx(25 / 6)


def test_interpolation_to_age_82():
    lx = np.array(list(LX.values()))
    assert log_linear_survivors(AGES, lx)[82] == pytest.approx(12439.0, abs=0.1)
    assert monotone_cubic_survivors(AGES, lx)[82] == pytest.approx(12945.1, abs=0.1)


def test_the_monotone_cubic_does_not_rise_in_childhood():
    ages = tuple(age for age in AGES if age != 2)
    assert (np.diff(monotone_cubic_survivors(ages, np.array([LX[age] for age in ages]))) < 0).all()
