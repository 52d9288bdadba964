"""The counts of a history as one table of periods by ages, on which a trend can be fitted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lifedb.methods.parts.top_ages import merge_top_ages
from lifedb.values.ages import Floats, labels, shared
from lifedb.values.batches import Counts, Skipped
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.keys import Period

MIN_PERIODS = 3
_MOST_MISSING = 0.1  # of all cells
_MOST_MISSING_AT_ONE_AGE = 0.5


def middle_years(periods: Sequence[Period]) -> Floats:
    return np.array([period.middle for period in periods])


def stacked(periods: Sequence[Period], counts: Sequence[Counts]) -> Counts:
    """A row per period, on the ages that all share, and without gaps."""
    if len(periods) < MIN_PERIODS:
        raise CannotCompute(f"the model needs {MIN_PERIODS} periods or more, not {len(periods)}")
    grids = [one.ages for one in counts]
    ages = shared(*grids)
    if not ages:
        raise CannotCompute("the periods have no age group in common")
    parts = [one.regrouped(ages) for one in counts]
    past = Counts.of(counts[0].sex, ages, [part.deaths[0] for part in parts], [part.exposure[0] for part in parts])
    if all(one.has_flag(Flag.RATES_ONLY).all() for one in counts):
        past = _of_one_size(past)
    return _without_gaps(past.flagged(Flag.GRIDS_DIFFER, len(set(grids)) > 1), periods)


def _of_one_size(past: Counts) -> Counts:
    """The size of counts that stand in for rates is a guess in each period. None should outweigh the others."""
    sizes = past.deaths.sum(axis=1, keepdims=True)
    scale = np.median(sizes) / sizes
    return replace(past, deaths=past.deaths * scale, exposure=past.exposure * scale)


def _without_gaps(past: Counts, periods: Sequence[Period]) -> Counts:
    """Give a missing cell the people and the death rate of its age in the periods on either side."""
    missing = np.isnan(past.deaths) | np.isnan(past.exposure)
    if not missing.any():
        return past
    by_age = missing.mean(axis=0)
    if missing.mean() > _MOST_MISSING or by_age.max() > _MOST_MISSING_AT_ONE_AGE:
        worst = int(by_age.argmax())
        raise CannotCompute(
            f"too many counts are missing, such as at age {labels(past.ages)[worst]} in "
            f"{periods[int(missing[:, worst].argmax())]}; load them, or choose other periods"
        )
    years = middle_years(periods)
    deaths, exposure = past.deaths.copy(), past.exposure.copy()
    for age in np.flatnonzero(by_age):
        gap = missing[:, age]
        counted = ~np.isnan(exposure[:, age])
        exposure[:, age] = np.interp(years, years[counted], exposure[counted, age])
        rates = np.interp(years[gap], years[~gap], np.nan_to_num(past.mx[~gap, age]))
        deaths[gap, age] = np.where(np.isnan(deaths[gap, age]), rates * exposure[gap, age], deaths[gap, age])
    return replace(past, deaths=deaths, exposure=exposure).flagged(Flag.GAPS_IN_HISTORY)


def with_common_top(periods: Sequence[Period], past: Counts) -> Counts:
    """The stacked counts with an open group that has people and deaths in every period."""
    closable = past.ages
    for part in merge_top_ages(past):
        if isinstance(part, Skipped):
            problem = part.reason.removesuffix("; try --pool").removesuffix("; try --abridge or --pool")
            raise CannotCompute(f"in {periods[part.rows[0]]} {problem}")
        closable = min(closable, part.ages, key=len)
    return past.regrouped(closable).flagged(Flag.POOLED_TOP_AGES, closable != past.ages)
