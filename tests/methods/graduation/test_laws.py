import numpy as np
import pytest

from lifedb.methods.graduation import law_curves
from lifedb.methods.parts.goodness import deviance_terms
from lifedb.values.batches import Counts
from tests.methods.peer_examples import FIVE_YEARS_TO_85, by_row, e0, flags, hmd_counts, peer_males, reason, run, table
from tests.support import peer


def peers_curve(law):
    fitted = peer("laws_fitted").query("law == @law")
    return fitted["age"].to_numpy(), fitted["fitted"].to_numpy()


def one_year_q(mx):
    return mx / (1 + mx / 2)


@pytest.mark.parametrize(
    ("name", "law", "origin"),
    [("kannisto", law_curves.KANNISTO, 79), ("siler", law_curves.SILER, 0), ("HP", law_curves.HELIGMAN_POLLARD, 0)],
)
def test_curves_at_the_parameters_of_mortalitylaws(name, law, origin):
    ages, expected = peers_curve(name)
    rates = law.rates(ages - origin, *peer("laws_parameters").query("law == @name")["value"])
    assert (one_year_q(rates) if name == "HP" else rates) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("law", "ages", "deviance"), [("kannisto", "80..105", 29.700), ("siler", None, 349.113)])
def test_poisson_fits_match_mortalitylaws(law, ages, deviance):
    fitted_ages, expected = peers_curve(law)
    tables = table(law, peer_males(), ages=ages)
    assert tables.mx[0, fitted_ages] == pytest.approx(expected, rel=2e-3)
    assert tables.parameters["deviance"][0] == pytest.approx(deviance, abs=5e-4)


def test_heligman_pollard_matches_mortalitylaws():
    ages, expected = peers_curve("HP")
    qx = one_year_q(table("heligman-pollard", peer_males()).mx[0, ages])
    assert qx == pytest.approx(expected, rel=2e-3)
    assert np.sum(np.log(qx / one_year_q(peer_males().mx[0, ages])) ** 2) == pytest.approx(0.5011, abs=5e-5)


def test_heligman_pollard_by_poisson_has_the_lower_deviance():
    fits = [table("heligman-pollard", peer_males(), fit=fit) for fit in ("poisson", "least-squares")]
    assert fits[0].parameters["deviance"] < fits[1].parameters["deviance"]


def test_heligman_pollard_turns_to_poisson_when_an_age_has_no_deaths():
    counts = peer_males()
    counts = Counts.of("male", counts.ages, counts.deaths * (np.arange(111) != 9), counts.exposure)
    fallen_back, poisson = table("heligman-pollard", counts), table("heligman-pollard", counts, fit="poisson")
    assert np.array_equal(fallen_back.qx, poisson.qx)
    assert flags(fallen_back) - flags(poisson) == {"formula_fallback"}


def test_gompertz_solves_the_likelihood_equations_and_keeps_other_ages():
    counts = peer_males()
    tables = table("gompertz", counts, ages="50..80")
    ages, found = np.arange(50, 81), {name: values[0] for name, values in tables.parameters.items()}
    expected = counts.exposure[0, ages] * found["A"] * np.exp(found["B"] * (ages - found["origin"]))
    for weights in (np.ones(31), ages):
        assert expected @ weights == pytest.approx(counts.deaths[0, ages] @ weights, rel=1e-6)
    assert np.delete(tables.mx[0], ages) == pytest.approx(np.delete(counts.mx[0], ages))
    assert found["aic"] == pytest.approx(deviance_terms(counts.deaths[0, ages], expected).sum() + 2 * (2 + 80))


def test_grouped_ages_give_back_the_law_of_a_stationary_population():
    true = {"A": 0.02, "B": 1.2, "C": 0.0005, "D": 0.00004, "E": 0.098}
    rates = law_curves.SILER.rates(np.arange(111), *true.values())
    exposure = table("direct", Counts.of("male", tuple(range(111)), rates, np.ones(111))).person_years
    counts = Counts.of("male", tuple(range(111)), exposure * rates, exposure).regrouped(FIVE_YEARS_TO_85)
    found = table("siler", counts).parameters
    assert {name: found[name][0] for name in true} == pytest.approx(true, rel=2e-3)


def test_a_row_gets_the_same_table_in_any_batch():
    counts = peer_males()
    deaths = np.random.default_rng(1).poisson(counts.deaths + 5, (4, 111))
    batch = Counts.of("male", counts.ages, deaths, np.repeat(counts.exposure, 4, axis=0))
    alone = [table("kannisto", batch.take(np.array([row]))).qx[0] for row in range(4)]
    assert by_row(run("kannisto", batch), lambda tables: tables.qx) == pytest.approx(np.array(alone), rel=1e-12)


def test_a_law_that_misses_the_data_is_flagged():
    assert "poor_fit" in flags(table("gompertz", peer_males(), ages="0..60"))
    assert "poor_fit" not in flags(table("gompertz", peer_males()))


def test_reasons_for_skipping():
    counts = peer_males()
    assert "3 age groups from 80 to 110, and the data have 1" in reason("kannisto", counts.regrouped(FIVE_YEARS_TO_85))
    assert "from infancy to old age" in reason("siler", counts.regrouped(tuple(range(20, 111))))
    assert "25 deaths" in reason("siler", Counts.of("male", counts.ages, counts.deaths / 1e4, counts.exposure))


@pytest.mark.parametrize("method", ["gompertz", "kannisto", "siler", "heligman-pollard", "whittaker", "pclm"])
@pytest.mark.parametrize("code", ["LUX", "CHL", "JPN"])
def test_graduation_hardly_moves_e0_of_real_populations(method, code):
    _, counts = hmd_counts(code, "female", 2017, 2020)
    assert e0(run(method, counts)) == pytest.approx(e0(run("direct", counts)), abs=0.25)
