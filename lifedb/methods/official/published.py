"""Completing a table of which somebody else gave a few columns."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifedb.methods.ax import lacks_infant_group, rule_ax, rule_ax_from_qx
from lifedb.methods.closing import EARLY_OPEN_AGE
from lifedb.values.ages import Floats, Mask, labels, widths
from lifedb.values.batches import Given
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables, Result, qx_from_mx
from lifedb.values.schedules import GIVEN_COLUMNS

_YOUNGEST_OPEN_AGE = 50  # below it, extrapolation would invent most of a life
_USUAL_SLOPES = (0.05, 0.12)  # of ln m with age, among the old
_EX_TOLERANCE = 0.1  # years; printed columns are rounded


def published(given: Given) -> Iterator[Result]:
    """q comes from the given qx, else lx, else mx. ax is the given one, else follows from ex, else from a rule."""
    usable = ~(np.isnan(given.qx) & np.isnan(given.mx) & np.isnan(given.lx))
    empty = np.asarray(~usable.any(axis=1))
    yield from given.skip(empty, "the given values are missing at every age")
    last = len(given.ages) - 1 - usable[:, ::-1].argmax(axis=1)
    # A table also ends where its survivors run out, or where everybody dies.
    qx = given.qx.copy()
    qx[:, :-1][(given.lx[:, 1:] == 0) & np.isnan(qx[:, :-1])] = 1
    given, ends = replace(given, qx=qx), qx >= 1
    last = np.where(ends.any(axis=1), np.minimum(ends.argmax(axis=1), last), last)
    for end, part in given.take(~empty).split_by(last[~empty]):
        columns = {name: getattr(part, name)[:, : end + 1] for name in GIVEN_COLUMNS}
        cut = replace(part, ages=part.ages[: end + 1], **columns)
        yield from _complete(cut, None if end == len(given.ages) - 1 else given.ages[end + 1] - given.ages[end])


def _complete(given: Given, last_width: int | None) -> Iterator[Result]:
    n = widths(given.ages)
    known_q = np.where(np.isnan(given.qx[:, :-1]), 1 - given.lx[:, 1:] / given.lx[:, :-1], given.qx[:, :-1])
    from_rates = np.isnan(known_q)
    gap = from_rates & np.isnan(given.mx[:, :-1])

    rates = np.where(from_rates, given.mx[:, :-1], -np.log1p(-known_q) / n)
    ax_of_rates, fell_back = rule_ax(given.ages, rates, given.sex)
    rough_q = np.where(from_rates, qx_from_mx(rates, ax_of_rates, n), known_q)
    ruled = np.where(from_rates, ax_of_rates, rule_ax_from_qx(given.ages, rough_q, given.sex))
    stated = _stated_ax(given, rough_q, ruled, from_rates)
    by_rule = np.isnan(stated)
    ax = np.where(by_rule, ruled, stated)
    qx = np.where(from_rates, qx_from_mx(rates, ax, n), known_q)

    open_ex, is_given = _open_group(given, rates, last_width)
    tables = LifeTables.from_qx(given, given.ages, qx, ax, open_ex)
    by_rate = is_given & np.isnan(given.ex[:, -1]) & np.isnan(given.ax[:, -1])
    tables = (
        tables.flagged(Flag.EXTRAPOLATED_OLD_AGES, ~is_given)
        .flagged(Flag.EARLY_OPEN_GROUP, by_rate & (given.ages[-1] <= EARLY_OPEN_AGE))
        .flagged(Flag.AX_FALLBACK, fell_back & by_rule.all(axis=1))
        .flagged(Flag.NO_INFANT_GROUP, lacks_infant_group(given.ages) and by_rule[:, 0])
        .flagged(Flag.GIVEN_COLUMNS_DISAGREE, np.abs(tables.ex[:, 0] - given.ex[:, 0]) > _EX_TOLERANCE)
    )
    holed = np.asarray(gap.any(axis=1))
    states_ex = ~np.isnan(given.ex[:, -1]) | (is_given & (given.qx[:, -1] == 1))
    short = ~holed & (np.isnan(open_ex) | (~states_ex & (given.ages[-1] < _YOUNGEST_OPEN_AGE)))
    yield from given.skip(holed, lambda i: f"no mx, qx or lx is given for age {labels(given.ages)[gap[i].argmax()]}")
    yield from given.skip(short, f"the given values stop at age {given.ages[-1]}, with nothing to close the table by")
    sound = ~holed & ~short
    yield tables.take(sound & is_given & ~by_rate).closed_by("given")
    yield tables.take(sound & by_rate).closed_by("rate")
    yield tables.take(sound & ~is_given)


def _stated_ax(given: Given, qx: Floats, ruled: Floats, from_rates: Mask) -> Floats:
    """ax as given, or as ex implies it. Where few die, rounding in ex swamps that, and the result is NaN."""
    n = widths(given.ages)
    implied = (given.ex[:, :-1] - (1 - qx) * (n + given.ex[:, 1:])) / qx
    sound = (implied > 0) & (implied < n) & ~from_rates & (qx * n > 0.1) & (np.abs(implied - ruled) < 0.3 * n)
    return np.where(np.isnan(given.ax[:, :-1]), np.where(sound, implied, np.nan), given.ax[:, :-1])


def _open_group(given: Given, rates: Floats, last_width: int | None) -> tuple[Floats, Mask]:
    """ex in the open group, and the rows in which the source itself states it."""
    qx, ax, mx = given.qx[:, -1], given.ax[:, -1], given.mx[:, -1]
    # With q below 1 the source's last group is closed, and its ax and mx say nothing of older ages.
    is_open = ~(qx < 1)
    open_ex = np.full(len(given), np.nan)
    for stated in (given.ex[:, -1], np.where(is_open, ax, np.nan), np.where(is_open, 1 / mx, np.nan)):
        open_ex = np.where(np.isnan(open_ex) & (stated > 0) & np.isfinite(stated), stated, open_ex)
    is_given = ~np.isnan(open_ex)
    if not is_given.all() and len(given.ages) > 2:
        extrapolated = _extrapolated_ex(given.take(~is_given), rates[~is_given])
        if last_width is not None:  # the source says that nobody outlives this group
            dies_out = (qx >= 1)[~is_given]
            extrapolated = np.where(dies_out, np.fmin(extrapolated, last_width / 2), extrapolated)
        open_ex[~is_given] = extrapolated
    return open_ex, is_given


def _extrapolated_ex(given: Given, rates: Floats) -> Floats:
    """ex under Gompertz's law, fitted to the last 20 years of age with a slope kept in the usual range."""
    ages, n = np.asarray(given.ages[:-1]), widths(given.ages)
    used = ages >= min(given.ages[-1] - 20, ages[-2])
    age = (ages + n / 2 - given.ages[-1])[used]
    seen = rates[:, used] > 0
    log_rates = np.log(np.where(seen, rates[:, used], 1))
    mean_age, mean_log = ((values * seen).sum(axis=1) / seen.sum(axis=1) for values in (age, log_rates))
    centred = (age - mean_age[:, None]) * seen
    slope = np.clip((centred * log_rates).sum(axis=1) / (centred**2).sum(axis=1), *_USUAL_SLOPES)
    yearly = np.exp(mean_log[:, None] + slope[:, None] * (np.arange(80) + 0.5 - mean_age[:, None]))
    alive = np.exp(yearly - np.cumsum(yearly, axis=1))
    return np.asarray((alive * -np.expm1(-yearly) / yearly).sum(axis=1))
