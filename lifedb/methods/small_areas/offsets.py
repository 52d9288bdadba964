"""The TOPALS model: a standard's log rates, bent by a broken line (de Beer 2012; Gonzaga and Schmertmann 2016).

    ln m = s + B alpha

alpha holds the line's heights at the knots, and maximises sum(D ln m - P m) - alpha' Q alpha / 2.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifedb.values.ages import Floats, Grid, Mask, widths
from lifedb.values.life_tables import LifeTables

KNOTS = (0, 1, 10, 20, 40, 70, 99)
_DIFFERENCES = np.diff(np.eye(len(KNOTS)), axis=0)
ROUGHNESS = _DIFFERENCES.T @ _DIFFERENCES
PUBLISHED_PENALTY = 2 * ROUGHNESS  # smooths the shape, and leaves the level free

_YEARS_INTO_OPEN_GROUP = 5
_SETTLED = 1e-8
_MOST_STEPS = 50


def group_centres(ages: Grid) -> Floats:
    """The age at which each group stands on the broken line."""
    return np.asarray(ages + np.append((widths(ages) - 1) / 2, _YEARS_INTO_OPEN_GROUP))


def basis(ages: Grid) -> Floats:
    """B: for each group the weights of the knots. The line is level beyond the last knot."""
    return np.column_stack([np.interp(group_centres(ages), KNOTS, heights) for heights in np.eye(len(KNOTS))])


@dataclass(frozen=True)
class Model:
    """`grouping` is for counts in wider groups than the standard's: a row per group, which averages its ages."""

    log_rates: Floats
    basis: Floats
    penalty: Floats
    grouping: Floats | None = None

    def rates(self, alpha: Floats) -> Floats:
        return np.exp(self.log_rates + alpha @ self.basis.T)

    def score(self, alpha: Floats, deaths: Floats, exposure: Floats) -> tuple[Floats, Floats]:
        """The gradient of the penalised likelihood, and the information matrix, of each row."""
        rates = self.rates(alpha)
        if self.grouping is None:
            expected = exposure * rates
            gradient = (deaths - expected) @ self.basis
            information = np.tensordot(expected, self.basis[:, :, None] * self.basis[:, None, :], axes=1)
        else:
            mean_rates = rates @ self.grouping.T
            expected = exposure * mean_rates
            slopes = self.grouping @ (rates[:, :, None] * self.basis) / mean_rates[:, :, None]
            gradient = np.einsum("ng,ngk->nk", deaths - expected, slopes)
            information = (expected[:, :, None] * slopes).transpose(0, 2, 1) @ slopes
        return gradient - alpha @ self.penalty, information + self.penalty


def penalty_of(covariance: Floats) -> Floats:
    """Q for a normal prior on the offsets."""
    return np.asarray(np.linalg.inv(covariance), dtype=np.float64)


class Offsets(NamedTuple):
    alpha: Floats
    covariance: Floats
    converged: Mask


def damped(steps: Floats) -> Floats:
    """No step moves a log rate by more than 1."""
    return np.asarray(steps / np.maximum(np.abs(steps).max(axis=1, keepdims=True), 1))


def fit_offsets(model: Model, deaths: Floats, exposure: Floats) -> Offsets:
    """Fisher scoring from zero. Each row stops on its own, so its result does not depend on the others."""
    alpha = np.zeros((len(deaths), len(KNOTS)))
    covariance = np.full((len(deaths), len(KNOTS), len(KNOTS)), np.nan)
    converged = np.zeros(len(deaths), dtype=bool)
    moving = np.arange(len(deaths))
    for _ in range(_MOST_STEPS):
        gradient, information = model.score(alpha[moving], deaths[moving], exposure[moving])
        steps = _solve(information, gradient)
        alpha[moving] += damped(steps)
        length = np.abs(steps).max(axis=1)
        converged[moving[length < _SETTLED]] = True
        moving = moving[length >= _SETTLED]  # a step that is not a number drops out, unconverged
        if not len(moving):
            break
    _, information = model.score(alpha[converged], deaths[converged], exposure[converged])
    covariance[converged] = np.linalg.inv(information)
    return Offsets(alpha, covariance, converged)


def _solve(matrices: Floats, vectors: Floats) -> Floats:
    """NaN for a singular matrix, which must not stop the other rows."""
    try:
        return np.asarray(np.linalg.solve(matrices, vectors[:, :, None])[:, :, 0], dtype=np.float64)
    except np.linalg.LinAlgError:
        if len(vectors) == 1:
            return np.full_like(vectors, np.nan)
        return np.vstack([_solve(matrices[[row]], vectors[[row]]) for row in range(len(vectors))])


def expectancy_gradients(tables: LifeTables, knot_weights: Floats) -> Floats:
    """h: how ex at each age moves with each offset, holding ax fixed. Rows, ages, knots.

    closed group y  g = -l(y) (n - a + e(y+n)) q (1 - (1 - a/n) q)
    open group      g = -L
    h(x) = sum over y >= x of g(y) B(y) / l(x)
    """
    n = widths(tables.ages)
    qx, ax = tables.qx[:, :-1], tables.ax[:, :-1]
    lost = (n - ax + tables.ex[:, 1:]) * qx * (1 - (1 - ax / n) * qx)
    by_rate = -tables.lx * np.hstack([lost, tables.ex[:, -1:]])
    from_age = np.cumsum((by_rate[:, :, None] * knot_weights)[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(from_age / tables.lx[:, :, None])


def variances(gradients: Floats, covariance: Floats) -> Floats:
    """h' V h at each age."""
    return np.asarray(np.einsum("nak,nak->na", gradients @ covariance, gradients))
