"""The model of Lee and Carter (1992), ln m(x, t) = a(x) + b(x) k(t). Arrays have a row per period."""

from dataclasses import dataclass

import numpy as np

from lifedb.values.ages import Floats
from lifedb.values.errors import CannotCompute

_MAX_CYCLES = 2000
_SETTLED = 1e-10
_LONGEST_STEP = 1.0


@dataclass(frozen=True)
class LeeCarter:
    a: Floats
    b: Floats
    k: Floats

    def rates(self, k: Floats) -> Floats:
        return np.exp(self.a + np.outer(k, self.b))


def fit_by_svd(deaths: Floats, exposure: Floats) -> LeeCarter:
    """Least squares on the logarithms of the rates."""
    if not deaths.all():
        raise CannotCompute("an age without deaths has no logarithm of its rate; use --fit poisson")
    return _constrained(*_first_component(np.log(deaths / exposure)))


def matched_to_deaths(model: LeeCarter, deaths: Floats, exposure: Floats) -> LeeCarter:
    """Lee and Carter's second stage: each k is solved again, so that the total deaths are those observed."""
    k = model.k
    for _ in range(100):
        expected = exposure * model.rates(k)
        excess = np.log(expected.sum(axis=1) / deaths.sum(axis=1))
        if np.abs(excess).max() < _SETTLED:
            return LeeCarter(model.a, model.b, k)
        k = k - excess * expected.sum(axis=1) / (expected @ model.b)
    raise CannotCompute("no level of mortality gives the deaths of every period; use --fit poisson")


def fit_by_poisson(deaths: Floats, exposure: Floats) -> LeeCarter | None:
    """Maximum likelihood after Brouhns, Denuit and Vermunt (2002). None if the data have no maximum."""
    overall = deaths.sum(axis=0) / exposure.sum(axis=0)
    # One death's worth of the overall rate gives empty cells a logarithm; weights keep them from leading.
    weights = np.sqrt(deaths.sum(axis=0))
    a, b, k = _first_component(np.log((deaths + 1) / (exposure + 1 / overall)) * weights)
    a, b = a / weights, b / weights
    if np.abs(np.outer(k, b)).max() < _SETTLED:
        return _constrained(a, b, k)
    for _ in range(_MAX_CYCLES):
        before = a + np.outer(k, b)
        a = a + np.log(deaths.sum(axis=0) / (exposure * np.exp(before)).sum(axis=0))
        k = k + _newton_step(deaths, exposure * np.exp(a + np.outer(k, b)), b)
        a, k = a + b * k.mean(), k - k.mean()
        b = b + _newton_step(deaths.T, (exposure * np.exp(a + np.outer(k, b))).T, k)
        change = np.abs(a + np.outer(k, b) - before).max()
        if change < _SETTLED:
            return _constrained(a, b, k)
        if not np.isfinite(change):
            break
    return None


def walk_forward(k: Floats, times: Floats, years: Floats) -> tuple[Floats, Floats, float, float]:
    """A random walk with drift: k in those years, its standard error, the drift and the yearly deviation.

    The error includes that of the drift. The periods need not be equally spaced.
    """
    span, gaps, ahead = times[-1] - times[0], np.diff(times), years - times[-1]
    drift = (k[-1] - k[0]) / span
    deviation = np.sqrt(np.sum((np.diff(k) - drift * gaps) ** 2 / gaps) / (len(k) - 2))
    return k[-1] + drift * ahead, deviation * np.sqrt(ahead + ahead**2 / span), float(drift), float(deviation)


def _first_component(values: Floats) -> tuple[Floats, Floats, Floats]:
    mean = values.mean(axis=0)
    by_period, sizes, by_age = np.linalg.svd(values - mean, full_matrices=False)
    return mean, by_age[0], sizes[0] * by_period[:, 0]


def _newton_step(deaths: Floats, expected: Floats, other: Floats) -> Floats:
    limit = _LONGEST_STEP / np.abs(other).max()
    return np.asarray(np.clip((deaths - expected) @ other / (expected @ other**2), -limit, limit))


def _constrained(a: Floats, b: Floats, k: Floats) -> LeeCarter:
    """The same rates, with b summing to 1 and k to 0."""
    if abs(b.sum()) < 1e-9 * np.abs(b).sum():
        raise CannotCompute("the ages have no trend in common: their changes cancel out")
    return LeeCarter(a + b * k.mean(), b / b.sum(), (k - k.mean()) * b.sum())
