"""Running jobs in batches of bounded size, and slow ones on all cores."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any

import numpy as np

from lifedb.actions.compute.assembly import assemble_counts, assemble_given, shape_of
from lifedb.actions.compute.jobs import Job
from lifedb.actions.compute.recipe import Recipe
from lifedb.methods.parallel import run_on_cores
from lifedb.methods.runner import run_method, run_projection
from lifedb.values.ages import Grid
from lifedb.values.batches import Batch, Counts, Skipped
from lifedb.values.catalog import TableRef
from lifedb.values.errors import CannotCompute
from lifedb.values.history import History
from lifedb.values.keys import Period, Sex
from lifedb.values.life_tables import LifeTables, Result
from lifedb.values.schedules import SchedulesById

_CELLS_PER_CHUNK = 300_000  # tables times ages: bounds memory, and keeps the arrays in the processor's cache


@dataclass(frozen=True)
class NumberStore:
    """Where the numbers behind the catalog come from."""

    grids: Mapping[int, Grid]
    order_schedules: Callable[[Iterable[int]], Callable[[], SchedulesById]]  # gives the way to collect them
    tables: Callable[[Sequence[TableRef], Sex], LifeTables]


def execute(jobs: Iterable[Job], supply: NumberStore, cores: int | None = None) -> Iterator[tuple[list[Job], Result]]:
    """Each result with the jobs of its rows. Every job ends in exactly one result."""
    by_recipe: dict[Recipe, list[Job]] = defaultdict(list)
    for job in jobs:
        by_recipe[job.recipe].append(job)
    # A batch is of one sex, so sorting by sex makes fewer and larger ones.
    by_sex = (sorted(alike, key=lambda job: job.population.sex) for alike in by_recipe.values())
    chunks = (chunk for alike in by_sex for chunk in _chunks(alike, supply))
    ordered = ((chunk, supply.order_schedules({ref.id for job in chunk for ref in job.schedules})) for chunk in chunks)
    # Taken in pairs, so that the next chunk's numbers are on their way while this one is computed.
    for (chunk, collect), _next in pairwise(chain(ordered, [([], SchedulesById)])):
        for result in _run_chunk(chunk, collect(), supply, cores):
            yield [chunk[row] for row in result.rows.tolist()], result


def _chunks(jobs: list[Job], supply: NumberStore) -> Iterator[list[Job]]:
    start = cells = 0
    for end, job in enumerate(jobs, 1):
        inputs = job.schedules or job.sources
        cells += len(supply.grids[inputs[0].grid_id]) if inputs else 1
        if cells >= _CELLS_PER_CHUNK or end == len(jobs):
            yield jobs[start:end]
            start, cells = end, 0


def _run_chunk(jobs: list[Job], bank: SchedulesById, supply: NumberStore, cores: int | None) -> Iterator[Result]:
    recipe = jobs[0].recipe
    stacks: dict[Hashable, list[int]] = defaultdict(list)
    for row, job in enumerate(jobs):
        stacks[job.population.sex, job.problem or _stack_key(job)].append(row)
    slow = []
    for rows in stacks.values():
        alike = [jobs[row] for row in rows]
        batch = Batch(sex=alike[0].population.sex, rows=np.array(rows), flags=np.zeros(len(rows), dtype=np.int64))
        standards = _standards(alike[0])
        try:
            if alike[0].problem:
                raise CannotCompute(alike[0].problem)
            if recipe.method.is_projection:
                yield from _project(batch, alike, bank, supply, standards)
                continue
            parts = list(_assemble(batch, alike, bank, supply))
        except CannotCompute as error:
            parts = [Skipped(batch.rows, str(error))]
        for part in parts:
            if isinstance(part, Skipped):
                yield part
            elif recipe.method.is_slow:
                slow += [(part.take(np.array([row])), standards) for row in range(len(part))]
            else:
                yield from run_method(recipe.method, part, recipe.options, standards)
    yield from run_on_cores(recipe.method, slow, recipe.options, cores)


def _stack_key(job: Job) -> Hashable:
    if job.recipe.method.is_projection:
        return (job.population.place_id,)
    if job.counts:
        return shape_of(job.counts[0])
    return tuple(ref[1:3] for ref in job.schedules), tuple(source.grid_id for source in job.sources)


def _standards(job: Job) -> dict[str, Any]:
    return {
        name: [one.standard for one in stored] if is_family else stored[0].standard
        for (name, is_family), stored in zip(job.recipe.standard_options, job.standards, strict=False)
    }


def _assemble(batch: Batch, jobs: list[Job], bank: SchedulesById, supply: NumberStore) -> Iterator[Batch | Skipped]:
    if jobs[0].counts:
        yield from assemble_counts(batch, [job.counts[0] for job in jobs], bank)
    elif jobs[0].schedules:
        yield assemble_given(batch, [job.schedules[0].id for job in jobs], bank)
    elif jobs[0].sources:
        yield supply.tables([job.sources[0] for job in jobs], batch.sex).renumbered(batch.rows)
    else:
        yield batch


def _project(
    batch: Batch, jobs: list[Job], bank: SchedulesById, supply: NumberStore, standards: dict[str, Any]
) -> Iterator[Result]:
    recipe, one_row = jobs[0].recipe, batch.take(np.array([0])).renumbered(np.array([0]))
    periods = [Period.parse(text) for text in recipe.options["periods"]]
    counts: list[Counts] = []
    for period, inputs in zip(periods, jobs[0].counts, strict=False):
        assembled = next(assemble_counts(one_row, [inputs], bank))
        if isinstance(assembled, Skipped):
            raise CannotCompute(f"in {period}, {assembled.reason}")
        counts.append(assembled)
    history = History(batch.sex, periods, counts, [supply.tables([source], batch.sex) for source in jobs[0].sources])
    years = [job.population.first for job in jobs]
    for result in run_projection(recipe.method, history, years, recipe.options, standards):
        rows = batch.rows[result.rows]
        yield Skipped(rows, result.reason) if isinstance(result, Skipped) else result.renumbered(rows)
