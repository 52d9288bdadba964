"""How deaths are spread within an open group, of which a table knows only the life expectancy.

Its people are taken to age along one of Kannisto's curves, m = 1 / (1 + exp(-b t)): the one that gives them that life
expectancy, and also the table's mortality in the years just before. The slope b is kept within the human range.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from lifedb.values.ages import Floats, sum_from

_SLOPES = (0.09, 0.11, 0.13, 0.15, 0.17)
_STEP = 0.05
_T = np.arange(-150, 60, _STEP)
_STARTS = _T < 30  # beyond, the rate is all but constant


class OpenGroup(NamedTuple):
    """Years, for each table."""

    lost: Floats  # the life expectancy that is lost at death, on average
    half_difference: Floats  # half the time between the deaths of two people, on average
    until_share: Floats  # until the given share of the group is left


def open_group(open_ex: Floats, hazard_before: Floats, years_before: int, share_alive: Floats) -> OpenGroup:
    """`hazard_before` is -ln of the share who survive the `years_before` that lead up to the open group."""
    curves = [_curve(slope) for slope in _SLOPES]
    hazards = np.array([curve.hazard_before(open_ex, years_before) for curve in curves])
    # With ex fixed, a steeper curve is lower beforehand. So the steps that lie above the table's hazard add up to its
    # position among the curves.
    position = np.clip((hazards[:-1] - hazard_before) / np.maximum(-np.diff(hazards, axis=0), 1e-12), 0, 1).sum(axis=0)
    weights = np.maximum(1 - np.abs(position - np.arange(len(curves))[:, None]), 0)
    figures = np.array([curve.open_group(open_ex, share_alive) for curve in curves])
    return OpenGroup(*np.einsum("cr,cfr->fr", weights, figures))


class _Curve:
    """A life table in fine steps of t."""

    def __init__(self, slope: float) -> None:
        self._cumulated = np.logaddexp(0, slope * _T) / slope  # the hazard up to t
        alive = np.exp(-self._cumulated)
        ex = _integral_from(alive) / alive
        self._lost_share = _integral_from(alive * self._cumulated) / alive / ex - self._cumulated
        self._gini = 1 - _integral_from(alive**2) / alive**2 / ex
        self._rising_ex = ex[_STARTS][::-1].copy()
        self._falling_t = _T[_STARTS][::-1].copy()

    def _start(self, open_ex: Floats) -> Floats:
        """The point of the curve that has this life expectancy."""
        return np.asarray(np.interp(open_ex, self._rising_ex, self._falling_t))

    def hazard_before(self, open_ex: Floats, years: int) -> Floats:
        start = self._start(open_ex)
        return np.asarray(np.interp(start, _T, self._cumulated) - np.interp(start - years, _T, self._cumulated))

    def open_group(self, open_ex: Floats, share_alive: Floats) -> OpenGroup:
        start = self._start(open_ex)
        reached = np.interp(np.interp(start, _T, self._cumulated) - np.log(share_alive), self._cumulated, _T)
        return OpenGroup(
            open_ex * np.interp(start, _T, self._lost_share),
            open_ex * np.interp(start, _T, self._gini),
            reached - start,
        )


_curve = cache(_Curve)


def _integral_from(values: Floats) -> Floats:
    return (sum_from(values) - values / 2) * _STEP
