import numpy as np
import pytest

from lifedb.methods.parts.smoother import differences, whittaker
from lifedb.values.batches import Counts
from lifedb.values.errors import CannotCompute
from tests.methods.peer_examples import peer_males, reason, table
from tests.support import peer


@pytest.mark.parametrize(
    ("column", "options"),
    [
        ("log_m_order2", {"fit": "least-squares", "smoothing": 1e4}),
        ("log_m_order3", {"fit": "least-squares", "smoothing": 1e5, "order": 3}),
        ("log_m_poisson", {"smoothing": 1e4}),
    ],
)
def test_matches_the_r_package_wh(column, options):
    rates = table("whittaker", peer_males(), ages="30..95", **options).mx[0, 30:96]
    assert np.log(rates) == pytest.approx(peer("whittaker")[column].to_numpy(), abs=1e-9)


def test_the_plain_smoother_matches_wh():
    data = peer("whittaker")
    deaths = data["deaths"].to_numpy(float)
    smoothed = whittaker(np.log(deaths / data["population"].to_numpy()), deaths, 1e4, 2)
    assert smoothed == pytest.approx(data["log_m_order2"].to_numpy(), abs=1e-9)


def test_points_without_weight_are_interpolated():
    assert whittaker(np.array([1, np.nan, 3, 4]), np.array([1.0, 0, 1, 1]), 5, 2) == pytest.approx([1, 2, 3, 4])
    with pytest.raises(CannotCompute, match="2 ages"):
        whittaker(np.ones(4), np.array([1.0, 0, 0, 0]), 5, 2)


def test_differences_allow_for_uneven_groups():
    middles = np.array([0.5, 3, 7.5, 12.5, 17.5, 25])
    assert differences(middles, 2) @ (3 * middles + 1) == pytest.approx(0, abs=1e-12)
    assert differences(middles, 2) @ middles**2 == pytest.approx(2 * 5**2)


def noisy(rates, people):
    deaths = np.random.default_rng(3).poisson(rates * people)
    return Counts.of("male", tuple(range(len(rates))), deaths, np.full(len(rates), people))


@pytest.mark.parametrize("fit", ["poisson", "least-squares"])
def test_the_chosen_smoothing_is_nearer_the_truth_than_much_more_or_less(fit):
    ages = np.arange(91)
    truth = np.exp(-7 + 0.05 * ages + 0.4 * np.sin(ages / 6))
    counts = noisy(truth, 3e4)

    def error(tables):
        return np.mean(np.log(tables.mx[0, 1:90] / truth[1:90]) ** 2)

    chosen = table("whittaker", counts, fit=fit)
    for factor in (0.02, 50):
        other = table("whittaker", counts, fit=fit, smoothing=chosen.parameters["smoothing"][0] * factor)
        assert error(chosen) < error(other)


def test_the_poisson_form_fills_ages_without_deaths_and_keeps_the_total():
    counts = noisy(np.exp(-9 + 0.09 * np.arange(91)), 500)
    rates = table("whittaker", counts).mx[0, 1:90]
    assert (rates > 0).all()
    assert 500 * rates.sum() == pytest.approx(counts.deaths[0, 1:90].sum())
    assert "--fit poisson" in reason("whittaker", counts, fit="least-squares")


def test_endless_smoothing_is_gompertz():
    stiff = table("whittaker", peer_males(), ages="40..90", smoothing=1e12)
    line = table("gompertz", peer_males(), ages="40..90")
    assert stiff.mx == pytest.approx(line.mx, rel=1e-4)
    assert stiff.parameters["aic"] == pytest.approx(line.parameters["aic"], abs=0.01)
