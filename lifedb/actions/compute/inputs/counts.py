"""Deaths and person-years. The method gets `Counts`."""

from collections.abc import Hashable, Iterator, Sequence

from lifedb.actions.compute.inputs.find_counts import CountRefs, find_counts, with_births
from lifedb.actions.compute.inputs.kind import InputKind, Inputs, Job, Numbers, Target
from lifedb.actions.compute.inputs.sum_counts import sum_counts
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.targets import awaiting_deaths, pooled_periods, selected, with_deaths
from lifedb.values.batches import Batch, Skipped
from lifedb.values.catalog import Catalog, PopulationRef
from lifedb.values.selection import Selection


class CountsInput(InputKind):
    """`with_each_sex` fills `Counts.by_sex` too, where females and males are both stored."""

    def __init__(self, *, with_each_sex: bool = False) -> None:
        self._with_each_sex = with_each_sex

    def needed(self, recipe: Recipe) -> str:
        years = recipe.options.get("pool")
        return f"deaths for {years} years in a row" if years else "deaths"

    def targets(self, recipe: Recipe, catalog: Catalog, selection: Selection) -> list[Target]:
        if "pool" in recipe.options:
            populations = pooled_periods(with_deaths(catalog), selection, recipe.options["pool"])
        else:
            populations = selected(with_deaths(catalog) + awaiting_deaths(catalog), selection)
        return [Target(population, recipe) for population in populations]

    def plan(self, catalog: Catalog, population: PopulationRef, recipe: Recipe) -> Inputs:
        refs = find_counts(catalog, population, pools="pool" in recipe.options, with_each_sex=self._with_each_sex)
        if recipe.options.get("infants") == "births":
            refs = with_births(refs, catalog, population)
        return Inputs(refs.schedules(), roles=refs)

    def shape(self, job: Job) -> Hashable:
        refs: CountRefs = job.inputs.roles
        births = [tuple(ref.grid_id for ref in some) for some in (refs.births, refs.earlier_births) if some]
        return len(refs.deaths), len(refs.exposure), len(refs.by_sex), *births, super().shape(job)

    def assemble(self, batch: Batch, jobs: Sequence[Job], numbers: Numbers) -> Iterator[Batch | Skipped]:
        return sum_counts(batch, [job.inputs.roles for job in jobs], numbers.schedules)
