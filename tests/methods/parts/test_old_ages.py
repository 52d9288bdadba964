import numpy as np
import pytest

from lifedb.methods.parts.calibration import CALIBRATIONS
from lifedb.methods.parts.old_ages import close_calibrated, close_kannisto
from lifedb.values.batches import Counts
from tests.methods.peer_examples import FIVE_YEARS_TO_85, e0, flags, hmd_column, hmd_counts, peer_males, run, table
from tests.support import peer

# The figures of docs/methods/closing.md: mean absolute error of e0 under 1/M, kannisto and calibrated.
ERRORS = {
    65: (3.66, 1.96, 0.19),
    70: (2.10, 1.63, 0.15),
    75: (1.09, 1.23, 0.12),
    80: (0.50, 0.79, 0.09),
    85: (0.20, 0.34, 0.06),
    90: (0.09, 0.11, 0.06),
}


def e0_error(codes, open_age, close):
    errors = []
    for code in codes:
        for sex in ("female", "male"):
            years, counts = hmd_counts(code, sex, 1990)
            cut = run("direct", counts, abridge=True, open_age=open_age, close=close)
            errors.extend(e0(cut) - hmd_column(code, sex, years, "ex")[:, 0])
    return np.abs(errors).mean()


@pytest.mark.parametrize("open_age", ERRORS)
def test_errors_when_luxembourg_and_chile_are_cut_short(open_age):
    found = [e0_error(("LUX", "CHL"), open_age, close) for close in ("inverse-rate", "kannisto", "calibrated")]
    assert found == pytest.approx(ERRORS[open_age], abs=0.005)


def test_calibrated_follows_its_formula_on_a_finer_and_longer_grid_of_counts():
    counts = peer_males()
    deaths, exposure = counts.deaths[0], counts.exposure[0]
    above, before = deaths[75:].sum() / exposure[75:].sum(), deaths[70:75].sum() / exposure[70:75].sum()
    textbook = table("direct", counts, abridge=True, open_age=75)
    for behind in (counts, None):
        (closed,) = close_calibrated(textbook, behind)
        assert closed.ex[0, -1] == pytest.approx(np.exp(0.5253) * above**-0.5043 * before**-0.1631)
        assert np.array_equal(closed.qx, textbook.qx)
        assert {"early_open_group", "biased_open_group"} <= flags(textbook) - flags(closed)


def test_every_calibration_gives_the_life_expectancy_of_real_open_groups():
    cases = peer("hmd_open_groups")
    assert set(zip(cases.open_age, cases.width, strict=True)) == set(CALIBRATIONS)
    for case in cases.itertuples():
        ages = (case.open_age - case.width, case.open_age)
        counts = Counts.of("female", ages, (1e5 * case.rate_before, 1e5 * case.open_rate), (1e5, 1e5))
        closed = table("direct", counts, close="calibrated")
        assert closed.ex[0, -1] == pytest.approx(case.open_ex, rel=0.005), case
        assert "outside_method_range" not in flags(closed)


def test_the_interval_follows_the_new_open_group():
    closed = table("direct", peer_males(), open_age=75, close="calibrated")
    assert closed.ex_se[0, -1] == pytest.approx(closed.ex[0, -1] / np.sqrt(peer_males().deaths[0, 75:].sum()))


@pytest.mark.parametrize(
    ("ages", "deaths"), [((0, 70, 75), (50, 9, 90)), ((0, 60, 75), (50, 20, 90)), ((0, 72, 77), (50, 20, 90))]
)
def test_calibrated_keeps_the_textbook_rule_where_it_does_not_hold(ages, deaths):
    closed = table("direct", Counts.of("male", ages, deaths, (9000, 500, 900)), close="calibrated")
    assert closed.ex[0, -1] == pytest.approx(10)
    assert "close_not_applied" in flags(closed)


def test_calibrated_flags_a_rate_it_was_not_fitted_to():
    closed = table("direct", Counts.of("male", (0, 70, 75), (50, 20, 300), (9000, 500, 900)), close="calibrated")
    assert "outside_method_range" in flags(closed)


def kannisto_population():
    rates = 1 / (1 + np.exp(-0.11 * (np.arange(111) + 0.5 - 100)))
    return Counts.of("female", tuple(range(111)), 1e5 * rates, np.full(111, 1e5))


def test_kannisto_recovers_the_ages_that_were_cut_off():
    counts = kannisto_population()
    closed = table("direct", counts, open_age=80, close="kannisto", extend_to=110)
    assert closed.ages == counts.ages
    assert closed.mx[0, 80:110] == pytest.approx(counts.mx[0, 80:110])
    assert "extrapolated_old_ages" in flags(closed)
    assert "early_open_group" not in flags(closed)


def test_extension_keeps_the_width_the_e0_and_what_was_fitted():
    graduated = table("siler", peer_males().regrouped(FIVE_YEARS_TO_85))
    (short,), (long,) = (close_kannisto(graduated, None, age) for age in (None, 102))
    assert long.ages == (*FIVE_YEARS_TO_85, 90, 95, 100, 102)
    assert long.ex[0, :19] == pytest.approx(short.ex[0])
    assert long.fit is graduated.fit
    assert long.parameters["aic"] == graduated.parameters["aic"]


def test_extrapolated_ages_have_no_interval():
    closed = table("direct", peer_males(), abridge=True, open_age=85, close="kannisto", extend_to=100)
    assert np.isnan(closed.ex_se[0]).tolist() == [age > 85 for age in closed.ages]


def test_kannisto_leaves_alone_a_row_whose_rates_do_not_rise():
    good = kannisto_population()
    counts = Counts.of("female", good.ages, [np.full(111, 2000), good.deaths[0]], np.full((2, 111), 1e5))
    flat, rising = run("direct", counts, open_age=80, close="kannisto", extend_to=100)
    assert (flat.rows[0], flat.ages[-1], rising.ages[-1]) == (0, 80, 100)
    assert "close_not_applied" in flags(flat)
