"""How deaths are spread within an open group, of which a table knows only the life expectancy.

Its people are taken to age along Kannisto's curve, m = 1 / (1 + exp(-b t)), from the point t that gives them that
life expectancy. The slope b is the one that best gives the median and the inequality of Human Mortality Database
tables that were cut at 80 and 85.
"""

import numpy as np

from lifedb.values.ages import Floats, sum_from

_SLOPE = 0.14
_STEP = 0.05
_T = np.arange(-150, 60, _STEP)
_CUMULATED = np.logaddexp(0, _SLOPE * _T) / _SLOPE  # the hazard up to t
_ALIVE = np.exp(-_CUMULATED)
_STARTS = _T < 30  # beyond, the rate is all but constant


def _integral_from(values: Floats) -> Floats:
    return (sum_from(values) - values / 2) * _STEP


_EX = _integral_from(_ALIVE) / _ALIVE
_LOST_SHARE = (_integral_from(_ALIVE * _CUMULATED) / _ALIVE) / _EX - _CUMULATED
_GINI = 1 - _integral_from(_ALIVE**2) / _ALIVE**2 / _EX


def _at(open_ex: Floats, values: Floats) -> Floats:
    """The values at the point of the curve that has this life expectancy."""
    return np.asarray(np.interp(open_ex, _EX[_STARTS][::-1], values[_STARTS][::-1]))


def years_lost(open_ex: Floats) -> Floats:
    """The life expectancy that is lost at death, on average."""
    return open_ex * _at(open_ex, _LOST_SHARE)


def half_mean_difference(open_ex: Floats) -> Floats:
    """Half the years between the deaths of two people, on average."""
    return open_ex * _at(open_ex, _GINI)


def years_until(open_ex: Floats, share_alive: Floats) -> Floats:
    """The years after which this share of the group is left."""
    reached = np.interp(_at(open_ex, _CUMULATED) - np.log(share_alive), _CUMULATED, _T)
    return np.asarray(reached - _at(open_ex, _T))
