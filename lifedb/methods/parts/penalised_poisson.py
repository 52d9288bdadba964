"""Penalised Poisson regression, which is both Whittaker's Poisson form and the composite link model.

expected counts = composition @ exp(basis @ c); maximise the likelihood less smoothing/2 * |roughness @ c|^2
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifedb.methods.parts.goodness import deviance_terms
from lifedb.values.ages import Floats
from lifedb.values.errors import CannotCompute

_MAX_STEPS = 300
_LONGEST_STEP = 2.0
_SETTLED = 1e-9
_POWERS_OF_TEN = np.arange(8.0, -2.0, -1.0)


@dataclass(frozen=True)
class Smoothed:
    coefficients: Floats
    smoothing: float
    information: Floats  # of the data alone
    penalty: Floats
    misfit: float  # the deviance, or weighted sum of squares, plus the penalty

    @property
    def free_parameters(self) -> float:
        """The effective number: the trace of the hat matrix."""
        return float(np.trace(np.linalg.solve(self.information + self.penalty, self.information)))

    def criterion(self, penalty_rank: int) -> float:
        """Minus twice the log of the marginal likelihood, in Laplace's approximation, up to a constant."""
        volume = np.linalg.slogdet(self.information + self.penalty)[1]
        return float(self.misfit + volume - penalty_rank * np.log(self.smoothing))


def best_smoothing(fit: Callable[[float, Floats | None], Smoothed], penalty_rank: int) -> Smoothed:
    """The fit with the highest marginal likelihood. `fit` takes the smoothing and a start.

    It tries each power of ten from the smoothest down, then the vertex of a parabola through the best.
    """
    fits: list[Smoothed] = []
    scores: list[float] = []
    for power in _POWERS_OF_TEN:
        fits.append(fit(10**power, fits[-1].coefficients if fits else None))
        scores.append(fits[-1].criterion(penalty_rank))
        if scores[-1] > min(scores) + 20:  # far past the best, where sparse data only get harder to fit
            break
    best = int(np.argmin(scores))
    if best in (0, len(scores) - 1):
        return fits[best]
    smoother, middle, rougher = scores[best - 1 : best + 2]
    shift = (rougher - smoother) / (2 * (smoother - 2 * middle + rougher))
    return fit(10 ** (_POWERS_OF_TEN[best] + shift), fits[best].coefficients)


@dataclass(frozen=True)
class PoissonModel:
    counts: Floats
    composition: Floats
    roughness: Floats
    basis: Floats | None = None  # the identity if there is none

    def fit(self, smoothing: float | None) -> Smoothed:
        """The fit at this smoothing, or at the best one if there is none."""
        if smoothing is None:
            return best_smoothing(self._fit, len(self.roughness))
        return self._fit(smoothing, None)

    def values(self, coefficients: Floats) -> Floats:
        return np.exp(coefficients if self.basis is None else self.basis @ coefficients)

    @cached_property
    def _unit_penalty(self) -> Floats:
        return self.roughness.T @ self.roughness

    def _misfit(self, coefficients: Floats, smoothing: float) -> float:
        expected = self.composition @ self.values(coefficients)
        if not (expected > 0).all():
            return np.inf
        bends = self.roughness @ coefficients
        return float(deviance_terms(self.counts, expected).sum() + smoothing * bends @ bends)

    def _fit(self, smoothing: float, start: Floats | None) -> Smoothed:
        """Fisher scoring, with each step halved until it is an improvement."""
        flat = np.log(self.counts.sum() / self.composition.sum())
        coefficients = np.full(self.roughness.shape[1], flat) if start is None else start
        penalty = smoothing * self._unit_penalty
        misfit = self._misfit(coefficients, smoothing)
        for _ in range(_MAX_STEPS):
            parts = self.composition * self.values(coefficients)
            expected = parts.sum(axis=1)
            slopes = parts if self.basis is None else parts @ self.basis
            information = slopes.T @ (slopes / expected[:, None])
            pull = smoothing * self.roughness.T @ (self.roughness @ coefficients)
            try:
                step = np.linalg.solve(information + penalty, slopes.T @ (self.counts / expected - 1) - pull)
            except np.linalg.LinAlgError:
                break
            size = float(np.abs(step).max())
            if not np.isfinite(size):
                break
            share = _LONGEST_STEP / max(size, _LONGEST_STEP)
            while share * size >= _SETTLED:
                tried = self._misfit(coefficients + share * step, smoothing)
                if tried < misfit:
                    break
                share /= 2
            else:
                if size > 1e-2:  # flat along a direction in which the estimate runs off
                    break
                return Smoothed(coefficients + step, smoothing, information, penalty, misfit)
            coefficients = coefficients + share * step
            misfit = tried
        raise CannotCompute("the smoothing does not settle on counts this sparse; try --pool or --smoothing")
