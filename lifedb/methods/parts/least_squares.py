"""Nonlinear least squares within bounds, for many small problems at once.

SciPy's solvers take one problem a call. Here every population, from each of its starts, is a row of the
same arrays, so a batch costs little more than its arithmetic.
"""

from collections.abc import Callable

import numpy as np

from lifedb.values.ages import Floats, Ints, Mask

# Residuals (problem, point, observation) at several points (problem, point, parameter) of the named problems.
Residuals = Callable[[Floats, Ints], Floats]

_MAX_STEPS = 500
_NUDGE = 1e-6
_LONGEST_STEP = 2.0
_SETTLED = 1e-11
_STALLED = 1e-6
_DAMPINGS = np.array([0.03, 0.3, 3.0, 30.0])  # tried side by side, as multiples of the last good one
_MAX_DAMPING = 1e9


def least_squares(residuals: Residuals, starts: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Levenberg-Marquardt from each row of `starts`: where it ends, and the sum of squares there.

    The sum is infinite for a search that was still descending when its steps ran out.
    """
    points = np.clip(starts, low, high)
    active = np.arange(len(points))
    loss = _sum_of_squares(residuals(points[:, None], active))[:, 0]
    damping = np.full(len(points), 0.01)
    gain = np.zeros(len(points))
    for _ in range(_MAX_STEPS):
        tried = _candidates(residuals, active, points[active], damping[active], low, high)
        losses = _sum_of_squares(residuals(tried, active))
        best = losses.argmin(axis=1)
        reached = losses.min(axis=1)
        better: Mask = reached < loss[active]
        gain[active] = np.where(better, (loss[active] - reached) / (reached + 1), 0)
        points[active[better]] = tried[better, best[better]]
        loss[active[better]] = reached[better]
        damping[active] = np.maximum(damping[active] * np.where(better, _DAMPINGS[best], 1e3), 1e-10)
        active = active[np.where(better, gain[active] > _SETTLED, damping[active] < _MAX_DAMPING)]
        if not len(active):
            break
    loss[gain > _STALLED] = np.inf
    return points, loss


def _sum_of_squares(residuals: Floats) -> Floats:
    total = (residuals**2).sum(axis=-1)
    return np.where(np.isfinite(total), total, np.inf)


def _candidates(
    residuals: Residuals, problems: Ints, points: Floats, damping: Floats, low: Floats, high: Floats
) -> Floats:
    """For each problem, the points that one step reaches at each of several dampings."""
    size = points.shape[1]
    identity = np.eye(size)
    around = residuals(points[:, None] + _NUDGE * np.vstack([np.zeros(size), identity]), problems)
    around = np.nan_to_num(around, posinf=0, neginf=0)
    slopes = (around[:, 1:] - around[:, :1]) / _NUDGE
    gradient = np.einsum("pio,po->pi", slopes, around[:, 0])
    free = ~(((points <= low) & (gradient > 0)) | ((points >= high) & (gradient < 0)))
    slopes *= free[:, :, None]
    curvature = slopes @ slopes.transpose(0, 2, 1)
    scale = np.einsum("pii->pi", curvature)
    scale = scale + 1e-6 * scale.max(axis=1, keepdims=True) + 1e-12
    ridge = (damping[:, None] * _DAMPINGS)[:, :, None, None] * (scale[:, :, None] * identity)[:, None]
    steps = np.linalg.solve(curvature[:, None] + ridge, -(gradient * free)[:, None, :, None])[..., 0]
    steps /= np.maximum(np.abs(steps).max(axis=-1, keepdims=True) / _LONGEST_STEP, 1)
    return np.asarray(np.clip(points[:, None] + steps, low, high))
