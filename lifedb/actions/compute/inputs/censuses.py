"""A period's deaths, the two censuses around it, and the deaths between those. The method gets `CensusCounts`.

With the option `completeness` there is nothing to estimate, and it gets ordinary `Counts` where those are stored.
"""

from collections.abc import Hashable, Iterator, Sequence
from itertools import chain

from lifedb.actions.compute.inputs.find_censuses import CensusRefs, any_is_blank, find_censuses
from lifedb.actions.compute.inputs.find_counts import CountRefs, find_counts, given_below
from lifedb.actions.compute.inputs.kind import InputKind, Inputs, Job, Numbers, Target
from lifedb.actions.compute.inputs.sum_censuses import only_adults, sum_censuses
from lifedb.actions.compute.inputs.sum_counts import add_up, with_given_children, without_gaps
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.targets import pooled_periods, selected, with_deaths
from lifedb.methods.parts.missing_open_group import with_open_group
from lifedb.values.ages import shared
from lifedb.values.batches import Batch, Skipped
from lifedb.values.catalog import Catalog, PopulationRef
from lifedb.values.censuses import FIRST_ADJUSTED_AGE
from lifedb.values.errors import CannotCompute
from lifedb.values.selection import Selection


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
            return sum_censuses(batch, refs, numbers.schedules, children)
        adults = only_adults(add_up(batch, refs, numbers.schedules))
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
