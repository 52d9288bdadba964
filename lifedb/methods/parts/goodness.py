"""How well a graduated table fits the deaths it was made from, measured alike for every method."""

from dataclasses import replace

import numpy as np

from lifedb.values.ages import Floats, shared
from lifedb.values.batches import Counts
from lifedb.values.life_tables import Fit, LifeTables


def deviance_terms(observed: Floats, expected: Floats) -> Floats:
    """2 (D ln(D/E) - (D - E)) for each age, with 0 ln 0 = 0."""
    ratio = np.divide(observed, expected, out=np.ones_like(expected), where=(observed > 0) & (expected > 0))
    return np.asarray(np.maximum(2 * (observed * np.log(ratio) - (observed - expected)), 0))


def deviance_residuals(observed: Floats, expected: Floats) -> Floats:
    return np.asarray(np.sign(observed - expected) * np.sqrt(deviance_terms(observed, expected)))


def with_fit(tables: LifeTables, counts: Counts, free_parameters: Floats | float) -> LifeTables:
    """Attach observed and expected deaths, `deviance`, `chi_square` and `aic`.

    They cover all ages that the tables and the counts share, so that graduations of one population can
    be ranked. Count an age whose observed rate was kept as one free parameter. AIC is the deviance plus
    twice their number.
    """
    ages = shared(tables.ages, counts.ages)
    seen = counts.regrouped(ages)
    expected = seen.exposure * tables.regrouped(ages).mx
    usable = expected > 0
    deviance = np.where(usable, deviance_terms(seen.deaths, expected), 0).sum(axis=1)
    squares = np.divide((seen.deaths - expected) ** 2, expected, out=np.zeros_like(expected), where=usable)
    free = np.broadcast_to(np.asarray(free_parameters, dtype=np.float64), deviance.shape)
    return replace(tables, fit=Fit(ages=ages, observed=seen.deaths, expected=expected)).with_parameters(
        deviance=deviance, chi_square=squares.sum(axis=1), free_parameters=free, aic=deviance + 2 * free
    )
