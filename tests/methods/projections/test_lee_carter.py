import numpy as np
import pytest

from lifedb.methods.projections.lee_carter_fit import walk_forward
from lifedb.values.batches import Counts
from tests.methods.peer_examples import e0, flags, hmd_counts, project, run
from tests.support import peer, table_case

PERIODS, AHEAD = range(2000, 2020), range(2020, 2030)


def peers_counts():
    data = peer("lee_carter_input")
    deaths, exposure = (data[name].to_numpy().reshape(20, -1) for name in ("deaths", "population"))
    return Counts.of("male", tuple(data["age"].unique().tolist()), deaths, exposure)


def expected(quantity):
    return peer("lee_carter_expected").query("quantity == @quantity")["value"].to_numpy()


@pytest.mark.parametrize(("fit", "tolerance"), [("svd", 1e-10), ("poisson", 1e-7)])
def test_parameters_match_demography_and_stmomo(fit, tolerance):
    (tables,) = project(PERIODS, peers_counts(), AHEAD, fit=fit)
    for name in "abk":
        assert tables.parameters[name].values[0] == pytest.approx(expected(f"{fit}_{name}"), abs=tolerance)
    assert tables.parameters["k"].index == tuple(PERIODS)


def test_poisson_is_the_default_and_reaches_stmomos_deviance():
    (tables,) = project(PERIODS, peers_counts(), AHEAD)
    assert tables.parameters["deviance"][0] == pytest.approx(399.94, abs=0.005)


def test_the_second_stage_matches_demography():
    (tables,) = project(PERIODS, peers_counts(), AHEAD, fit="svd-deaths")
    assert tables.parameters["k"].values[0] == pytest.approx(expected("svd_k_matching_deaths"), abs=1e-5)


def test_the_forecast_from_the_fitted_rates_matches_demography():
    counts = peers_counts()
    (tables,) = project(PERIODS, counts, AHEAD, fit="svd", start="fitted")
    last = expected("svd_k")[-1]
    for name, quantity in (
        ("k_projected", "forecast_k_change"),
        ("k_lower", "forecast_k_change_lower95"),
        ("k_upper", "forecast_k_change_upper95"),
    ):
        assert tables.parameters[name] - last == pytest.approx(expected(quantity), abs=1e-10)
    assert tables.mx[-1] == pytest.approx(expected("forecast_m_2029"), rel=1e-10)


def test_the_start_is_scaled_to_the_deaths_of_the_last_three_periods():
    counts = peers_counts()
    (recent,), (fitted,) = (project(PERIODS, counts, AHEAD, start=start) for start in (None, "fitted"))
    rates = np.exp(expected("poisson_a") + np.outer(expected("poisson_k"), expected("poisson_b")))
    scale = (counts.deaths[-3:].sum(axis=0) + 1) / ((counts.exposure * rates)[-3:].sum(axis=0) + 1)
    assert recent.mx == pytest.approx(fitted.mx * scale, rel=1e-6)


def test_the_limits_follow_from_the_yearly_changes_of_the_observed_e0():
    (tables,) = project(PERIODS, peers_counts(), AHEAD)
    s, h = np.diff(e0(run("direct", peers_counts()))).std(ddof=1), np.arange(1, 11)
    margin = 1.96 * np.sqrt(s**2 * (h + h**2 / 19) + (0.07 * h) ** 2)
    assert tables.e0_limits - tables.ex[:, :1] == pytest.approx(np.column_stack([-margin, margin]), rel=1e-4)


def test_limits_cover_a_random_walk_seen_at_uneven_times():
    rng, times = np.random.default_rng(5), np.cumsum(np.tile([1, 5, 2], 10))
    scores = []
    for _ in range(1000):
        walk = np.cumsum(rng.normal(-1, 2, times[-1] + 21))
        k, error, _, _ = walk_forward(walk[times], times.astype(float), np.array([times[-1] + 20.0]))
        scores.append((walk[-1] - k[0]) / error[0])
    assert np.mean(np.abs(scores) < 1.96) == pytest.approx(0.94, abs=0.02)  # Student's t with 28 degrees


