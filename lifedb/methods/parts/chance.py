"""How far chance may have moved a count of deaths. The square root of a Poisson count has a variance of 1/4."""

import numpy as np

from lifedb.values.ages import Floats

_THREE_STANDARD_ERRORS = 1.5


def at_least(deaths: Floats) -> Floats:
    """The lowest expected number that could well give these deaths."""
    return np.asarray(np.maximum(np.sqrt(deaths) - _THREE_STANDARD_ERRORS, 0) ** 2)


def at_most(deaths: Floats) -> Floats:
    """The highest expected number that could well give these deaths."""
    return np.asarray((np.sqrt(deaths + 1) + _THREE_STANDARD_ERRORS) ** 2)
