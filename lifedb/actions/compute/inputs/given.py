"""Columns of somebody else's life table. The method gets `Given`."""

from collections.abc import Iterator, Sequence

from lifedb.actions.compute.inputs.kind import InputKind, Inputs, Job, Numbers, Target
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.targets import selected, with_given
from lifedb.values.batches import Batch, Given
from lifedb.values.catalog import Catalog, PopulationRef, ScheduleRef
from lifedb.values.errors import CannotCompute
from lifedb.values.schedules import GIVEN_COLUMNS
from lifedb.values.selection import Selection


class GivenInput(InputKind):
    starts_from_counts = False

    def needed(self, recipe: Recipe) -> str:
        return "given mx, qx or lx"

    def targets(self, recipe: Recipe, catalog: Catalog, selection: Selection) -> list[Target]:
        return [Target(population, recipe) for population in selected(with_given(catalog), selection)]

    def plan(self, catalog: Catalog, population: PopulationRef, recipe: Recipe) -> Inputs:
        given = find_given(catalog, population)
        if given is None:
            raise CannotCompute("no given mx, qx or lx is loaded")
        return Inputs(schedules=(given,))

    def assemble(self, batch: Batch, jobs: Sequence[Job], numbers: Numbers) -> Iterator[Given]:
        yield given_batch(batch, [job.inputs.schedules[0] for job in jobs], numbers)


def find_given(catalog: Catalog, population: PopulationRef) -> ScheduleRef | None:
    stored = catalog.schedules.get(population, {})
    return stored.get("given") or stored.get("rates")


def given_batch(batch: Batch, refs: Sequence[ScheduleRef], numbers: Numbers) -> Given:
    stacked = numbers.schedules.stack([ref.id for ref in refs])
    columns = {name: stacked.column(name) for name in GIVEN_COLUMNS}
    return Given(sex=batch.sex, rows=batch.rows, flags=batch.flags, details=batch.details, ages=stacked.ages, **columns)
