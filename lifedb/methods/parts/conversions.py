"""From the death rate m of a group n years wide to its probability of dying q.

RM and G number the equations of Reed and Merrell (1939) and of Greville (1943). Each function is the
bare formula, for numbers or arrays: the methods check where it is valid.
"""

import numpy as np

from lifedb.values.ages import Floats

Numbers = Floats | float

REED_MERRELL_A = 0.008
GREVILLE_K = 0.09


def linear_q(m: Numbers, n: Numbers) -> Floats:
    """RM 3, G 1: q = 2nm / (2 + nm), exact if survivors fall in a straight line. Above 1 once nm > 2."""
    return np.asarray(2 * n * m / (2 + n * m))


def exponential_q(m: Numbers, n: Numbers) -> Floats:
    """RM 4, G 2: q = 1 - exp(-nm), exact if the death rate is constant within the group."""
    return np.asarray(-np.expm1(-n * m))


def reed_merrell_q(m: Numbers, n: Numbers, a: float = REED_MERRELL_A) -> Floats:
    """RM 5 to 7, G 11: q = 1 - exp(-nm - a n^3 m^2), from age 2 and for n up to 10."""
    return np.asarray(-np.expm1(-n * m - a * n**3 * m**2))


def reed_merrell_q0(m: Numbers) -> Floats:
    """RM 10, for age 0 and m up to 0.2. Like RM 9 and 11, it allows for children that US censuses missed."""
    return np.asarray(-np.expm1(-m * (0.9539 - 0.5509 * m)))


def reed_merrell_q1(m: Numbers) -> Floats:
    """RM 9, for age 1 and m up to 0.1."""
    return np.asarray(-np.expm1(-m * (0.9510 - 1.921 * m)))


def reed_merrell_q1_4(m: Numbers) -> Floats:
    """RM 11, for ages 1-4 and m up to 0.04."""
    return np.asarray(-np.expm1(-4 * m * (0.9806 - 2.079 * m)))


def greville_q(m: Numbers, n: Numbers, slope: Numbers) -> Floats:
    """G 6 and 7: q = m / (1/n + m/2 + n/12 (m^2 - m')), where m' is the slope of m with age.

    With m' = km it is G 6a, which falls again once m passes `greville_peak`.
    """
    return np.asarray(m / (1 / n + m / 2 + n / 12 * (m**2 - slope)))


def greville_peak(n: Numbers) -> Floats:
    """The rate at which G 6a is highest, whatever k is: sqrt(12) / n."""
    return np.asarray(np.sqrt(12) / n)


def greville_exponential_q(m: Numbers, n: Numbers, slope: Numbers) -> Floats:
    """G 8: q = 1 - exp(-nm - n^3/12 m m'). With m' = km it is G 8a, and RM 6 at k = 0.096."""
    return np.asarray(-np.expm1(-n * m - n**3 / 12 * m * slope))


def three_point_slope(mx: Floats, n: Floats) -> Floats:
    """G 9: m' = (m[x+n] - m[x-n]) / 2n, along the last axis. NaN without two neighbours of equal width."""
    return _central_difference(mx, n, np.array([-1, 0, 1]) / 2)


def five_point_slope(mx: Floats, n: Floats) -> Floats:
    """G 10: m' = (m[x-2n] - 8 m[x-n] + 8 m[x+n] - m[x+2n]) / 12n. NaN without four such neighbours."""
    return _central_difference(mx, n, np.array([1, -8, 0, 8, -1]) / 12)


def _central_difference(mx: Floats, n: Floats, weights: Floats) -> Floats:
    reach = len(weights) // 2
    slope = np.full(mx.shape, np.nan)
    for group in range(reach, len(n) - reach):
        around = slice(group - reach, group + reach + 1)
        if (n[around] == n[group]).all():
            slope[..., group] = mx[..., around] @ weights / n[group]
    return slope


def k_from_ratio(ratio: Numbers, n: float) -> Floats:
    """Greville's table 4: k = ln(r) / n, where the rates of groups n years apart stand in the ratio r.

    The constant a of Reed and Merrell is k / 12.
    """
    return np.asarray(np.log(ratio) / n)


def estimate_k(mx: Floats, middles: Floats) -> Floats:
    """k from the mean ratio of successive rates, along the last axis; `middles` are the groups' mid-ages."""
    steps = np.diff(middles)
    step = float(steps.mean())
    return k_from_ratio(((mx[..., 1:] / mx[..., :-1]) ** (step / steps)).mean(axis=-1), step)
