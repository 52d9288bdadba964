"""The laws of Makeham and of Lazarus, and Salvia's algebraic fits of them. Logarithms are to base 10."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifedb.values.ages import Floats
from lifedb.values.errors import CannotCompute

_LN10 = float(np.log(10))
_RISING_BASES = np.geomspace(0.02, 0.3, 12)  # ln c1
_FALLING_BASES = np.geomspace(0.03, 10, 24)  # -ln c2


class Makeham(NamedTuple):
    """log l(x) = K + S x + G c^x. The force of mortality is a + b c^x."""

    K: float
    S: float
    G: float
    c: float

    @classmethod
    def from_force(cls, a: float, b: float, c: float) -> "Makeham":
        return cls(0.0, -a / _LN10, float(-b / (_LN10 * np.log(c))), c)

    @property
    def a(self) -> float:
        return -self.S * _LN10

    @property
    def b(self) -> float:
        return float(-self.G * _LN10 * np.log(self.c))

    def log_survivors(self, x: Floats) -> Floats:
        return self.K + self.S * x + self.G * self.c**x


class Lazarus(NamedTuple):
    """log l(x) = K + S x + G1 c1^x + G2 c2^x: Makeham's law with a term for childhood, as later in Siler's."""

    K: float
    S: float
    G1: float
    c1: float
    G2: float
    c2: float

    def log_survivors(self, x: Floats) -> Floats:
        return self.K + self.S * x + self.G1 * self.c1**x + self.G2 * self.c2**x


def yearly_hazard(law: Makeham | Lazarus, x: Floats) -> Floats:
    """The force of mortality integrated from x to x + 1, so that q = 1 - exp(-hazard)."""
    return _LN10 * (law.log_survivors(x) - law.log_survivors(x + 1))


def king_hardy(log_lx: Floats, first_age: int) -> Makeham:
    """Makeham's law from the sums of log l over four equal runs of ages, which `log_lx` holds in order."""
    t = len(log_lx) // 4
    sums = log_lx.reshape(4, t).sum(axis=1)
    b1, b2 = np.diff(sums, 2)
    if not b2 < b1 < 0:
        raise CannotCompute("mortality does not rise with age as Makeham's law requires")
    c = (b2 / b1) ** (1 / t)
    run = c**first_age * (c**t - 1) / (c - 1)
    g = b1 / (run * (c**t - 1) ** 2)
    s = (sums[1] - sums[0] - g * run * (c**t - 1)) / t**2
    k = (sums[0] - s * t * (2 * first_age + t - 1) / 2 - g * run) / t
    return Makeham(float(k), float(s), float(g), float(c))


def lazarus_through(log_lx: Floats, first_age: int, step: int) -> Lazarus:
    """The law of Lazarus through log l at six ages, `step` years apart. Small errors in l move c2 a lot."""
    b = np.diff(log_lx, 2)
    determinant = b[0] * b[2] - b[1] ** 2
    # c1^step and c2^step are the roots of: determinant r^2 - total r + product = 0.
    product = b[1] * b[3] - b[2] ** 2
    total = b[0] * b[3] - b[1] * b[2]
    if not (total**2 > 4 * product * determinant > 0 and total * determinant > 0):
        raise CannotCompute("no curve of Lazarus passes through the six points; try other --ages, or siler")
    half_sum = total / determinant / 2
    roots = half_sum + np.array([1, -1]) * np.sqrt(half_sum**2 - product / determinant)
    c = roots ** (1 / step)
    shares = np.array([b[1] - roots[1] * b[0], roots[0] * b[0] - b[1]]) / (roots[0] - roots[1])
    at_start = shares / (roots - 1) ** 2  # G c^a of each term
    s = (log_lx[1] - log_lx[0] - at_start @ (roots - 1)) / step
    k = log_lx[0] - first_age * s - at_start.sum()
    g = at_start / c**first_age
    return Lazarus(*map(float, (k, s, g[0], c[0], g[1], c[1])))


def lazarus_through_any(log_lx: Floats, ages: Sequence[int]) -> Lazarus:
    """The law of Lazarus through log l at any six ages, with a rising and a falling term.

    For given c1 and c2, log l is linear in the other four constants. So only those two are searched for.
    """
    from scipy.optimize import least_squares

    x = np.asarray(ages, dtype=np.float64)

    def terms(point: Floats) -> Floats:
        """The columns of K, S, G1 and G2, the last two scaled to end and to start at 1."""
        rise, fall = np.moveaxis(np.exp(point), -1, 0)[..., None]
        columns = np.broadcast_arrays(1.0, x / x[-1], np.exp(rise * (x - x[-1])), np.exp(-fall * (x - x[0])))
        return np.stack(columns, axis=-1)

    def misses(point: Floats) -> Floats:
        """Of each interval's hazard, as a share of it, so that childhood counts as much as old age."""
        design = np.diff(terms(point)[..., 1:], axis=-2) / np.diff(log_lx)[:, None]
        return np.asarray((design @ np.linalg.pinv(design)).sum(axis=-1) - 1)

    no_curve = CannotCompute("no curve of Lazarus passes through the six points; try other --ages, or siler")
    if not (np.diff(log_lx) < 0).all():
        raise no_curve
    grid = np.log(np.stack(np.meshgrid(_RISING_BASES, _FALLING_BASES), axis=-1).reshape(-1, 2))
    start = grid[(misses(grid) ** 2).sum(axis=1).argmin()]
    bounds = grid.min(axis=0) - 0.5, grid.max(axis=0) + 0.5
    found = least_squares(misses, start, bounds=bounds, xtol=1e-13, ftol=1e-13, gtol=1e-13, max_nfev=40)
    if not np.abs(found.fun).max() < 1e-6:
        raise no_curve
    k, s, g1, g2 = np.linalg.lstsq(terms(found.x), log_lx)[0]
    rise, fall = np.exp(found.x)
    constants = k, s / x[-1], g1 * np.exp(-rise * x[-1]), np.exp(rise), g2 * np.exp(fall * x[0]), np.exp(-fall)
    return Lazarus(*map(float, constants))
