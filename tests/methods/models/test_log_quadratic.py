import numpy as np
import pytest

from lifedb.methods.models.log_quadratic import AGES
from lifedb.methods.registry import METHODS
from lifedb.values.batches import Batch
from lifedb.values.errors import WrongCall
from tests.methods.peer_examples import flags, reason, table
from tests.support import peer

CASES = peer("logquad_expected").to_dict("records")


def one(sex):
    return Batch(sex=sex, rows=np.array([0]), flags=np.array([0]))


def given(case):
    return {name: case[name] for name in case["given"].split("+")}


def test_the_authors_tables():
    for case in CASES:
        made = table("log-quadratic", one(case["sex"]), ax="authors", **given(case))
        # The file has 12 digits, of its inputs too.
        assert made.mx[0] == pytest.approx([case[f"m{age}"] for age in AGES], rel=1e-11, abs=0)
        assert made.parameters["k"][0] == pytest.approx(case["k"], abs=1e-11)
        assert made.ex[0, 0] == pytest.approx(case["e0"], abs=1e-10)


def test_the_usual_ax_stays_close_to_the_authors_and_gives_the_figures_back():
    for case in CASES:
        made = table("log-quadratic", one(case["sex"]), **given(case))
        lx = dict(zip(AGES, made.lx[0], strict=True))
        own = {"q5": 1 - lx[5] / lx[0], "q15_60": 1 - lx[60] / lx[15], "e0": made.ex[0, 0]}
        assert {name: own[name] for name in given(case)} == pytest.approx(given(case), rel=1e-11)
        assert own["e0"] == pytest.approx(case["e0"], abs=0.11)
        assert own["q5"] == pytest.approx(case["q5"], rel=0.035)
        assert made.parameters["k"][0] == pytest.approx(case["k"], abs=0.007)


@pytest.mark.parametrize(
    ("figures", "is_outside"),
    [({"q5": 0.05}, False), ({"q5": 0.5}, True), ({"q5": 0.0015}, True), ({"q5": 0.05, "q15_60": 0.45}, True)],
)
def test_figures_unlike_those_of_the_fitted_tables_are_flagged(figures, is_outside):
    assert ("outside_method_range" in flags(table("log-quadratic", one("female"), **figures))) == is_outside


def test_a_figure_that_the_model_cannot_reach_is_skipped_with_its_range():
    assert "e0 runs from 8.8" in reason("log-quadratic", one("male"), e0=90)
    assert "not 0.98" in reason("log-quadratic", one("female"), q5=0.01, q15_60=0.98)


@pytest.mark.parametrize("figures", [{}, {"q15_60": 0.2}, {"q5": 0.05, "e0": 60}, {"e0": 60, "q15_60": 0.2}])
def test_other_combinations_are_refused(figures):
    with pytest.raises(WrongCall, match="--q5"):
        METHODS["log-quadratic"].settle(figures)
