"""From the numbers of stored censuses and deaths to `CensusCounts`."""

from collections.abc import Iterator, Sequence

import numpy as np

from lifedb.actions.compute.inputs.find_censuses import CensusRefs
from lifedb.actions.compute.inputs.find_counts import CountRefs
from lifedb.actions.compute.inputs.sum_counts import add_up, with_given_children, without_gaps
from lifedb.values.ages import Floats, regroup, shared
from lifedb.values.batches import Batch, Counts, Skipped
from lifedb.values.catalog import ScheduleRef
from lifedb.values.censuses import FIRST_ADJUSTED_AGE, CensusCounts, Intercensal
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.keys import Period
from lifedb.values.schedules import SchedulesById

_MOST_YEARS_OFF_CENTRE = 1


def sum_censuses(
    batch: Batch, refs: Sequence[CensusRefs], numbers: SchedulesById, children: Sequence[ScheduleRef | None]
) -> Iterator[Counts | Skipped]:
    """`refs` has an entry for each row of the batch, all of one layout."""
    shape = refs[0]
    first = add_up(batch, [CountRefs(one.deaths, one.first.schedules) for one in refs], numbers)
    second = add_up(first, [CountRefs(one.deaths, one.second.schedules) for one in refs], numbers)
    by_period = [
        add_up(batch, [CountRefs(one.between[position].schedules, one.first.schedules) for one in refs], numbers)
        for position in range(len(shape.between))
    ]
    ages = shared(first.ages, second.ages, *(counts.ages for counts in by_period))
    if len(ages) < 2:
        raise CannotCompute("the age groups of the deaths and of the censuses have no boundaries in common")

    start = shape.first.year + _year_fractions([one.first.schedules[0] for one in refs], numbers)
    end = shape.second.year + _year_fractions([one.second.schedules[0] for one in refs], numbers)
    periods = [one.period for one in shape.between]
    weights = _weights(periods, start, end)
    yearly_deaths = np.zeros((len(batch), len(ages)))
    for period, weight, counts in zip(periods, weights[:, :, None], by_period, strict=True):
        yearly_deaths += np.where(weight > 0, weight * regroup(counts.deaths, counts.ages, ages) / period.years, 0)
    between = Intercensal(
        ages=ages,
        first=regroup(first.exposure, first.ages, ages),
        second=regroup(second.exposure, second.ages, ages),
        deaths=yearly_deaths,
        years=end - start,
    )

    # The methods take those deaths to lie midway between the censuses, so the period is placed relative to them.
    centre = np.array([period.middle + 0.5 for period in periods]) @ weights
    position = 0.5 + (shape.period.middle + 0.5 - centre) / between.years
    counts = CensusCounts(
        sex=batch.sex,
        rows=batch.rows,
        flags=second.flags,
        ages=ages,
        deaths=regroup(first.deaths, first.ages, ages),
        exposure=shape.period.years * _interpolated(between, position[:, None]),
        between=between,
    )
    counts = counts.flagged(Flag.INTERPOLATED_EXPOSURE, between.years > 1)
    counts = counts.flagged(Flag.DEATHS_OFF_CENTRE, np.abs(centre - (start + end) / 2) > _MOST_YEARS_OFF_CENTRE)
    is_covered = np.asarray(weights.any(axis=0))
    yield from counts.skip(~is_covered, "no deaths are loaded for the years between the censuses")
    adults = with_given_children(only_adults(counts), children, numbers)
    has_gap = np.asarray(np.isnan(yearly_deaths[:, -len(adults.ages) :]).any(axis=1))
    has_gap &= ~np.isnan(adults.deaths).any(axis=1)
    yield from counts.skip(has_gap, "deaths are missing at some ages in another period between the censuses")
    yield from without_gaps(adults.take(is_covered & ~has_gap))


def only_adults(counts: Counts) -> Counts:
    ages = tuple(age for age in counts.ages if age >= FIRST_ADJUSTED_AGE)
    if not ages:
        raise CannotCompute(f"no age group starts at {FIRST_ADJUSTED_AGE} or above")
    return counts.regrouped(ages)


def _year_fractions(refs: Sequence[ScheduleRef], numbers: SchedulesById) -> Floats:
    """How far into their year the people were counted."""
    stacked = numbers.stack([ref.id for ref in refs])
    if stacked.kind == "population" or stacked.year_fraction is None:
        return np.full(len(refs), 0.5)
    return np.nan_to_num(stacked.year_fraction)


def _weights(periods: Sequence[Period], start: Floats, end: Floats) -> Floats:
    """By period and row: its share of all the time that these periods spend between the censuses."""
    overlaps = np.array([np.minimum(period.last + 1, end) - np.maximum(period.first, start) for period in periods])
    overlaps = np.maximum(overlaps, 0)
    return np.asarray(np.divide(overlaps, overlaps.sum(axis=0), out=np.zeros_like(overlaps), where=overlaps > 0))


def _interpolated(censuses: Intercensal, position: Floats) -> Floats:
    """At a steady rate of growth, as the methods assume; on a straight line in a group that one census found empty."""
    first, second = censuses.first, censuses.second
    both = (first > 0) & (second > 0)
    growth = np.divide(second, first, out=np.ones_like(first), where=both)
    return np.where(both, first * growth**position, np.maximum(first + position * (second - first), 0))
