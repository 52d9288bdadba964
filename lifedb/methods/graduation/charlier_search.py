"""Decompositions that need no split: all components are fitted at once, by Poisson likelihood.

The components are shapes and not causes of death, and quite different constants can give the same table.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from lifedb.methods.graduation.charlier_series import YEAR_STEP, childhood_time, gram_terms, poisson_terms, psi
from lifedb.methods.graduation.charlier_split import Decomposition
from lifedb.methods.graduation.from_curve import LAST_AGE, YEARS, Observed
from lifedb.methods.parts.goodness import deviance_residuals
from lifedb.values.ages import Floats, regroup, sum_from
from lifedb.values.errors import CannotCompute
from lifedb.values.life_tables import RADIX

Constants = Mapping[str, Floats]  # each a column, with a row per trial
Model = Callable[[Constants], list[Floats]]
Search = dict[str, tuple[float, float, float]]  # start, lower and upper bound of each constant

_WHOLE_AGES = tuple(range(LAST_AGE + 1))
_FLOOR = 1e-12 * 0.1**YEARS  # keeps somebody alive at every age while fitting
_NUDGE = 1e-8  # of a constant's range
_MOST_STEPS = 500
_LOG_SHARE = (-15.0, 2.0)


def gram_components(p: Constants) -> list[Floats]:
    """Old age and young adults as Gram-Charlier curves in the log of the distance from w, and childhood.

    The constants end in their component's number: origin w, centre c, spread s, weights g3 and g4 of the
    derivatives, ln of the share a, and childhood's power b.
    """

    def curve(distance: Floats, n: int) -> Floats:
        mode = np.abs(p[f"c_{n}"] - p[f"w_{n}"])
        spread = p[f"s_{n}"]
        plain, third, fourth = gram_terms(np.log(np.where(distance > 0, distance, 1) / mode) * mode / spread)
        series = np.maximum(plain + p[f"g3_{n}"] * third + p[f"g4_{n}"] * fourth, 0)
        return np.where(distance > 0, series / spread, 0)

    childhood = np.exp(p["a_3"] - YEARS / 10) * childhood_time(YEARS) ** p["b_3"]
    return tapered(curve(p["w_1"] - YEARS, 1), np.exp(p["a_2"]) * curve(YEARS - p["w_2"], 2), childhood)


def poisson_components(p: Constants) -> list[Floats]:
    """Old age, young adults, childhood and infancy as Poisson-Charlier curves.

    The constants end in their component's number: origin w, centre c or mean lam, unit of age h, weights g2 and
    g3 of the differences, and ln of the share a.
    """

    def curve(distance: Floats, n: int) -> Floats:
        unit = p[f"h_{n}"]
        plain, second, third = poisson_terms(distance / unit, np.abs(p[f"c_{n}"] - p[f"w_{n}"]) / unit, YEAR_STEP)
        return np.asarray(np.maximum(plain + 25 * p[f"g2_{n}"] * second + 125 * p[f"g3_{n}"] * third, 0) / unit)

    plain, second, _third = poisson_terms(YEARS, p["lam_3"], 1)
    return tapered(
        curve(p["w_1"] - YEARS, 1),
        np.exp(p["a_2"]) * curve(YEARS - p["w_2"], 2),
        np.exp(p["a_3"]) * np.maximum(plain + p["g2_3"] * second, 0),
        np.exp(p["a_4"]) * psi(YEARS, p["lam_4"]),
    )


def tapered(old: Floats, *younger: Floats) -> list[Floats]:
    """Scale the younger components by the share of the old one still to come, lest they own the tail."""
    to_come = sum_from(old)
    share = to_come / np.maximum(to_come[..., :1], np.finfo(float).tiny)
    return [old, *(part * share for part in younger)]


class _Band(NamedTuple):
    """The crude deaths of a range of ages: their share of the radix, mean age and standard deviation."""

    mass: float
    mean: float
    spread: float


def _band(seen: Observed, first: int, last: int) -> _Band:
    ages = np.asarray(seen.yearly.ages, dtype=np.float64)
    inside = (ages >= first) & (ages <= last)
    ages[-1] += min(seen.yearly.ax[0, -1], 10)
    deaths = seen.yearly.dx[0, inside] / RADIX
    if not deaths.sum() > 0:
        return _Band(1e-9, (first + last) / 2, 1.0)
    mean = np.average(ages[inside], weights=deaths)
    spread = np.average((ages[inside] - mean) ** 2, weights=deaths) ** 0.5
    return _Band(float(deaths.sum()), float(mean), float(spread))


def automatic_gram(seen: Observed) -> Decomposition:
    """The Gram-Charlier series of highest likelihood: thirteen constants, searched from one start."""
    old = _band(seen, 40, LAST_AGE)
    young = _band(seen, 10, 39)
    skew = (0.0, -0.2, 0.2)
    newborn = _band(seen, 0, 0).mass * childhood_time(YEARS)[0]
    search: Search = {
        "w_1": (146, 110, 400),
        "c_1": (old.mean, 45, 105),
        "s_1": (old.spread, 3, 30),
        "g3_1": skew,
        "g4_1": skew,
        "a_2": (np.log(young.mass / old.mass), *_LOG_SHARE),
        "w_2": (0, -100, 11),
        "c_2": (young.mean, 12, 45),
        "s_2": (young.spread, 2, 25),
        "g3_2": skew,
        "g4_2": skew,
        "a_3": (np.log(newborn / old.mass), -20, 2),
        "b_3": (-1, -5, 0),
    }
    return _best(seen, gram_components, [search])


def automatic_poisson(seen: Observed) -> Decomposition:
    """The Poisson-Charlier series of highest likelihood: sixteen constants, the best of four starts."""
    old = _band(seen, 40, LAST_AGE)
    young = _band(seen, 10, 39)
    child = _band(seen, 2, 9)
    infant = _band(seen, 0, 1)
    skew = (0.0, -2.0, 2.0)

    def search(reach: float, young_origin: float) -> Search:
        return {
            "w_1": (old.mean + reach, 96, 160),
            "h_1": (old.spread**2 / reach, 1, 12),
            "c_1": (old.mean, 45, 95),
            "g2_1": skew,
            "g3_1": skew,
            "a_2": (np.log(young.mass / old.mass), *_LOG_SHARE),
            "w_2": (young_origin, 0, 15),
            "h_2": (2.5, 1, 12),
            "c_2": (young.mean, 16, 45),
            "g2_2": skew,
            "g3_2": skew,
            "a_3": (np.log(child.mass / old.mass), *_LOG_SHARE),
            "lam_3": (child.mean, 1, 9),
            "g2_3": skew,
            "a_4": (np.log(infant.mass / old.mass), *_LOG_SHARE),
            "lam_4": (infant.mean, 0.001, 1),
        }

    return _best(seen, poisson_components, [search(reach, origin) for reach in (35, 45) for origin in (5, 10)])


def _best(seen: Observed, model: Model, searches: list[Search]) -> Decomposition:
    """The fit with the least deviance, of those from each start."""
    names = list(searches[0])
    counts = seen.counts
    used = counts.exposure[0] > 0
    if used.sum() <= len(names):
        raise CannotCompute(f"the series has {len(names)} constants, and the data only {used.sum()} age groups")
    deaths, exposure = counts.deaths[:, used], counts.exposure[:, used]

    def components(points: Floats) -> list[Floats]:
        return model(dict(zip(names, points.T[:, :, None], strict=True)))

    def residuals(points: Floats) -> Floats:
        dx = np.sum(components(points), axis=0) + _FLOOR
        dying, lived = (regroup(column, _WHOLE_AGES, counts.ages) for column in (dx, sum_from(dx) - dx / 2))
        return deviance_residuals(deaths, exposure * (dying / lived)[:, used])

    best = min((_descend(residuals, search) for search in searches), key=lambda end: end.cost).point
    parts = tuple(part[0] for part in components(best[None]))
    return Decomposition(parts, dict(zip(names, best.tolist(), strict=True)), len(names))


class _End(NamedTuple):
    cost: float
    point: Floats


def _descend(residuals: Callable[[Floats], Floats], search: Search) -> _End:
    """Where a bounded least-squares search ends. `residuals` takes a row for each of several points."""
    start, low, high = np.array(list(search.values()), dtype=np.float64).T
    span = high - low
    nudges = np.vstack([np.zeros_like(span), np.diag(_NUDGE * span)])

    def at(point: Floats) -> Floats:
        return residuals(point[None]).ravel()

    def slopes(point: Floats) -> Floats:
        around = residuals(point + nudges)  # all at once, which is ten times as quick as one by one
        return np.asarray((around[1:] - around[0]).T / (_NUDGE * span))

    found = least_squares(
        at,
        np.clip(start, low + span / 1000, high - span / 1000),
        jac=slopes,
        bounds=(low, high),
        x_scale=span,
        ftol=1e-6,
        max_nfev=_MOST_STEPS,
    )
    return _End(float(found.cost), found.x)
