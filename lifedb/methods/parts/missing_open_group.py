"""An open group for counts that stop at a closed one, such as ages 55 to 89."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifedb.methods.ax import tables_from_rates
from lifedb.methods.parts.old_ages import close_kannisto
from lifedb.values.ages import Floats, widths
from lifedb.values.batches import Counts
from lifedb.values.flags import Flag

_YOUNGEST_SAFE_END = 90  # from there on the extrapolation seldom moves e0 by 0.2 years


def with_open_group(counts: Counts) -> Iterator[Counts]:
    """Where the open group has neither deaths nor people, give it those that Kannisto's curve implies.

    Those who leave the last closed group alive all die in it, after the curve's life expectancy.
    The other rows, and those that the curve does not suit, stay as they are.
    """
    stops = np.asarray(np.isnan(counts.deaths[:, -1]) & np.isnan(counts.exposure[:, -1]))
    if not stops.any() or len(counts.ages) < 3:
        yield counts
        return
    open_ex = np.full(len(counts), np.nan)
    with np.errstate(all="ignore"):
        open_ex[stops] = _kannisto_ex(counts.take(stops))
        rate = counts.mx[:, -2]
        entering = counts.deaths[:, -2] / np.expm1(widths(counts.ages)[-1] * rate)
    entering = np.where(rate == 0, counts.exposure[:, -2] / widths(counts.ages)[-1], entering)
    found = np.isfinite(open_ex * entering)
    if not found.all():
        yield counts.take(~found)
    if found.any():
        yield _filled(counts.take(found), entering[found], open_ex[found])


def _kannisto_ex(counts: Counts) -> Floats:
    """NaN where the curve does not suit the data."""
    known = replace(
        counts,
        rows=np.arange(len(counts)),
        deaths=np.nan_to_num(counts.deaths),
        exposure=np.where(np.isnan(counts.deaths), 0, np.nan_to_num(counts.exposure)),
    )
    open_ex = np.full(len(counts), np.nan)
    for closed in close_kannisto(tables_from_rates(known, known.ages, known.mx), known, None):
        open_ex[closed.rows] = np.where(closed.has_flag(Flag.CLOSE_NOT_APPLIED), np.nan, closed.ax[:, -1])
    return open_ex


def _in_order(one_sex: Counts) -> Counts:
    """The other sex's counts beside a batch, with their own open group, and their rows where they were."""
    deaths = one_sex.deaths.copy()
    exposure = one_sex.exposure.copy()
    for part in with_open_group(one_sex.renumbered(np.arange(len(one_sex)))):
        deaths[part.rows] = part.deaths
        exposure[part.rows] = part.exposure
    return replace(one_sex, deaths=deaths, exposure=exposure)


def _filled(counts: Counts, deaths: Floats, open_ex: Floats) -> Counts:
    age = counts.ages[-1]
    filled = replace(
        counts,
        deaths=np.column_stack([counts.deaths[:, :-1], deaths]),
        exposure=np.column_stack([counts.exposure[:, :-1], deaths * open_ex]),
        has_open_rate=False,
        by_sex={sex: _in_order(own) for sex, own in counts.by_sex.items()},
    )
    return filled.flagged(Flag.EXTRAPOLATED_OLD_AGES).flagged(
        Flag.NO_OLD_AGES,
        age < _YOUNGEST_SAFE_END,
        lambda _: f"The counts stop at age {age - 1}, and all mortality above it is extrapolated.",
    )
