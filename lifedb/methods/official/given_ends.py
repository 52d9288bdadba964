"""Where a given table ends, and what its source says of life expectancy there.

| The last row has | It is |
|---|---|
| ex; or ax or mx without a q below 1 | The open group, as stated |
| A closed label, such as 85-89 | A closed group. The open group after it follows from ex, or is extrapolated |
| q = 1 or no survivors after it, with a known width | The end of life |
| Anything else | The start of an open group that is extrapolated |

Unless the columns are `checked`, the last row is always the open group, and its ax is believed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lifedb.values.ages import Floats, Ints, Mask, widths
from lifedb.values.batches import Given
from lifedb.values.life_tables import mx_from_qx
from lifedb.values.schedules import GIVEN_COLUMNS

_YOUNGEST_OPEN_AGE = 50  # below it, extrapolation would invent most of a life
_VERY_OLD = 95
_USUAL_SLOPES = (0.05, 0.12)  # of ln m with age, among the old
# A final q of 1 in single years is a limiting age if q has risen this far before it, or if it lies this late.
_Q_BEFORE_LIMITING_AGE = 0.5
_OLDEST_OPEN_AGE = 110
_AX_AGAINST_RATE = 0.25  # in the open group ax is 1/m; one that is further off only fills its cell


@dataclass(frozen=True)
class OpenGroup:
    """Life expectancy in the last group, NaN if there is none to be had, and where it comes from."""

    ex: Floats
    is_stated: Mask
    is_by_rate: Mask
    ends_life: Mask

    @property
    def is_extrapolated(self) -> Mask:
        return ~(self.is_stated | self.is_by_rate | self.ends_life)


def up_to_open_group(given: Given, checked: bool) -> Iterator[tuple[Given, int | None]]:
    """The tables cut after their last group, in parts that end alike. Each comes with that group's width, if known."""
    qx = given.qx.copy()
    qx[:, :-1][(given.lx[:, 1:] == 0) & np.isnan(qx[:, :-1])] = 1
    given = replace(given, qx=qx)
    has_rate = ~(np.isnan(qx) & np.isnan(given.mx))
    has_value = has_rate | ~np.isnan(given.lx)
    if checked:  # among the very old, rates give out at the first age that nobody had
        has_value &= ~np.logical_or.accumulate(~has_value & (np.asarray(given.ages) >= _VERY_OLD), axis=1)
    top = len(given.ages) - 1
    last = top - has_value[:, ::-1].argmax(axis=1)
    is_closed = (last < top) & has_rate[np.arange(len(given)), last]  # since an empty group follows it
    last = last + (is_closed & checked)
    all_die = qx >= 1
    last = np.where(all_die.any(axis=1), np.minimum(all_die.argmax(axis=1), last), last)
    for end, part in given.split_by(last):
        columns = {name: getattr(part, name)[:, : end + 1] for name in GIVEN_COLUMNS}
        width = None if end == top else given.ages[end + 1] - given.ages[end]
        yield replace(part, ages=part.ages[: end + 1], **columns), width


def open_group(given: Given, qx: Floats, ax: Floats, last_width: int | None, checked: bool) -> OpenGroup:
    """`qx` and `ax` are those of the closed groups."""
    extrapolated = _extrapolated_ex(given, qx, ax)
    # With q below 1 the last row is that of a closed group, and its ax and mx say nothing of older ages.
    is_open = ~(given.qx[:, -1] < 1)
    by_ex = _positive(given.ex[:, -1])
    by_ax = _positive(np.where(is_open, given.ax[:, -1], np.nan))
    by_rate = _positive(np.where(is_open, 1 / given.mx[:, -1], np.nan))
    ends_life = (given.qx[:, -1] >= 1) & (last_width is not None)
    if checked and len(given.ages) > 1:
        ends_life |= _is_limiting_age(given, qx)
        by_ex = np.where(np.isnan(by_ex), _ex_after_closed_group(given, qx, ax), by_ex)
        by_ax[_only_fills_its_cell(given, by_ax, by_rate, extrapolated) & ~ends_life] = np.nan

    stated = np.where(np.isnan(by_ex), by_ax, by_ex)
    is_stated = ~np.isnan(stated)
    is_by_rate = ~is_stated & ~np.isnan(by_rate)
    ends_life &= ~is_stated & ~is_by_rate
    last_years = np.fmin(extrapolated, (last_width or 1) / 2)
    ex = np.select([is_stated, is_by_rate, ends_life], [stated, by_rate, last_years], extrapolated)

    says_so = ~np.isnan(by_ex) | ends_life | ((is_stated | is_by_rate) & (given.qx[:, -1] == 1))
    ex[~says_so & (_last_age_with_values(given) < _YOUNGEST_OPEN_AGE)] = np.nan
    return OpenGroup(ex, is_stated, is_by_rate, ends_life)


