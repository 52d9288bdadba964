"""Deaths and person-years, or else given rates. The method gets `Counts`, which may stand in for the rates."""

from collections.abc import Hashable, Iterator, Sequence

from lifedb.actions.compute.inputs.counts import CountsInput
from lifedb.actions.compute.inputs.find_counts import CountRefs, find_counts
from lifedb.actions.compute.inputs.given import find_given, given_batch
from lifedb.actions.compute.inputs.kind import Inputs, Job, Numbers, Target
from lifedb.actions.compute.inputs.sum_counts import sum_counts
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.targets import selected, with_given
from lifedb.methods.official.stand_in_counts import stand_in_counts
from lifedb.values.batches import Batch, Counts, Skipped
from lifedb.values.catalog import Catalog, PopulationRef, ScheduleRef
from lifedb.values.errors import CannotCompute
from lifedb.values.selection import Selection


class CountsOrRates(CountsInput):
    """Rates cannot be pooled, so with `--pool` only counts will do."""

    def needed(self, recipe: Recipe) -> str:
        return super().needed(recipe) if "pool" in recipe.options else "deaths, or given mx, qx or lx"

    def targets(self, recipe: Recipe, catalog: Catalog, selection: Selection) -> list[Target]:
        targets = super().targets(recipe, catalog, selection)
        if "pool" in recipe.options:
            return targets
        counted = {target.population for target in targets}
        return targets + [Target(one, recipe) for one in selected(with_given(catalog), selection) if one not in counted]

    def plan(self, catalog: Catalog, population: PopulationRef, recipe: Recipe) -> Inputs:
        if "pool" in recipe.options:
            return super().plan(catalog, population, recipe)
        refs = find_counts_or_rates(catalog, population)
        return Inputs(schedules_of(refs), roles=refs)

    def shape(self, job: Job) -> Hashable:
        refs = job.inputs.roles
        return super().shape(job) if isinstance(refs, CountRefs) else (refs.kind, refs.grid_id)

    def assemble(self, batch: Batch, jobs: Sequence[Job], numbers: Numbers) -> Iterator[Batch | Skipped]:
        return counts_from(batch, [job.inputs.roles for job in jobs], numbers)


def find_counts_or_rates(catalog: Catalog, population: PopulationRef) -> CountRefs | ScheduleRef:
    try:
        return find_counts(catalog, population)
    except CannotCompute:
        given = find_given(catalog, population)
        if given is None:
            raise
        return given


def schedules_of(refs: CountRefs | ScheduleRef) -> tuple[ScheduleRef, ...]:
    return refs.schedules() if isinstance(refs, CountRefs) else (refs,)


def counts_from(
    batch: Batch, refs: Sequence[CountRefs | ScheduleRef], numbers: Numbers, *, allows_gaps: bool = False
) -> Iterator[Counts | Skipped]:
    """`refs` has an entry for each row of the batch, all of one shape."""
    if counted := [one for one in refs if isinstance(one, CountRefs)]:
        return sum_counts(batch, counted, numbers.schedules, allows_gaps=allows_gaps)
    given = [one for one in refs if isinstance(one, ScheduleRef)]
    return iter(stand_in_counts(given_batch(batch, given, numbers)))
