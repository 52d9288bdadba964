"""The classic methods on data that their authors never saw."""

import numpy as np
import pytest

from lifedb.methods.registry import METHODS
from lifedb.values.batches import Counts, Skipped
from lifedb.values.flags import Flag
from tests.methods.paper_examples import modern_counts, option_rows, results, standard
from tests.methods.peer_examples import hmd_counts

SPLIT = option_rows("buenos-aires-splits")
GENERAL, MEXICO = standard("brass-general"), standard("mexico-1980")
GRIDS = [
    range(111),
    range(86),
    (0, 1, *range(5, 111, 5)),
    (0, 1, 2, *range(5, 86, 5)),
    range(0, 91, 5),
    range(0, 81, 10),
    (0, 1, 5, 15, 18, 25, 45, 65, 75, 100),
    range(20, 111),
    range(65, 101, 5),
    range(100, 111),
    (0, 1),
    (0, 1, 5),
    (0,),
    (85,),
]


def random_counts(random, ages, rows):
    """From a handful of people to millions, from very low to dreadful mortality, with gaps and spikes."""
    base = modern_counts()
    exposure = base.exposure * 10 ** random.uniform(-5, 1.5, (rows, 1))
    rates = base.mx * 10 ** random.uniform(-0.5, 1.3, (rows, 1)) + 10 ** random.uniform(-5, -1.5, (rows, 1))
    rates *= np.exp(random.normal(size=rates.shape) * random.choice([0, 0.1, 1.5], (rows, 1)))
    deaths = random.poisson(exposure * rates).astype(float)
    exposure = np.where(random.random((rows, 1)) < 0.5, exposure.round(), exposure)
    return Counts.of("male", base.ages, deaths, exposure).regrouped(tuple(ages))


def outcomes(name, counts, **options):
    """The method's results, with the ordinary tables as its source if it starts from tables."""
    if METHODS[name].needs != "table":
        return results(name, counts, **options)
    sources = results("direct", counts)
    return [r for s in sources for r in ([s] if isinstance(s, Skipped) else results(name, s, **options))]


@pytest.mark.parametrize(
    ("name", "rows", "fewest", "options"),
    [
        ("reed-merrell", 30, 340, {}),
        ("reed-merrell", 30, 105, {"as_published": True}),
        ("reed-merrell", 30, 100, {"as_published": True, "width": 10, "q_formula": "linear"}),
        ("greville", 30, 340, {}),
        ("greville", 30, 130, {"k": "estimate", "slope": "five-point", "person_years": "cubic"}),
        (
            "greville",
            30,
            280,
            {"q_formula": "greville-exponential", "slope": "three-point", "expand": "monotone-cubic"},
        ),
        ("crude", 30, 170, {}),
        ("six-conditions", 10, 32, {}),
        ("brass", 20, 110, {"standard": GENERAL}),
        ("brass", 20, 110, {"standard": MEXICO, "fit": "least-squares", "ax": "un"}),
        ("single-years", 30, 160, {}),
        ("makeham", 6, 39, {}),
        ("makeham", 3, 20, {"fit": "likelihood", "ages": "0..110"}),
        ("lazarus", 10, 5, {"ages": "5..65"}),
        ("gram-charlier", 2, 10, {}),
        ("gram-charlier", 10, 1, {"split": SPLIT}),
        ("poisson-charlier", 1, 4, {}),
        ("poisson-charlier", 10, 1, {"split": SPLIT}),
    ],
)
def test_any_counts_give_a_valid_table_or_a_reason(name, rows, fewest, options):
    """`fewest` is the number of tables that must come of `rows` populations on each grid."""
    random = np.random.default_rng(3)
    made = 0
    for ages in GRIDS:
        found = outcomes(name, random_counts(random, ages, rows), **options)
        assert sorted(row for result in found for row in result.rows) == list(range(rows))
        for result in found:
            if isinstance(result, Skipped):
                assert "the method gave no table" not in result.reason
                assert "nan" not in result.reason.split()
                continue
            made += len(result)
            assert (np.diff(result.lx) <= 0).all()
            assert result.dx.sum(axis=1) == pytest.approx(1e5)
            assert np.isfinite(result.ex).all()
            assert all(np.isfinite(getattr(p, "values", p)).all() for p in result.parameters.values())
    assert made >= fewest


@pytest.mark.parametrize("code", ["LUX", "CHL", "JPN"])
@pytest.mark.parametrize(
    ("name", "every", "options", "years"),
    [
        ("reed-merrell", 1, {}, 0.15),
        ("greville", 1, {}, 0.15),
        ("single-years", 1, {}, 0.15),
        ("brass", 1, {"standard": GENERAL}, 1),
        ("brass", 1, {"standard": MEXICO}, 1),
        ("makeham", 1, {}, 1),
        ("gram-charlier", 12, {}, 0.3),
    ],
)
def test_real_populations_are_completed_and_never_wrong_in_silence(code, name, every, options, years):
    _years, counts = hmd_counts(code, "female")
    counts = counts.take(counts.rows % every == 0)
    usual = {row: e0 for t in results("direct", counts) for row, e0 in zip(t.rows, t.ex[:, 0], strict=True)}
    for result in outcomes(name, counts, **options):
        assert not isinstance(result, Skipped), result.reason
        trusted = result.take(~result.has_flag(Flag.POOR_FIT))
        assert trusted.ex[:, 0] == pytest.approx([usual[row] for row in trusted.rows], abs=years)
