"""Charlier's two series, and Salvia's fits of one component to deaths in five-year groups."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from lifedb.methods.parts.conversions import Numbers
from lifedb.values.ages import Floats
from lifedb.values.errors import CannotCompute

YEAR_STEP = 0.2  # one year of age, in units of five


def gram_terms(z: Floats) -> tuple[Floats, Floats, Floats]:
    """The normal density phi, and its third and fourth derivatives: phi (3z - z^3), phi (z^4 - 6z^2 + 3)."""
    square = z * z
    phi = np.exp(-square / 2) / np.sqrt(2 * np.pi)
    return phi, phi * z * (3 - square), phi * (square * (square - 6) + 3)


def psi(u: Floats, lam: Numbers) -> Floats:
    """exp(-lam) lam^u / Gamma(u + 1): Poisson's probabilities for any u above -1, and 0 below."""
    inside = np.where(u > -1, u, 0)
    return np.where(u > -1, np.exp(xlogy(inside, lam) - lam - gammaln(inside + 1)), 0)


def poisson_terms(u: Floats, lam: Numbers, step: float) -> tuple[Floats, Floats, Floats]:
    """psi, and its second and third backward differences over `step`."""
    p0, p1, p2, p3 = (psi(u - back * step, lam) for back in range(4))
    return p0, p0 - 2 * p1 + p2, p0 - 3 * p1 + 3 * p2 - p3


def childhood_time(x: Floats) -> Floats:
    """The mean age of those who die at age x: two and a half months, 1.25 years, then x + 0.5."""
    return np.select([x == 0, x == 1], [2.5 / 12, 1.25], x + 0.5)


class Moments(NamedTuple):
    mean: float
    variance: float
    third: float


def moments(x: Floats, frequencies: Floats) -> Moments:
    """The mean, the variance and the third central moment."""
    if not frequencies.sum() > 0:
        raise CannotCompute("the split leaves a component without deaths")
    mean = np.average(x, weights=frequencies)
    variance, third = (np.average((x - mean) ** power, weights=frequencies) for power in (2, 3))
    return Moments(float(mean), float(variance), float(third))


class GramCharlier(NamedTuple):
    """F(x) = k0 phi + k3 phi''' + k4 phi'''' at z = (ln |x - w| - mu) / n.

    `side` is 1 if the curve lies above its origin w, and -1 if below. It is 0 on the other side.
    """

    w: float
    mu: float
    n: float
    side: float
    k0: float = 0
    k3: float = 0
    k4: float = 0

    def terms(self, x: Floats) -> Floats:
        distance = self.side * (x - self.w)
        z = (np.log(np.where(distance > 0, distance, 1)) - self.mu) / self.n
        return np.array(gram_terms(z)) * (distance > 0)

    def __call__(self, x: Floats) -> Floats:
        return np.asarray(np.maximum([self.k0, self.k3, self.k4] @ self.terms(x), 0))


class PoissonCharlier(NamedTuple):
    """F(x) = k0 psi + k2 Del^2 psi + k3 Del^3 psi at u = (x - w) / h. A difference spans one year of age."""

    w: float
    h: float
    lam: float
    k0: float = 0
    k2: float = 0
    k3: float = 0

    def terms(self, x: Floats) -> Floats:
        return np.array(poisson_terms((x - self.w) / self.h, self.lam, 1 / abs(self.h)))

    def __call__(self, x: Floats) -> Floats:
        return np.asarray(np.maximum([self.k0, self.k2, self.k3] @ self.terms(x), 0))


def fit_gram_charlier(centres: Floats, deaths: Floats) -> GramCharlier:
    """Origin and scale from the moments of a lognormal curve, then k by least squares.

    `centres` are the middle ages of the five-year groups: 2, 7, 12, ...
    """
    mean, variance, third = moments(centres, deaths)
    if not (variance > 0 and abs(third) > 1e-9 * variance**1.5):
        raise CannotCompute("the split leaves a component without the spread and skew that its curve needs")
    # The cubic has one real root, and the real parts of the other two are negative.
    eta = float(np.roots([abs(third), -3 * variance**2, 0, -(variance**3)]).real.max())
    n_squared = float(np.log1p(variance / eta**2))
    side = float(np.sign(third))
    shape = GramCharlier(mean - side * eta, float(np.log(eta)) - 1.5 * n_squared, n_squared**0.5, side)
    k0, k3, k4 = _least_squares(shape, centres, deaths)
    return shape._replace(k0=k0, k3=k3, k4=k4)


def fit_poisson_charlier(centres: Floats, deaths: Floats, origin: float, h: float) -> PoissonCharlier:
    """lam is the mean of u, and k follows by least squares. `h` is 5, or -5 to count down from the origin."""
    shape = PoissonCharlier(origin, h, _positive_mean((centres - origin) / h, deaths))
    k0, k2, k3 = _least_squares(shape, centres, deaths)
    return shape._replace(k0=k0, k2=k2, k3=k3)


def fit_poisson_moments(deaths: Floats) -> PoissonCharlier:
    """N (psi + g Del^2 psi) for single years from birth, with g = (variance - lam) / 2."""
    x = np.arange(len(deaths), dtype=np.float64)
    total = float(deaths.sum())
    lam = _positive_mean(x, deaths)
    return PoissonCharlier(0, 1, lam, total, total * (moments(x, deaths).variance - lam) / 2)


def fit_childhood_line(deaths: Floats) -> tuple[float, float]:
    """Intercept and slope of the least-squares line of log10 d on log10 t, for single years from birth."""
    if not (deaths > 0).all():
        raise CannotCompute(f"the line for childhood needs deaths at every age below {len(deaths)}")
    slope, intercept = np.polyfit(np.log10(childhood_time(np.arange(len(deaths), dtype=float))), np.log10(deaths), 1)
    return float(intercept), float(slope)


def five_year_sums(curve: GramCharlier | PoissonCharlier, centres: Floats) -> Floats:
    """The curve's deaths in the five-year groups with these middle ages."""
    return np.asarray(sum(curve(centres + year) for year in range(-2, 3)))


def _positive_mean(u: Floats, deaths: Floats) -> float:
    mean = moments(u, deaths).mean
    if not mean > 0:
        raise CannotCompute("the split gives a component a mean that is not positive")
    return mean


def _least_squares(shape: GramCharlier | PoissonCharlier, centres: Floats, deaths: Floats) -> list[float]:
    design = np.sum([shape.terms(centres + year) for year in range(-2, 3)], axis=0)
    return [float(k) for k in np.linalg.lstsq(design.T, deaths)[0]]