def _positive(values: Floats) -> Floats:
    return np.where((values > 0) & np.isfinite(values), values, np.nan)


def _last_age_with_values(given: Given) -> Ints:
    is_empty = np.isnan(given.qx[:, -1]) & np.isnan(given.mx[:, -1]) & np.isnan(given.lx[:, -1])
    return np.asarray(given.ages)[np.where(is_empty, -2, -1)]


def _ex_after_closed_group(given: Given, qx: Floats, ax: Floats) -> Floats:
    """What the ex of the last closed group implies for an open group that has no rate: e = q a + (1 - q) (n + e')."""
    following = (given.ex[:, -2] - qx[:, -1] * ax[:, -1]) / (1 - qx[:, -1]) - widths(given.ages)[-1]
    return _positive(np.where(np.isnan(given.mx[:, -1]) & np.isnan(given.qx[:, -1]), following, np.nan))


def _is_limiting_age(given: Given, qx: Floats) -> Mask:
    """The rows whose final q of 1, in single years, says that nobody outlives that year, and not that it is open."""
    is_single_year = given.ages[-1] - given.ages[-2] == 1
    is_near_the_end = (qx[:, -1] >= _Q_BEFORE_LIMITING_AGE) | (given.ages[-1] > _OLDEST_OPEN_AGE)
    return (given.qx[:, -1] >= 1) & is_single_year & is_near_the_end


def _only_fills_its_cell(given: Given, ax: Floats, by_rate: Floats, extrapolated: Floats) -> Mask:
    """Whether the open group's ax contradicts its 1/m; or is half a group's width, and far too short."""
    is_half = ax == widths(given.ages)[-1] / 2
    too_short = is_half & (extrapolated > (1 + _AX_AGAINST_RATE) * ax)
    return np.where(np.isnan(by_rate), too_short, np.abs(ax / by_rate - 1) > _AX_AGAINST_RATE)


def _extrapolated_ex(given: Given, qx: Floats, ax: Floats) -> Floats:
    """ex under Gompertz's law, fitted to the last 20 years of age with a slope kept in the usual range."""
    if len(given.ages) < 3:
        return np.full(len(given), np.nan)
    ages, n = np.asarray(given.ages[:-1]), widths(given.ages)
    used = ages >= min(given.ages[-1] - 20, ages[-2])
    age = (ages + n / 2 - given.ages[-1])[used]
    has_q = ~np.isnan(given.qx[:, :-1]) | ~np.isnan(given.lx[:, 1:] / given.lx[:, :-1])
    rates = np.where(has_q, -np.log1p(-qx) / n, mx_from_qx(qx, ax, n))[:, used]
    seen = rates > 0
    log_rates = np.log(np.where(seen, rates, 1))
    mean_age, mean_log = ((values * seen).sum(axis=1) / seen.sum(axis=1) for values in (age, log_rates))
    centred = (age - mean_age[:, None]) * seen
    slope = np.clip((centred * log_rates).sum(axis=1) / (centred**2).sum(axis=1), *_USUAL_SLOPES)
    yearly = np.exp(mean_log[:, None] + slope[:, None] * (np.arange(80) + 0.5 - mean_age[:, None]))
    alive = np.exp(yearly - np.cumsum(yearly, axis=1))
    return np.asarray((alive * -np.expm1(-yearly) / yearly).sum(axis=1))
