"""The laws of mortality as curves: the death rate of the year of age that starts at x."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifedb.values.ages import Floats


@dataclass(frozen=True)
class Law:
    """`rates` takes ages and the parameters, in the order of `bounds`. All parameters are positive.

    The bounds are wide, but hold each term to its own part of life where the data say little about it.
    """

    rates: Callable[..., Floats]
    bounds: dict[str, tuple[float, float]]
    starts: tuple[tuple[float, ...], ...]
    spans_all_life: bool = False  # otherwise ages count from the year before the first fitted one


def _gompertz(t: Floats, a: Floats, b: Floats) -> Floats:
    return a * np.exp(b * t)


def _kannisto(t: Floats, a: Floats, b: Floats) -> Floats:
    return 1 / (1 + np.exp(-b * t) / a)


def _siler(x: Floats, a: Floats, b: Floats, c: Floats, d: Floats, e: Floats) -> Floats:
    return a * np.exp(-b * x) + c + d * np.exp(e * x)


def _heligman_pollard(x: Floats, *parameters: Floats) -> Floats:
    """The law gives the odds q / (1 - q). They are turned into a rate by m = q / (1 - q / 2)."""
    a, b, c, d, e, f, g, h = parameters
    childhood = np.exp(np.log(a) * (x + b) ** c)
    hump = np.where(x > 0, d * np.exp(-e * (np.log(np.maximum(x, 1)) - np.log(f)) ** 2), 0)
    odds = childhood + hump + g * np.exp(np.log(h) * x)
    return np.asarray(odds / (1 + odds / 2))


GOMPERTZ = Law(_gompertz, {"A": (1e-12, 10), "B": (1e-4, 1)}, ((0.005, 0.09),))
KANNISTO = Law(_kannisto, {"A": (1e-12, 100), "B": (1e-4, 1)}, ((0.05, 0.1),))
SILER = Law(
    _siler,
    {"A": (1e-8, 2), "B": (0.05, 10), "C": (1e-9, 0.2), "D": (1e-10, 0.1), "E": (0.01, 0.4)},
    ((0.01, 1, 0.0002, 0.00003, 0.1), (0.003, 4, 0.00002, 0.000005, 0.11), (0.15, 0.7, 0.005, 0.0002, 0.08)),
    spans_all_life=True,
)
HELIGMAN_POLLARD = Law(
    _heligman_pollard,
    {
        "A": (1e-7, 0.9),
        "B": (1e-6, 2),
        "C": (0.01, 1),
        "D": (1e-8, 0.2),
        "E": (0.2, 100),
        "F": (14, 60),
        "G": (1e-10, 0.05),
        "H": (1.01, 1.5),
    },
    (
        (0.001, 0.01, 0.1, 0.001, 10, 22, 0.00005, 1.1),
        (0.0002, 0.02, 0.1, 0.0002, 1.5, 45, 0.000003, 1.13),
        (0.0003, 0.03, 0.1, 0.0002, 25, 19, 0.00002, 1.1),
        (0.04, 0.2, 0.25, 0.005, 3, 28, 0.0002, 1.08),
    ),
    spans_all_life=True,
)
