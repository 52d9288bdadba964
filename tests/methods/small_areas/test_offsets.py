import numpy as np
import pytest

from lifedb.methods.ax import tables_from_rates
from lifedb.methods.parts.totals import find_totals
from lifedb.methods.small_areas.offsets import (
    KNOTS,
    PUBLISHED_PENALTY,
    Model,
    basis,
    expectancy_gradients,
    fit_offsets,
    penalty_of,
)
from lifedb.methods.small_areas.prior import learn_prior
from lifedb.values.ages import regroup, widths
from lifedb.values.batches import Counts
from lifedb.values.errors import CannotCompute
from tests.methods.peer_examples import FIVE_YEARS_TO_85
from tests.support import peer


def areas():
    frame = peer("topals_areas_input")
    deaths, people = (frame[name].to_numpy().reshape(-1, len(FIVE_YEARS_TO_85)) for name in ("deaths", "population"))
    return Counts.of("male", FIVE_YEARS_TO_85, deaths, people)


def test_offsets_and_their_covariance_agree_with_schmertmann():
    years = tuple(range(100))
    for (place, form), expected in peer("topals_expected").groupby(["place", "ages"]):
        rows = peer("topals_input").query("place == @place")
        deaths, people = (rows[[name]].to_numpy(dtype=float).T for name in ("deaths", "population"))
        grouping = None
        if form == "grouped":
            deaths, people = (regroup(counts, years, FIVE_YEARS_TO_85)[:, :-1] for counts in (deaths, people))
            grouping = regroup(np.eye(100), years, FIVE_YEARS_TO_85).T[:-1] / widths(FIVE_YEARS_TO_85)[:, None]
        model = Model(rows["standard_log_m"].to_numpy(), basis(years), PUBLISHED_PENALTY, grouping)
        fit = fit_offsets(model, deaths, people)
        assert fit.alpha[0] == pytest.approx(expected["alpha"].to_numpy(), abs=1e-10), (place, form)
        assert fit.covariance[0] == pytest.approx(expected.filter(like="cov_").to_numpy(), abs=1e-9), (place, form)


def test_the_learned_prior_is_that_of_the_prototype():
    expected = peer("topals_areas_prior").groupby("kind")["value"]
    learned = learn_prior([areas()])
    assert np.log(learned.values["mx"]) == pytest.approx(expected.get_group("log_m").to_numpy(), abs=1e-10)
    assert learned.parameters["covariance"].ravel() == pytest.approx(expected.get_group("covariance"), abs=1e-10)
    model = Model(np.log(learned.values["mx"]), basis(learned.ages), penalty_of(learned.parameters["covariance"]))
    offsets = peer("topals_areas_expected").filter(like="alpha_").to_numpy()
    assert fit_offsets(model, areas().deaths, areas().exposure).alpha == pytest.approx(offsets, abs=1e-8)


def test_the_gradient_of_ex_is_that_of_small_changes():
    counts = areas().take(np.array([0]))
    model = Model(np.log(learn_prior([areas()]).values["mx"]), basis(counts.ages), PUBLISHED_PENALTY)

    def tables(alpha):
        return tables_from_rates(counts, counts.ages, model.rates(alpha[None, :]), "midpoint")

    by_change = np.array([(tables(nudge).ex - tables(-nudge).ex)[0] / 2e-5 for nudge in 1e-5 * np.eye(len(KNOTS))])
    assert expectancy_gradients(tables(np.zeros(7)), model.basis)[0] == pytest.approx(by_change.T, abs=1e-3)


def test_an_area_without_a_solution_does_not_disturb_the_others():
    counts = areas()
    model = Model(np.log(learn_prior([counts]).values["mx"]), basis(counts.ages), PUBLISHED_PENALTY)
    together = fit_offsets(model, counts.deaths, counts.exposure)
    alone = fit_offsets(model, counts.deaths[-1:], counts.exposure[-1:])
    assert together.converged.tolist() == (counts.deaths.sum(axis=1) > 0).tolist()
    assert together.alpha[-1] == pytest.approx(alone.alpha[0], abs=1e-13)


def with_sums(counts, layout):
    """`layout` has a list of areas for each row."""
    return [np.array([values[rows].sum(axis=0) for rows in layout]) for values in (counts.deaths, counts.exposure)]


EVERYONE = list(range(24))
EACH = [[row] for row in EVERYONE]


@pytest.mark.parametrize(
    "layout",
    [
        EACH,
        [*EACH[:9], EVERYONE, *EACH[9:]],
        [EVERYONE, EVERYONE[:10], *EACH[:10], EVERYONE[10:], *EACH[10:]],
        [*EACH, EVERYONE[:10], EVERYONE[10:], EVERYONE],
    ],
    ids=["no total", "a total in the middle", "regions above their districts", "regions at the end"],
)
def test_totals_are_told_from_their_parts(layout):
    assert find_totals(*with_sums(areas(), layout)).tolist() == [len(rows) > 1 for rows in layout]


def test_a_total_may_include_deaths_of_unknown_area():
    deaths, exposure = with_sums(areas(), [EVERYONE, *EACH])
    deaths[0] *= 1.01
    assert find_totals(deaths, exposure).tolist() == [True] + [False] * 24


@pytest.mark.parametrize("rows", [range(20, 24), range(5)], ids=["few areas", "few deaths"])
def test_too_little_to_learn_from_names_the_standard(rows):
    with pytest.raises(CannotCompute, match=r"at least 5 areas with 200 deaths.*--standard"):
        learn_prior([areas().take(np.array(rows))])
