"""Completing a table of which somebody else gave a few columns."""

from collections.abc import Iterator

import numpy as np

from lifedb.methods.ax import lacks_infant_group, rule_ax, rule_ax_from_qx
from lifedb.methods.closing import EARLY_OPEN_AGE
from lifedb.methods.official.given_ends import OpenGroup, open_group, up_to_open_group
from lifedb.values.ages import Floats, ax_are_shares, labels, widths
from lifedb.values.batches import Given
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables, Result, qx_from_mx

_EX_TOLERANCE = 0.1  # years; printed columns are rounded
_MOST_DECIMALS = 6


def published(given: Given, *, columns: str = "checked") -> Iterator[Result]:
    """q comes from the given qx, else lx, else mx. ax is the given one, else follows from ex, else from a rule.

    `as-printed` columns are believed to the last digit, and their last row is taken for the open group.
    """
    checked = columns == "checked"
    empty = np.asarray((np.isnan(given.qx) & np.isnan(given.mx) & np.isnan(given.lx)).all(axis=1))
    yield from given.skip(empty, "the given values are missing at every age")
    shares = ax_are_shares(given.ages, given.ax) & checked
    yield from given.skip(shares & ~empty, "ax is a share of each group, and not years; load the file again")
    for part, last_width in up_to_open_group(given.take(~empty & ~shares), checked):
        yield from _completed(part, last_width, checked)


def closed_groups(given: Given, checked: bool = True) -> tuple[Given, Floats, Floats]:
    """The batch with its doubts about ax, then qx and ax of all groups but the last. NaN where nothing is given."""
    n = widths(given.ages)
    known_q = np.where(np.isnan(given.qx[:, :-1]), 1 - given.lx[:, 1:] / given.lx[:, :-1], given.qx[:, :-1])
    from_rates = np.isnan(known_q)
    rates = np.where(from_rates, given.mx[:, :-1], -np.log1p(-known_q) / n)
    ax_of_rates, fell_back = rule_ax(given.ages, rates, given.sex)
    rough_q = np.where(from_rates, qx_from_mx(rates, ax_of_rates, n), known_q)
    ruled = np.where(from_rates, ax_of_rates, rule_ax_from_qx(given.ages, rough_q, given.sex))
    if checked and given.ages[:3] == (0, 1, 2):
        # A textbook's table, such as de Moivre's, has no peak of deaths after birth.
        ruled[known_q[:, 0] <= known_q[:, 1], 0] = 0.5
    implied = _ax_from_ex(given, known_q, ruled, _rounding_error(given.ex) if checked else 0)
    stated = np.where(np.isnan(given.ax[:, :-1]), implied, given.ax[:, :-1])
    by_rule = np.isnan(stated)
    ax = np.where(by_rule, ruled, stated)
    qx = np.where(from_rates, qx_from_mx(rates, ax, n), known_q)
    given = given.flagged(Flag.AX_FALLBACK, fell_back & by_rule.all(axis=1))
    return given.flagged(Flag.NO_INFANT_GROUP, lacks_infant_group(given.ages) and by_rule[:, 0]), qx, ax


def _completed(given: Given, last_width: int | None, checked: bool) -> Iterator[Result]:
    given, qx, ax = closed_groups(given, checked)
    end = open_group(given, qx, ax, last_width, checked)
    tables = _with_doubts(LifeTables.from_qx(given, given.ages, qx, ax, end.ex), given, end)

    gaps = np.isnan(qx)
    holed = np.asarray(gaps.any(axis=1))
    short = ~holed & np.isnan(end.ex)
    yield from given.skip(holed, lambda i: f"no mx, qx or lx is given for age {labels(given.ages)[gaps[i].argmax()]}")
    yield from given.skip(
        short,
        f"the given values stop at age {given.ages[-1]}, with nothing to close the table by; "
        "`compute model` can complete it",
    )
    sound = ~holed & ~short
    yield tables.take(sound & end.is_stated).closed_by("given")
    yield tables.take(sound & end.is_by_rate).closed_by("rate")
    yield tables.take(sound & ~end.is_stated & ~end.is_by_rate)


def _with_doubts(tables: LifeTables, given: Given, end: OpenGroup) -> LifeTables:
    return (
        tables.flagged(Flag.EXTRAPOLATED_OLD_AGES, end.is_extrapolated)
        .flagged(Flag.EARLY_OPEN_GROUP, end.is_by_rate & (given.ages[-1] <= EARLY_OPEN_AGE))
        .flagged(Flag.GIVEN_COLUMNS_DISAGREE, np.abs(tables.ex[:, 0] - given.ex[:, 0]) > _EX_TOLERANCE)
    )


def _ax_from_ex(given: Given, qx: Floats, ruled: Floats, error_of_ex: Floats | float) -> Floats:
    """The ax nearest to the rule's that the printed ex allow. NaN where few die, or the result is not credible.

    e(x) = q a + (1 - q) (n + e(x + n)), so an error in ex reaches ax divided by q.
    """
    n = widths(given.ages)
    implied = (given.ex[:, :-1] - (1 - qx) * (n + given.ex[:, 1:])) / qx
    leeway = error_of_ex * (2 - qx) / qx
    nearest = np.clip(ruled, implied - leeway, implied + leeway)
    credible = (nearest > 0) & (nearest < n) & (qx * n > 0.1) & (np.abs(nearest - ruled) < 0.3 * n)
    return np.where(credible, nearest, np.nan)


def _rounding_error(values: Floats) -> Floats:
    """For each row, half a unit of its last printed decimal; zero if it was not rounded."""
    error = np.zeros((len(values), 1))
    for decimals in range(_MOST_DECIMALS, -1, -1):
        error[~(np.abs(np.round(values, decimals) - values) > 1e-9).any(axis=1)] = 0.5 * 10.0**-decimals
    return error
