"""Learning from many areas what their mortality has in common, and how far one area departs from it."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifedb.methods.parts.top_ages import merge_top_ages
from lifedb.methods.parts.totals import find_totals
from lifedb.methods.small_areas.offsets import KNOTS, ROUGHNESS, Model, basis, damped, penalty_of
from lifedb.values.ages import Floats, Grid, Mask
from lifedb.values.batches import Counts, Skipped
from lifedb.values.errors import CannotCompute
from lifedb.values.standards import Learned

OLDEST_OPEN_AGE = 100
FEWEST_AREAS = 5
FEWEST_DEATHS = 200

_ROUNDS = 20
_FIRST_GUESS = 0.09 * np.linalg.inv(ROUGHNESS + np.diag(np.asarray(KNOTS) == 70))
_WEIGHT_OF_GUESS = 10  # in areas
_WIDENING = 2  # without it, limits hold as little as 85% of the time for the best and worst areas
_MOST_AREAS = 5000  # more add time, and no accuracy
_SURELY_SOME_DEATHS = 20  # with so many expected, even a third of the usual rates would hardly ever give none
_REMEDY = "choose more places, add years with --pool, or name a life table with --standard"


class Prior(NamedTuple):
    log_rates: Floats
    covariance: Floats  # of the offsets


def estimate_prior(ages: Grid, deaths: Floats, exposure: Floats) -> Prior:
    """Empirical Bayes: 20 rounds, each a scoring step for every area and then new moments of the offsets.

    c = sum(alpha) / (N + 10);   alpha -= c;   s += B c
    S = (sum(alpha alpha') + sum(V) + 10 S0) / (N + 10);   the prior's covariance is 2 S
    """
    log_rates = np.log((deaths.sum(axis=0) + 0.5) / exposure.sum(axis=0))
    if len(deaths) > _MOST_AREAS:
        by_size = np.argsort(exposure.sum(axis=1), kind="stable")
        sample = by_size[np.linspace(0, len(deaths) - 1, _MOST_AREAS).astype(int)]
        deaths, exposure = deaths[sample], exposure[sample]
    knot_weights = basis(ages)
    spread = _FIRST_GUESS
    alpha = np.zeros((len(deaths), len(KNOTS)))
    weight = len(deaths) + _WEIGHT_OF_GUESS
    for _ in range(_ROUNDS):
        gradient, information = Model(log_rates, knot_weights, penalty_of(spread)).score(alpha, deaths, exposure)
        uncertainty = np.linalg.inv(information)
        alpha += damped(np.einsum("njk,nk->nj", uncertainty, gradient))
        centre = alpha.sum(axis=0) / weight
        alpha -= centre
        log_rates = log_rates + knot_weights @ centre
        spread = (alpha.T @ alpha + uncertainty.sum(axis=0) + _WEIGHT_OF_GUESS * _FIRST_GUESS) / weight
    return Prior(log_rates, _WIDENING * spread)


def learn_prior(batches: Sequence[Counts]) -> Learned:
    """The prior of areas of one sex, period and level, on the ages that most of them have."""
    areas = _stacked(batches)
    areas = areas.take(areas.exposure.sum(axis=1) > 0)
    crude_rates = areas.deaths.sum(axis=0) / np.maximum(areas.exposure.sum(axis=0), 1)
    areas = areas.take(~lacks_its_deaths(areas, crude_rates))
    areas = areas.take(~find_totals(areas.deaths, areas.exposure))
    if len(areas) < FEWEST_AREAS or areas.deaths.sum() < FEWEST_DEATHS:
        raise CannotCompute(
            f"a prior is learned from at least {FEWEST_AREAS} areas with {FEWEST_DEATHS} deaths in all, "
            f"not from {len(areas)} with {areas.deaths.sum():,.0f}; {_REMEDY}"
        )
    areas = areas.regrouped(_closable_ages(areas))
    prior = estimate_prior(areas.ages, areas.deaths, areas.exposure)
    parameters = {"covariance": prior.covariance, "exposure": areas.exposure.sum(axis=0)}
    return Learned(areas.ages, {"mx": np.exp(prior.log_rates)}, parameters, areas.rows)


def lacks_its_deaths(areas: Counts, usual_rates: Floats) -> Mask:
    """The areas that are too large to have had no deaths, and so must be missing them."""
    return np.asarray((areas.deaths.sum(axis=1) == 0) & (areas.exposure @ usual_rates >= _SURELY_SOME_DEATHS))


def _stacked(batches: Sequence[Counts]) -> Counts:
    """One batch, in the order of the rows, of the areas whose groups can be added up into the commonest ones."""
    if not batches:
        raise CannotCompute(f"no chosen area has counts to learn a prior from; {_REMEDY}")
    sizes: Counter[Grid] = Counter()
    for batch in batches:
        sizes[batch.ages] += len(batch)
    ages = max(sizes, key=lambda grid: (sizes[grid], -len(grid), grid))
    usable = [batch.regrouped(ages) for batch in batches if set(ages) <= set(batch.ages)]
    rows = np.concatenate([batch.rows for batch in usable])
    deaths = np.vstack([batch.deaths for batch in usable])
    exposure = np.vstack([batch.exposure for batch in usable])
    return Counts.of(usable[0].sex, ages, deaths, exposure).renumbered(rows).take(np.argsort(rows))


def _closable_ages(areas: Counts) -> Grid:
    """Up to 100+, or lower until the areas together have people in every group and deaths in the open one."""
    together = Counts.of(areas.sex, areas.ages, areas.deaths.sum(axis=0), areas.exposure.sum(axis=0))
    ages = tuple(age for age in areas.ages if age <= OLDEST_OPEN_AGE) or areas.ages[:1]
    merged = next(merge_top_ages(together.regrouped(ages)))
    if isinstance(merged, Skipped):
        raise CannotCompute(f"in all the areas together, {merged.reason}")
    return merged.ages