def test_another_closure_carries_the_limits_along():
    (own,), (closed,) = (project(PERIODS, peers_counts(), AHEAD, close=c) for c in (None, "calibrated"))
    assert not np.allclose(own.ex[:, 0], closed.ex[:, 0], rtol=0, atol=1e-3)
    assert closed.e0_limits - closed.ex[:, :1] == pytest.approx(own.e0_limits - own.ex[:, :1])


def test_periods_on_different_grids_meet_on_the_ages_they_share():
    counts = peers_counts()
    rows = [counts.take(np.array([i])) for i in range(20)]
    rows[0] = rows[0].regrouped(counts.ages[:-2])
    (tables,) = project(PERIODS, rows, AHEAD)
    assert tables.ages[-1] == 80
    assert "grids_differ" in flags(tables)


def test_years_that_are_not_in_the_future_and_short_histories_are_skipped():
    skipped, tables = project(PERIODS, peers_counts(), [2019, 2020, 2100])
    assert (skipped.rows.tolist(), tables.rows.tolist()) == ([0], [1, 2])
    assert "after 2019" in skipped.reason
    assert ["outside_method_range" in flags(tables, row) for row in (0, 1)] == [False, True]
    (short,) = project([2000, 2001], peers_counts().take(np.arange(2)), AHEAD)
    assert "3 periods" in short.reason


@pytest.mark.parametrize(("first", "regrouped"), [(1960, False), (1990, True)])
def test_luxembourg_with_its_ages_without_deaths(first, regrouped):
    history = hmd_counts("LUX", "female", first, 2009)
    (tables,) = project(*history, range(2010, 2020))
    assert ("regrouped" in flags(tables)) == regrouped
    assert tables.ex[:, 0] == pytest.approx(e0(run("direct", hmd_counts("LUX", "female", 2010, 2019)[1])), abs=1)
    assert "--fit poisson" in project(*history, [2010], fit="svd")[0].reason


def test_the_limits_do_not_collapse_on_a_flat_trend(db):
    db.load(table_case("c01-flat-trend"))
    db.project("lee-carter", years=[2030])
    ((lower, e0_2030, upper),) = db.rows("SELECT e0_lower, e0, e0_upper FROM summaries WHERE is_projected")
    assert upper - e0_2030 == pytest.approx(e0_2030 - lower)
    assert 2 < upper - e0_2030 < 8


def test_a_missing_cell_is_interpolated_and_flagged(db):
    frame = table_case("c11-one-missing-cell")
    db.load(frame)
    db.load(frame.assign(place="filled", deaths=frame.deaths.fillna(frame.query("age == 10").deaths.mean())))
    db.project("lee-carter", years=[2030])
    gappy, filled = db.summaries("lee-carter").sort_values("place").itertuples()
    assert gappy.e0 == pytest.approx(filled.e0, abs=0.01)
    assert ["gaps_in_history" in table.flags for table in (gappy, filled)] == [True, False]


def test_an_age_that_is_mostly_missing_is_not_made_up():
    counts = peers_counts()
    counts.deaths[5:, 3] = np.nan
    (skipped,) = project(PERIODS, counts, AHEAD)
    assert "too many counts are missing, such as at age 10-14 in 2005" in skipped.reason


@pytest.mark.parametrize(("crisis", "warns"), [([], False), ([19], True), ([18, 19], True), ([10], False)])
def test_a_history_that_ends_in_a_crisis_is_warned_of(crisis, warns):
    counts = peers_counts()
    counts.deaths[crisis] *= 1.2
    (tables,) = project(PERIODS, counts, AHEAD)
    assert ("crisis_at_start" in flags(tables)) == warns


def test_rates_that_rise_at_many_ages_are_warned_of():
    counts = peers_counts()
    (falling,), (rising,) = (project(PERIODS, c, AHEAD) for c in (counts, counts.take(np.arange(19, -1, -1))))
    assert ["rising_rates" in flags(tables) for tables in (falling, rising)] == [False, True]
