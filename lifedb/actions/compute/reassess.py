"""Tables that were stored before today's rules of warning, and so are not yet assessed.

Such a table is computed again. If its numbers come out the same, it gets its flags and its caution in place, and no
new version. If they differ, because its method was corrected, it gets a new version like any other.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from lifedb.actions.compute.inputs.kind import Job, NumberStore, Target
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.run_jobs import run_jobs
from lifedb.store import assessments, audit
from lifedb.store.connection import Connection
from lifedb.values.ages import Mask
from lifedb.values.batches import Skipped
from lifedb.values.catalog import Catalog, TableRef
from lifedb.values.life_tables import LifeTables
from lifedb.values.summaries import summarise


def unassessed_targets(catalog: Catalog, tables: Iterable[TableRef]) -> list[Target]:
    """Those of the tables that await assessment, each with its own recipe. A stale one is left to `refresh`."""
    waiting = {table.id: table for table in tables if not (table.is_assessed or table.is_stale)}
    recipes = {run_id: Recipe.of_run(catalog.runs[run_id]) for run_id in {table.run_id for table in waiting.values()}}
    return [Target(table.population, recipes[table.run_id]) for table in waiting.values()]


def recipe_to_repeat(made_by: Recipe, is_assessed: bool, is_confirmed: bool, closure_failed: bool) -> Recipe | None:
    """The recipe under which today's code gives a stored table's numbers, unless its method was corrected.

    None for an assessed table of another revision.
    """
    method = made_by.method
    if is_assessed:
        return made_by if is_confirmed or made_by.revision == method.revision else None
    former = made_by.having(**method.former_values, keep_impossible=True)
    if closure_failed and former.options["close"] == "calibrated":
        return former.having(close=method.closure)  # it would apply today after a group of ten years
    return former


def confirm_unchanged(
    connection: Connection, catalog: Catalog, jobs: Sequence[Job], store: NumberStore, cores: int | None
) -> Iterator[tuple[list[Job], LifeTables]]:
    """Assess in place each stored table that its job repeats. Yields those jobs, with their tables."""
    for finished, result in run_jobs(_repeats(catalog, jobs), store, cores):
        stored = [catalog.tables[job.population][job.recipe.line] for job in finished]
        if isinstance(result, Skipped):
            assessments.disown(connection, [table.id for table in stored], result.reason)
            continue
        is_same, tables = _compared(connection, catalog, stored, result, finished[0].recipe.method.tolerance)
        rows = np.flatnonzero(is_same).tolist()
        if not rows:
            continue
        confirmed = [finished[row] for row in rows]
        tables = tables.take(is_same)
        assessments.confirm(connection, [stored[row].id for row in rows], [job.identity for job in confirmed], tables)
        for row, job in zip(rows, confirmed, strict=True):
            assessed = stored[row]._replace(is_assessed=True, confirmed_identity=job.identity)
            catalog.tables[job.population][job.recipe.line] = assessed
        yield confirmed, tables


def _repeats(catalog: Catalog, jobs: Sequence[Job]) -> Iterator[Job]:
    """The jobs with the very options and inputs of a table that awaits assessment."""
    by_run = defaultdict(list)
    for job in jobs:
        table = catalog.table(job.population, job.recipe.line)
        if table is None or table.is_assessed or table.is_stale:
            continue
        if (table.source_ids or []) == [source.id for source in job.inputs.sources]:
            by_run[table.run_id].append(job)
    for run_id, alike in by_run.items():
        fingerprint = Recipe.of_run(catalog.runs[run_id]).fingerprint
        yield from (job for job in alike if job.recipe.fingerprint == fingerprint)


def _compared(
    connection: Connection, catalog: Catalog, tables: Sequence[TableRef], fresh: LifeTables, tolerance: float
) -> tuple[Mask, LifeTables]:
    """Which tables have the fresh ones' numbers; and the fresh ones with the stored digits of qx and ax."""
    stored = audit.read_numbers(connection, [table.id for table in tables], len(fresh.ages)).columns
    summaries = summarise(fresh)
    numbers = {"qx": fresh.qx, "ax": fresh.ax, "e0_lower": summaries["e0_lower"], "e0_upper": summaries["e0_upper"]}
    is_same = np.array([catalog.grids[table.grid_id] == fresh.ages for table in tables])
    for name, values in numbers.items():
        is_close = np.isclose(stored[name], values, rtol=tolerance, atol=1e-300, equal_nan=True)
        is_same &= is_close.reshape(len(tables), -1).all(axis=1)
    return is_same, replace(fresh, qx=stored["qx"], ax=stored["ax"])
