"""A period's deaths, the two censuses around it, and the deaths between those. The method gets `CensusCounts`.

With the option `completeness` there is nothing to estimate, and it gets ordinary `Counts` where those are stored.
"""

from collections.abc import Hashable, Iterator, Sequence
from itertools import chain

import numpy as np

from lifedb.actions.compute.inputs.find_censuses import CensusRefs, any_is_blank, find_censuses
from lifedb.actions.compute.inputs.find_counts import CountRefs, find_counts, given_below
from lifedb.actions.compute.inputs.kind import InputKind, Inputs, Job, Numbers, Target
from lifedb.actions.compute.inputs.sum_counts import add_up, with_given_children, without_gaps
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.targets import pooled_periods, selected, with_deaths
from lifedb.methods.parts.missing_open_group import with_open_group
from lifedb.values.ages import Floats, regroup, shared
from lifedb.values.batches import Batch, Counts, Skipped
from lifedb.values.catalog import Catalog, PopulationRef, ScheduleRef
from lifedb.values.censuses import FIRST_ADJUSTED_AGE, CensusCounts, Intercensal
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.schedules import SchedulesById
from lifedb.values.selection import Selection

_MOST_YEARS_OFF_CENTRE = 1


class CensusesInput(InputKind):
    """A job's `roles` are its `CountRefs` or `CensusRefs`, and its children's given rates or None."""

    def needed(self, recipe: Recipe) -> str:
        years = recipe.options.get("pool")
        return f"deaths for {years} years in a row" if years else "deaths"

    def targets(self, recipe: Recipe, catalog: Catalog, selection: Selection) -> list[Target]:
        if "pool" in recipe.options:
            populations = pooled_periods(with_deaths(catalog), selection, recipe.options["pool"])
        else:
            populations = selected(with_deaths(catalog), selection)
        return [Target(population, recipe) for population in populations]

    def plan(self, catalog: Catalog, population: PopulationRef, recipe: Recipe) -> Inputs:
        refs = _find(catalog, population, recipe)
        schedules = refs.schedules()
        ages = shared(*(catalog.grids[ref.grid_id] for ref in schedules))
        start = next((age for age in ages if age >= FIRST_ADJUSTED_AGE), None)
        children = given_below(catalog, population, start) if start and "q5" not in recipe.options else None
        return Inputs((*schedules, children) if children else schedules, roles=(refs, children))

    def shape(self, job: Job) -> Hashable:
        refs, _ = job.inputs.roles
        layout = refs.layout() if isinstance(refs, CensusRefs) else (len(refs.deaths), len(refs.exposure))
        return layout, super().shape(job)

    def assemble(self, batch: Batch, jobs: Sequence[Job], numbers: Numbers) -> Iterator[Batch | Skipped]:
        refs, children = zip(*(job.inputs.roles for job in jobs), strict=True)
        if isinstance(refs[0], CensusRefs):
            return _sum_censuses(batch, refs, numbers.schedules, children)
        adults = _adults(add_up(batch, refs, numbers.schedules))
        parts = with_open_group(with_given_children(adults, children, numbers.schedules))
        return chain.from_iterable(map(without_gaps, parts))


def _find(catalog: Catalog, population: PopulationRef, recipe: Recipe) -> CountRefs | CensusRefs:
    pools = "pool" in recipe.options
    if "completeness" not in recipe.options:
        return find_censuses(catalog, population, pools=pools)
    try:
        counts = find_counts(catalog, population, pools=pools)
        if any_is_blank(catalog, counts.exposure):
            raise CannotCompute("the population is missing at all ages; load a population, or two censuses")
        return counts._replace(young=None)
    except CannotCompute as no_counts:
        try:
            return find_censuses(catalog, population, pools=pools)
        except CannotCompute:
            raise no_counts from None


def _sum_censuses(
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
    overlaps = np.array([np.minimum(period.last + 1, end) - np.maximum(period.first, start) for period in periods])
    overlaps = np.maximum(overlaps, 0)
    covered = np.asarray(overlaps.sum(axis=0))
    weights = np.divide(overlaps, covered, out=np.zeros_like(overlaps), where=covered > 0)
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
    yield from counts.skip(~(covered > 0), "no deaths are loaded for the years between the censuses")
    adults = with_given_children(_adults(counts), children, numbers)
    has_gap = np.isnan(yearly_deaths[:, -len(adults.ages) :]).any(axis=1) & ~np.isnan(adults.deaths).any(axis=1)
    yield from counts.skip(has_gap, "deaths are missing at some ages in another period between the censuses")
    yield from without_gaps(adults.take((covered > 0) & ~has_gap))


def _adults(counts: Counts) -> Counts:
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


def _interpolated(censuses: Intercensal, position: Floats) -> Floats:
    """At a steady rate of growth, as the methods assume; on a straight line in a group that one census found empty."""
    first, second = censuses.first, censuses.second
    both = (first > 0) & (second > 0)
    growth = np.divide(second, first, out=np.ones_like(first), where=both)
    return np.where(both, first * growth**position, np.maximum(first + position * (second - first), 0))
