"""Running jobs in batches of bounded size, and slow ones on all cores."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from lifedb.actions.compute.inputs import kind_of
from lifedb.actions.compute.inputs.kind import Job, Numbers, NumberStore, bare_batch
from lifedb.actions.compute.recipe import Recipe
from lifedb.methods.parallel import run_on_cores
from lifedb.methods.runner import run_method, run_projection
from lifedb.values.batches import Batch, Skipped
from lifedb.values.errors import CannotCompute
from lifedb.values.history import Projection
from lifedb.values.life_tables import Result
from lifedb.values.schedules import SchedulesById

_CELLS_PER_CHUNK = 300_000  # tables times ages: bounds memory, and keeps the arrays in the processor's cache


def run_jobs(jobs: Iterable[Job], store: NumberStore, cores: int | None = None) -> Iterator[tuple[list[Job], Result]]:
    """Each result with the jobs of its rows. Every job ends in exactly one result."""
    for chunk, schedules in _with_schedules(_chunks(jobs, store), store):
        for result in _run_chunk(chunk, Numbers(schedules, store.read_tables), cores):
            yield [chunk[row] for row in result.rows.tolist()], result


def method_inputs(jobs: Sequence[Job], store: NumberStore) -> Iterator[Batch]:
    """What the method would get for those of the jobs that have inputs. The rows are positions in `jobs`."""
    positions = {job.population: position for position, job in enumerate(jobs)}
    for chunk, schedules in _with_schedules(_chunks(jobs, store), store):
        for rows in _stacks(chunk):
            alike = [chunk[row] for row in rows]
            batch = bare_batch(alike[0].population.sex, [positions[job.population] for job in alike])
            parts = _assembled(batch, alike, Numbers(schedules, store.read_tables))
            yield from (part for part in parts if not isinstance(part, Skipped))


def _chunks(jobs: Iterable[Job], store: NumberStore) -> Iterator[list[Job]]:
    """Lists of bounded size, each of one recipe."""
    by_recipe: dict[Recipe, list[Job]] = defaultdict(list)
    for job in jobs:
        by_recipe[job.recipe].append(job)
    for alike in by_recipe.values():
        # A batch is of one sex, so sorting by sex makes fewer and larger ones.
        alike.sort(key=lambda job: job.population.sex)
        start = cells = 0
        for end, job in enumerate(alike, 1):
            refs = job.inputs.schedules or job.inputs.sources
            cells += len(store.grids[refs[0].grid_id]) if refs else 1
            if cells >= _CELLS_PER_CHUNK or end == len(alike):
                yield alike[start:end]
                start = end
                cells = 0


def _with_schedules(chunks: Iterable[list[Job]], store: NumberStore) -> Iterator[tuple[list[Job], SchedulesById]]:
    """Orders one chunk ahead, so that the next one's numbers are on their way while this one is computed."""
    ordered: deque[tuple[list[Job], Callable[[], SchedulesById]]] = deque()
    for later in chunks:
        ordered.append((later, store.order_schedules({ref.id for job in later for ref in job.inputs.schedules})))
        if len(ordered) > 1:
            chunk, collect = ordered.popleft()
            yield chunk, collect()
    for chunk, collect in ordered:
        yield chunk, collect()


def _run_chunk(jobs: list[Job], numbers: Numbers, cores: int | None) -> Iterator[Result]:
    """The rows of the results are positions in `jobs`."""
    recipe = jobs[0].recipe
    slow = []
    for rows in _stacks(jobs):
        alike = [jobs[row] for row in rows]
        batch = bare_batch(alike[0].population.sex, rows)
        standards = _standards(alike[0])
        for part in _assembled(batch, alike, numbers):
            if isinstance(part, Skipped):
                yield part
            elif isinstance(part, Projection):
                yield from _project(recipe, part, standards)
            elif recipe.method.is_slow:
                slow += [(part.take(np.array([row])), standards) for row in range(len(part))]
            else:
                yield from run_method(recipe.method, part, recipe.options, standards)
    yield from run_on_cores(recipe.method, slow, recipe.options, cores)


def _stacks(jobs: list[Job]) -> Iterable[list[int]]:
    """The positions of the jobs that can go into one batch."""
    kind = kind_of(jobs[0].recipe)
    stacks: dict[Hashable, list[int]] = defaultdict(list)
    for row, job in enumerate(jobs):
        stacks[job.population.sex, job.problem or kind.shape(job)].append(row)
    return stacks.values()


def _assembled(batch: Batch, jobs: list[Job], numbers: Numbers) -> list[Batch | Skipped]:
    if jobs[0].problem:
        return [Skipped(batch.rows, jobs[0].problem)]
    try:
        return list(kind_of(jobs[0].recipe).assemble(batch, jobs, numbers))
    except CannotCompute as error:
        return [Skipped(batch.rows, str(error))]


def _standards(job: Job) -> dict[str, Any]:
    """By option name, as the method takes them."""
    return {
        name: [one.standard for one in stored] if is_family else stored[0].standard
        for (name, is_family), stored in zip(job.recipe.standard_options, job.standards, strict=False)
    }


def _project(recipe: Recipe, wanted: Projection, standards: dict[str, Any]) -> Iterator[Result]:
    for result in run_projection(recipe.method, wanted.history, wanted.years.tolist(), recipe.options, standards):
        rows = wanted.rows[result.rows]
        yield Skipped(rows, result.reason) if isinstance(result, Skipped) else result.renumbered(rows)
