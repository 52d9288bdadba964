"""A stored table; or, for ages that make no table, such as 15 to 49, their rates. The method then gets `Given`."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from lifedb.actions.compute.inputs.counts_or_rates import CountsOrRates, counts_from, find_counts_or_rates, schedules_of
from lifedb.actions.compute.inputs.find_counts import CountRefs
from lifedb.actions.compute.inputs.given import given_batch
from lifedb.actions.compute.inputs.kind import Inputs, Job, Numbers
from lifedb.actions.compute.inputs.source_table import NO_SOURCE, TableInput
from lifedb.actions.compute.recipe import Recipe
from lifedb.methods.official.stand_in_counts import stand_in_counts
from lifedb.values.ages import Mask
from lifedb.values.batches import Batch, Counts, Given, Skipped
from lifedb.values.catalog import Catalog, PopulationRef
from lifedb.values.errors import CannotCompute


class TableOrPart(TableInput):
    """Data that do make a table must be computed first, so that the fit can be judged against that table."""

    def plan(self, catalog: Catalog, population: PopulationRef, recipe: Recipe) -> Inputs:
        if recipe.options.get("source"):
            return super().plan(catalog, population, recipe)
        try:
            refs = find_counts_or_rates(catalog, population)
        except CannotCompute:
            raise CannotCompute(NO_SOURCE) from None
        return Inputs(schedules_of(refs), roles=refs)

    def shape(self, job: Job) -> Hashable:
        return super().shape(job) if job.inputs.sources else CountsOrRates().shape(job)

    def assemble(self, batch: Batch, jobs: Sequence[Job], numbers: Numbers) -> Iterator[Batch | Skipped]:
        if jobs[0].inputs.sources:
            yield from super().assemble(batch, jobs, numbers)
            return
        refs = [job.inputs.roles for job in jobs]
        if isinstance(refs[0], CountRefs):
            for counts in counts_from(batch, refs, numbers, allows_gaps=True):
                yield from [counts] if isinstance(counts, Skipped) else _rates_with_gaps(counts)
            return
        given = given_batch(batch, refs, numbers)
        whole = [row for part in stand_in_counts(given) if isinstance(part, Counts) for row in part.rows]
        yield from _unless_whole(given, np.isin(given.rows, whole))


def _rates_with_gaps(counts: Counts) -> Iterator[Given | Skipped]:
    absent = np.full_like(counts.deaths, np.nan)
    rates = Given(
        sex=counts.sex,
        rows=counts.rows,
        flags=counts.flags,
        details=counts.details,
        ages=counts.ages,
        mx=counts.mx,
        qx=absent,
        lx=absent,
        ax=absent,
        ex=absent,
    )
    return _unless_whole(rates, np.asarray(~np.isnan(counts.deaths + counts.exposure).any(axis=1)))


def _unless_whole(given: Given, is_whole: Mask) -> Iterator[Given | Skipped]:
    yield from given.skip(is_whole, NO_SOURCE)
    if not is_whole.all():
        yield given.take(~is_whole)
