"""A stored table of another line, its source. The method gets `LifeTables`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from lifedb.actions.compute.inputs.kind import InputKind, Inputs, Job, Numbers, Target
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.targets import selected, with_deaths, with_given
from lifedb.values.batches import Batch, Skipped
from lifedb.values.catalog import Catalog, PopulationRef, TableRef
from lifedb.values.errors import CannotCompute
from lifedb.values.selection import Selection

NO_SOURCE = "there is no table to start from; compute it first"


class TableInput(InputKind):
    def needed(self, recipe: Recipe) -> str:
        return "a table to start from"

    def targets(self, recipe: Recipe, catalog: Catalog, selection: Selection) -> list[Target]:
        """Each target's source is written into its options, so that it is stored with the table."""
        named = recipe.options.get("source")
        populations = {*with_deaths(catalog), *with_given(catalog)}
        for table in catalog.all_tables():
            if table.line == named or not (table.is_projected or table.line == recipe.line):
                populations.add(table.population)
        by_source = {None: recipe, named: recipe}
        targets = []
        for population in selected(sorted(populations), selection):
            source = named or default_source(catalog, population, recipe.line)
            if source not in by_source:
                by_source[source] = recipe.having(source=source)
            targets.append(Target(population, by_source[source]))
        return targets

    def plan(self, catalog: Catalog, population: PopulationRef, recipe: Recipe) -> Inputs:
        return Inputs(sources=(find_source(catalog, population, recipe.line, recipe.options.get("source")),))

    def assemble(self, batch: Batch, jobs: Sequence[Job], numbers: Numbers) -> Iterator[Batch | Skipped]:
        yield numbers.read_tables([job.inputs.sources[0] for job in jobs], batch.sex).renumbered(batch.rows)


def default_source(catalog: Catalog, population: PopulationRef, line: str) -> str | None:
    """The line of the most preferred observed table that does not itself come from `line`."""
    observed = (table for table in catalog.ranked_tables(population) if not table.is_projected)
    return next((table.line for table in observed if line not in ancestry(catalog, table)), None)


def ancestry(catalog: Catalog, table: TableRef) -> list[str]:
    """The table's line, that of its source, and so on."""
    lines = [table.line]
    step: TableRef | None = table
    while step and step.source_ids and (source := catalog.runs[step.run_id].options.get("source")):
        if source in lines:
            break
        lines.append(source)
        step = catalog.table(table.population, source)
    return lines


def in_stages(catalog: Catalog, tables: Iterable[TableRef]) -> list[list[TableRef]]:
    """The tables in the order in which they can be made again: sources first, and projections last."""
    stages = defaultdict(list)
    for table in tables:
        stages[table.is_projected, len(ancestry(catalog, table))].append(table)
    return [stages[stage] for stage in sorted(stages)]


def find_source(catalog: Catalog, population: PopulationRef, line: str, source: str | None) -> TableRef:
    """The table of the line `source`, for a table of `line` to start from."""
    table = catalog.table(population, source) if source else None
    if table is None:
        raise CannotCompute(f"there is no {source} table to start from; compute it first" if source else NO_SOURCE)
    if line in ancestry(catalog, table):
        raise CannotCompute(f"the {source} table comes from {line}, and a table is never its own source")
    return table
