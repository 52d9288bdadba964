"""Empirical rules for ax, the years lived in an age group by those who die in it."""

import numpy as np

from lifedb.values.ages import Floats, Grid, Mask, widths
from lifedb.values.batches import Batch
from lifedb.values.flags import Flag
from lifedb.values.keys import Sex
from lifedb.values.life_tables import LifeTables, mx_from_qx

_BOYS_PER_GIRL = 1.05
# Upper end of m0, intercept and slope of each piece; then the constant above them.
_ANDREEV_KINGKADE = {
    "male": ((0.02300, 0.14929, -1.99545), (0.08307, 0.02832, 3.26021), 0.29915),
    "female": ((0.01724, 0.14903, -2.05527), (0.06891, 0.04667, 3.88089), 0.31411),
}
# Intercept and slope below m0 = 0.107, and the constant from there on.
_COALE_DEMENY = {
    (0, "male"): (0.045, 2.684, 0.330),
    (0, "female"): (0.053, 2.800, 0.350),
    (1, "male"): (1.651, -2.816, 1.352),
    (1, "female"): (1.522, -1.518, 1.361),
}
# Rounded medians of Human Mortality Database tables, for m below 0.01, up to 0.03, and above.
_WITHOUT_INFANT_GROUP = {5: (0.55, 0.8, 1.05), 10: (1.2, 1.45, 1.7)}


def andreev_kingkade_a0(m0: Floats, sex: Sex) -> Floats:
    """Andreev and Kingkade (2015). For both sexes, the mean weighted by the sex ratio at birth."""
    if sex == "both":
        boys = andreev_kingkade_a0(m0, "male")
        girls = andreev_kingkade_a0(m0, "female")
        return (_BOYS_PER_GIRL * boys + girls) / (_BOYS_PER_GIRL + 1)
    low, high, constant = _ANDREEV_KINGKADE[sex]
    pieces = [intercept + slope * m0 for _, intercept, slope in (low, high)]
    return np.select([m0 < end for end, _, _ in (low, high)], pieces, constant)


def coale_demeny_ax(m0: Floats, sex: Sex, age: int) -> Floats:
    """ax at age 0, or of the group 1-4, as restated on m0 by Preston, Heuveline and Guillot (2001)."""
    if sex == "both":
        return (coale_demeny_ax(m0, "male", age) + coale_demeny_ax(m0, "female", age)) / 2
    intercept, slope, constant = _COALE_DEMENY[age, sex]
    return np.where(m0 < 0.107, intercept + slope * m0, constant)


def constant_hazard_ax(mx: Floats, n: Floats) -> Floats:
    """ax when the death rate is the same throughout the group. It keeps q below 1."""
    hazard = n * mx
    safe = np.clip(hazard, 1e-4, None)
    share = np.where(hazard < 1e-4, 0.5 - hazard / 12, 1 / safe - 1 / np.expm1(np.minimum(safe, 700)))
    return n * share


def rule_ax(ages: Grid, mx: Floats, sex: Sex, rule: str = "un") -> tuple[Floats, Mask]:
    """ax of the closed groups, and the rows in which a constant hazard had to stand in for the rule.

    `un` is Andreev-Kingkade at age 0, Coale-Demeny at 1-4, Greville's formula in wider groups from
    age 10, and half the width elsewhere. `midpoint` is half the width from age 1 on.
    """
    n = widths(ages)
    closed = mx[:, : len(ages) - 1]
    ax = np.broadcast_to(n / 2, closed.shape).copy()
    failed = np.zeros(closed.shape, dtype=bool)
    if rule == "un":
        wide = np.flatnonzero((n > 1) & (np.asarray(ages[:-1]) >= 10))
        if len(wide):
            ax[:, wide] = _greville_ax(ages, closed)[:, wide]
            failed = ~((ax >= 0.4 * n) & (ax <= 0.6 * n))
        if ages[:3] == (0, 1, 5):
            ax[:, 1] = coale_demeny_ax(mx[:, 0], sex, 1)
    if ages[:2] == (0, 1):
        ax[:, 0] = andreev_kingkade_a0(mx[:, 0], sex)
    elif lacks_infant_group(ages):
        low, middle, high = _first_group_ax(n[0])
        ax[:, 0] = np.select([mx[:, 0] > 0.03, mx[:, 0] >= 0.01], [high, middle], low)
    failed |= ax * closed >= 1
    rows, groups = np.nonzero(failed)
    ax[rows, groups] = constant_hazard_ax(closed[rows, groups], n[groups])
    return ax, np.asarray(failed.any(axis=1))


def lacks_infant_group(ages: Grid) -> bool:
    return ages[0] == 0 and len(ages) > 1 and ages[1] > 1


def _first_group_ax(width: float) -> Floats:
    """ax of a first group this wide, at low, middling and high mortality."""
    five, ten = (np.asarray(_WITHOUT_INFANT_GROUP[n]) for n in (5, 10))
    return np.asarray(five * width / 5 if width < 5 else five + (ten - five) * (width - 5) / 5)


def _greville_ax(ages: Grid, mx: Floats) -> Floats:
    """a = n/2 - n^2/12 (m - k), with k the slope of ln m between the neighbours. NaN if undefined."""
    n = widths(ages)
    middle = np.asarray(ages[:-1]) + n / 2
    k = np.full(mx.shape, np.nan)
    if len(n) >= 3:
        with np.errstate(divide="ignore", invalid="ignore"):
            k[:, 1:-1] = np.log(mx[:, 2:] / mx[:, :-2]) / (middle[2:] - middle[:-2])
        k[:, 0], k[:, -1] = k[:, 1], k[:, -2]
    return np.asarray(n / 2 - n**2 / 12 * (mx - k))


def rule_ax_from_qx(ages: Grid, qx: Floats, sex: Sex) -> Floats:
    """The `un` rule when q of the closed groups is known, and m is not."""
    n = widths(ages)
    mx = -np.log1p(-qx) / n
    for _ in range(12):  # ax and m depend on each other only weakly
        ax, _fallback = rule_ax(ages, mx, sex)
        mx = mx_from_qx(qx, ax, n)
    return ax


def tables_from_rates(batch: Batch, ages: Grid, mx: Floats, rule: str = "un") -> LifeTables:
    """Tables from the death rates of all groups, with ax by rule and the open group closed by 1/m."""
    ax, fell_back = rule_ax(ages, mx, batch.sex, rule)
    flagged = batch.flagged(Flag.AX_FALLBACK, fell_back).flagged(Flag.NO_INFANT_GROUP, lacks_infant_group(ages))
    return LifeTables.from_mx(flagged, ages, mx, ax)
