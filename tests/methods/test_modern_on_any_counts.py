"""Whatever the counts, each population gets a sound table or a reason, and no doubt goes unflagged."""

import numpy as np
import pytest

from lifedb.values.batches import Counts, Skipped
from lifedb.values.life_tables import RADIX
from tests.methods.peer_examples import FIVE_YEARS_TO_85, flags, project, run

GRIDS = (
    tuple(range(111)),
    tuple(range(86)),
    tuple(range(65, 106)),
    FIVE_YEARS_TO_85,
    FIVE_YEARS_TO_85[:14],
    tuple(range(0, 80, 5)),
    tuple(range(20, 105, 5)),
    (0, 1, *range(5, 90, 10)),
    (0, 1, 2, 3, 4, *range(5, 100, 5), 140),
    (0, 15, 45, 65),
    (0, 5),
    (0,),
    (85,),
)
CLOSURES = ({}, {}, {"close": "calibrated"}, {"close": "kannisto", "extend_to": 110})
METHODS = {
    "gompertz": ({}, {"ages": "0..150"}),
    "kannisto": ({}, {"ages": "60..150"}),
    "siler": ({}, {"ages": "0..150"}),
    "heligman-pollard": ({}, {"fit": "poisson"}),
    "whittaker": (
        {},
        {"order": 3},
        {"order": 1, "smoothing": 1e-3},
        {"fit": "least-squares"},
        {"smoothing": 1e12},
    ),
    "pclm": ({}, {"populations": "pclm"}, {"smoothing": 1e-3}),
    "split-infants": ({},),
    "direct": ({},),
}
SEEDS = range(3 * len(GRIDS))
# Many of the 39 trials have too few people or ages for a method. These are the tables that the others must give.
FEWEST_TABLES = {
    "gompertz": 22,
    "kannisto": 11,
    "siler": 17,
    "heligman-pollard": 17,
    "whittaker": 20,
    "pclm": 17,
    "split-infants": 7,
    "direct": 34,
}


def invented_counts(rng, grid, rows):
    """Populations from a hamlet to a continent, and whether their deaths follow a human pattern."""
    ages = np.arange(151)
    level = rng.uniform(0.4, 4)
    rates = np.minimum(level**2 * 0.01 * np.exp(-1.5 * ages) + level * (3e-4 + 2e-5 * np.exp(0.1 * ages)), 0.8)
    people = 10 ** rng.uniform(0, 7) * np.exp(-np.cumsum(rates) - rng.uniform(0, 0.02) * ages)
    exposure = rng.poisson(people, (rows, 151))
    is_human = rng.random() < 0.75
    if not is_human:
        rates = 10 ** rng.uniform(-5, 0.5, 151) * (rng.random(151) < rng.random())
    deaths = rng.poisson(exposure * rates * 0.98 ** np.arange(rows)[:, None])
    return Counts.of(rng.choice(["female", "male", "both"]), tuple(range(151)), deaths, exposure).regrouped(
        grid
    ), is_human


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def sound_tables(results, rows):
    assert sorted(np.concatenate([result.rows for result in results])) == list(rows)
    for result in results:
        if isinstance(result, Skipped):
            assert result.reason[0].islower()
            assert not result.reason.startswith("the method gave no"), "a row was lost"
            continue
        assert result.dx.sum(axis=1) == pytest.approx(RADIX)
        assert result.ex_se is None or result.ex_se.shape == result.qx.shape
        assert all(np.isfinite(getattr(found, "values", found)).all() for found in result.parameters.values())
        yield result


@pytest.mark.parametrize("method", METHODS)
def test_methods_on_counts(method):
    made = 0
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        counts, is_human = invented_counts(rng, GRIDS[seed % len(GRIDS)], 1)
        closure = pick(rng, CLOSURES)
        for tables in sound_tables(run(method, counts, **pick(rng, METHODS[method]), **closure), [0]):
            made += 1
            if is_human and not flags(tables):
                assert tables.ex[0, 0] == pytest.approx(run("direct", counts, **closure)[0].ex[0, 0], abs=1.5)
    assert made >= FEWEST_TABLES[method]


def test_the_un_patterns_on_any_table():
    made = 0
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        counts, _ = invented_counts(rng, GRIDS[seed % len(GRIDS)], 3)
        for source in sound_tables(run("direct", counts), range(3)):
            made += len(list(sound_tables(run("model", source, components=seed % 3 + 1), sorted(source.rows))))
    assert made >= 24


@pytest.mark.parametrize(("fit", "fewest"), [("poisson", 26), ("svd", 19), ("svd-deaths", 20)])
def test_forecasts(fit, fewest):
    made = 0
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        counts, _ = invented_counts(rng, GRIDS[seed % len(GRIDS)], rng.integers(1, 15))
        periods = 1900 + np.cumsum(rng.integers(1, 4, len(counts)))
        years = periods[-1] + np.array([0, 1, 30, 3000])
        for tables in sound_tables(project(periods, counts, years, fit=fit, **pick(rng, CLOSURES)), range(4)):
            made += 1
            if tables.ages[0] == 0 and "closed_early" not in flags(tables):
                assert (tables.e0_limits[:, 0] <= tables.ex[:, 0] + 1e-9).all()
                assert (tables.e0_limits[:, 1] >= tables.ex[:, 0] - 1e-9).all()
    assert made >= fewest
