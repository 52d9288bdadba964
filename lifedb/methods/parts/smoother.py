"""Whittaker-Henderson smoothing by weighted least squares (Whittaker 1923; Henderson 1924)."""

import numpy as np

from lifedb.values.ages import Floats
from lifedb.values.errors import CannotCompute


def whittaker(y: Floats, weights: Floats, smoothing: float, order: int) -> Floats:
    """The s that minimises sum of w (y - s)^2 + smoothing * sum of (differences of s of that order)^2.

    The points are equally spaced. One with weight 0 is interpolated, and its y may be NaN.
    """
    return smooth(y, weights, smoothing, differences(np.arange(len(y), dtype=np.float64), order))


def smooth(y: Floats, weights: Floats, smoothing: float, roughness: Floats) -> Floats:
    """The same with any matrix of differences."""
    order = len(y) - len(roughness)
    if np.count_nonzero(weights) < order:
        raise CannotCompute(f"smoothing of order {order} needs data at {order} ages or more")
    root = np.sqrt(weights)
    # Solved as one regression: the normal equations lose half the digits when smoothing is large.
    design = np.vstack([np.diag(root), np.sqrt(smoothing) * roughness])
    target = np.append(root * np.where(weights > 0, y, 0), np.zeros(len(roughness)))
    return np.asarray(np.linalg.lstsq(design, target)[0], dtype=np.float64)


def differences(points: Floats, order: int) -> Floats:
    """The matrix of divided differences, scaled to be plain differences where the spacing is the usual one."""
    matrix = np.eye(len(points))
    usual = np.median(np.diff(points)) if len(points) > 1 else 1.0
    for step in range(1, order + 1):
        matrix = np.diff(matrix, axis=0) * (step * usual / (points[step:] - points[:-step]))[:, None]
    return matrix
