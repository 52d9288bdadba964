"""From survivors l to the person-years L lived in a group, and T above an age.

RM and G number the equations of Reed and Merrell (1939) and of Greville (1943). These are the bare
formulas: all but G 12, 16 and 17 can leave the bounds n l(x+n) <= L <= n l(x).
"""

import numpy as np

from lifedb.methods.parts.conversions import Numbers
from lifedb.values.ages import Floats, sum_from


def reed_merrell_years_0(l0: Numbers, l1: Numbers) -> Floats:
    """RM 12, for age 0. RM 12 to 16 were fitted to US tables of 1901-1930."""
    return np.asarray(0.276 * l0 + 0.724 * l1)


def reed_merrell_years_1(l1: Numbers, l2: Numbers) -> Floats:
    """RM 13, for age 1."""
    return np.asarray(0.410 * l1 + 0.590 * l2)


def reed_merrell_years_1_4(l0: Numbers, l1: Numbers, l5: Numbers) -> Floats:
    """RM 14, for ages 1-4."""
    return np.asarray(0.034 * l0 + 1.184 * l1 + 2.782 * l5)


def reed_merrell_years_2_4(l0: Numbers, l2: Numbers, l5: Numbers) -> Floats:
    """RM 15, for ages 2-4."""
    return np.asarray(-0.021 * l0 + 1.384 * l2 + 1.637 * l5)


def reed_merrell_years_5_9(l0: Numbers, l5: Numbers, l10: Numbers) -> Floats:
    """RM 16, for ages 5-9."""
    return np.asarray(-0.003 * l0 + 2.242 * l5 + 2.761 * l10)


def five_year_total(lx: Floats) -> Floats:
    """RM 17: T(x) = 5/24 (l(x+5) - l(x-5)) + 2.5 l(x) + 5 (l(x+5) + l(x+10) + ...).

    `lx` runs by fives along the last axis, and nobody is alive five years after its last age. The result
    starts at its second age.
    """
    later = _next_survivors(lx)[..., 1:]
    return np.asarray(5 / 24 * (later - lx[..., :-1]) + 2.5 * lx[..., 1:] + 5 * sum_from(later))


def ten_year_total(lx: Floats) -> Floats:
    """RM 18: T(x) = 25/6 l(x) + 5/6 l(x+10) + 10 (l(x+10) + l(x+20) + ...), at every age of `lx`."""
    later = _next_survivors(lx)
    return np.asarray(25 / 6 * lx + 5 / 6 * later + 10 * sum_from(later))


def _next_survivors(lx: Floats) -> Floats:
    return np.concatenate([lx[..., 1:], np.zeros_like(lx[..., :1])], axis=-1)


def years_from_rate(deaths: Numbers, m: Numbers) -> Floats:
    """G 12: L = d / m. In the open group all die, so that it is G 16: L = l / m."""
    return np.asarray(deaths / m)


def years_from_share_lost(survivors: Numbers, deaths: Numbers, h: Numbers) -> Floats:
    """G 17, for ages 0 and 1: L = l - hd, where h = 1 - ax is the share of the year lost by those who die."""
    return np.asarray(survivors - h * deaths)


def equal_cubic_years(before: Numbers, start: Numbers, end: Numbers, after: Numbers, n: Numbers) -> Floats:
    """G 14: L = n/2 (l(x) + l(x+n)) + n/24 (d[x+n] - d[x-n]), from l at four ages n years apart."""
    return np.asarray(n / 2 * (start + end) + n / 24 * ((end - after) - (before - start)))


def cubic_years(
    before: Numbers, start: Numbers, end: Numbers, after: Numbers, p: Numbers, n: Numbers, r: Numbers
) -> Floats:
    """G 15: the area under the cubic through l at x - p, x, x + n and x + n + r. G 14 is p = n = r."""
    a = -(n**2) * (n + 2 * r) / (p * (p + n) * (p + n + r))
    b = (n**2 + 6 * p * r + 2 * n * (2 * p + r)) / (p * (n + r))
    c = (n**2 + 6 * p * r + 2 * n * (p + 2 * r)) / (r * (p + n))
    d = -(n**2) * (2 * p + n) / (r * (n + r) * (p + n + r))
    return np.asarray(n / 12 * (a * before + b * start + c * end + d * after))


def parabola_years(before: Numbers, start: Numbers, end: Numbers, p: Numbers, n: Numbers) -> Floats:
    """Greville's rule for the last closed group: the area under the parabola through l at x - p, x, x + n."""
    weighted = -(n**2) / (p * (p + n)) * before + (3 * p + n) / p * start + (3 * p + 2 * n) / (p + n) * end
    return np.asarray(n / 6 * weighted)
