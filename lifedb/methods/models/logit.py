"""Brass's logit system as Maldonado Haro uses it. Survivors are on radix 1, with ages along the last axis."""

import numpy as np
from numpy.polynomial import Polynomial

from lifedb.methods.parts.conversions import Numbers
from lifedb.values.ages import Floats, Grid, Mask, regroup
from lifedb.values.errors import CannotCompute
from lifedb.values.life_tables import RADIX, LifeTables

_BETAS = (0.05, 10.0)


def logit(lx: Numbers) -> Floats:
    """Y = 0.5 ln((1 - l) / l). It rises with mortality, and is infinite where l is 0 or 1."""
    with np.errstate(divide="ignore"):
        return np.asarray(0.5 * (np.log1p(-lx) - np.log(lx)))


def survivors(standard_logits: Floats, alpha: Numbers, beta: Numbers) -> Floats:
    """l = 1 / (1 + exp(2 (alpha + beta Ys))).

    alpha > 0 is heavier mortality than the standard's. beta > 1 is lighter before the standard's median
    age and heavier after it.
    """
    return np.asarray(np.exp(-np.logaddexp(0, 2 * (alpha + beta * standard_logits))))


def fit_group_means(logits: Floats, standard_logits: Floats) -> tuple[Floats, Floats]:
    """alpha and beta of the line through the means of the younger and of the older half of the ages.

    Ages with an infinite logit are left out. Of an odd number, the middle one goes to the younger half.
    """
    usable = np.isfinite(logits) & np.isfinite(standard_logits)
    younger = usable & (2 * usable.cumsum(axis=-1) <= usable.sum(axis=-1, keepdims=True) + 1)
    older = usable & ~younger
    y, ys = _mean(logits, younger), _mean(standard_logits, younger)
    beta = (_mean(logits, older) - y) / (_mean(standard_logits, older) - ys)
    return y - beta * ys, beta


def fit_least_squares(logits: Floats, standard_logits: Floats) -> tuple[Floats, Floats]:
    """alpha and beta by ordinary least squares. Ages with an infinite logit are left out."""
    usable = np.isfinite(logits) & np.isfinite(standard_logits)
    y, ys = _mean(logits, usable), _mean(standard_logits, usable)
    spread = standard_logits - ys[..., None]
    beta = _mean(spread * logits, usable) / _mean(spread**2, usable)
    return y - beta * ys, beta


def _mean(values: Floats, where: Mask) -> Floats:
    return np.asarray(np.where(where, values, 0).sum(axis=-1) / where.sum(axis=-1))


def match_child_and_adult(standard_logits: Floats, q5: float, q15_60: float) -> tuple[float, float]:
    """alpha and beta that give these probabilities of dying by 5, and from 15 to 60.

    `standard_logits` are those at ages 5, 15 and 60.
    """
    from scipy.optimize import brentq

    def alpha(beta: float) -> float:
        return float(logit(1 - q5) - beta * standard_logits[0])

    def miss(beta: float) -> float:
        _l5, l15, l60 = survivors(standard_logits, alpha(beta), beta)
        return float(1 - l60 / l15 - q15_60)

    if not miss(_BETAS[0]) <= 0 <= miss(_BETAS[1]):
        raise CannotCompute(f"no table of this standard has q5 = {q5:g} and q15_60 = {q15_60:g}")
    beta = float(brentq(miss, *_BETAS, xtol=1e-13))
    return alpha(beta), beta


def straight_line(years: Floats, values: Floats, wanted: Floats) -> Floats:
    """The least-squares line through a parameter's values, at the wanted years."""
    return np.asarray(Polynomial.fit(years, values, 1)(wanted))


def lagrange(years: Floats, values: Floats, wanted: Floats) -> Floats:
    """The polynomial through all of a parameter's values. NaN outside their years, where it runs wild."""
    if len(set(years)) < len(years):
        raise CannotCompute("a polynomial cannot pass through two values for one year")
    result = np.zeros(len(wanted))
    for year, value in zip(years, values, strict=True):
        others = years[years != year]
        result += value * ((wanted[:, None] - others) / (year - others)).prod(axis=1)
    return np.where((wanted >= years.min()) & (wanted <= years.max()), result, np.nan)


def survival_ratios(tables: LifeTables) -> Floats:
    """Five-year survival ratios, a row per table: of births, of 0-4, of 5-9, ..., and of the last two groups.

    births         L(0-4) / (5 l(0))
    closed groups  L(x+5) / L(x)
    the last two   T(w) / T(w-5)
    """
    fives: Grid = tuple(range(0, tables.ages[-1] + 1, 5))
    if len(fives) < 2 or not set(fives) <= set(tables.ages):
        raise CannotCompute("survival ratios need a table from birth, with a group starting at every fifth age")
    years = regroup(tables.person_years, tables.ages, fives)
    before = np.hstack([np.full((len(tables), 1), 5 * RADIX), years[:, :-1]])
    before[:, -1] += years[:, -1]
    return np.asarray(years / before)
