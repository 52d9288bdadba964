"""Computing, projecting, refreshing and preferring."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lifedb.actions.compute.default_method import continue_series
from lifedb.actions.compute.from_options import constructed_targets
from lifedb.actions.compute.jobs import ancestry, default_source
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.targets import selected, targets_of, with_deaths
from lifedb.actions.compute.transaction import ComputeTransaction, Target, working
from lifedb.actions.session import Session
from lifedb.methods.registry import find_method
from lifedb.store import locks, standards
from lifedb.store.catalog import places_with_tables
from lifedb.store.places import find_places
from lifedb.values.catalog import PopulationRef
from lifedb.values.errors import NotFound, WrongCall
from lifedb.values.keys import Period
from lifedb.values.reports import ComputeReport
from lifedb.values.selection import Selection

_WHAT_IS_NEEDED = {"given": "given mx, qx or lx", "table": "a table to start from"}


def compute(
    session: Session,
    method: str | None,
    selection: Selection,
    options: Mapping[str, Any],
    *,
    line: str | None = None,
    prefer: bool = False,
    values: str | Path | None = None,
    note: str | None = None,
    cores: int | None = None,
) -> ComputeReport:
    """With no method and no option, continue each series. With options alone, the method is `direct`."""
    options = {name: value for name, value in options.items() if value is not None}
    with working(session, "compute", note, cores) as work:
        if method is None and not (options or line or prefer or values):
            work.open(find_places(session.connection, selection), exclusive=False)
            if not continue_series(work, selection):
                raise _nothing_to_compute("deaths or a given table")
        else:
            targets = _targets(work, method or "direct", line, options, selection, values)
            work.make(targets)
            if prefer:
                made = [(one, recipe.line) for one, recipe in targets if (one, recipe.line) not in work.skipped]
                work.preferred = {population.series: line for population, line in made}
    return work.report


def _targets(
    work: ComputeTransaction,
    name: str,
    line: str | None,
    options: Mapping[str, Any],
    selection: Selection,
    values: str | Path | None,
) -> list[Target]:
    method = find_method(name)
    if values is not None or method.needs_with(dict(options)) == "nothing":
        targets = constructed_targets(work, method, line, options, selection, values)
    else:
        recipe = Recipe.of(method, line, options)
        if recipe.options.get("source") == recipe.line:
            raise WrongCall("A table is never its own source. Name another --source, or store this one --as NAME.")
        work.open(find_places(work.session.connection, selection), exclusive=False)
        targets = targets_of(recipe, work.catalog, selection)
        if not targets:
            pool = recipe.options.get("pool")
            raise _nothing_to_compute(
                f"deaths for {pool} years in a row" if pool else _WHAT_IS_NEEDED.get(recipe.needs, "deaths")
            )
    for recipe in {recipe for _, recipe in targets}:
        _check_standards(work, recipe)
    return targets


def _nothing_to_compute(needed: str) -> NotFound:
    return NotFound(f"Nothing to compute: no chosen population has {needed}. `lifedb status` shows what is stored.")


def _check_standards(work: ComputeTransaction, recipe: Recipe) -> None:
    for option, _ in recipe.standard_options:
        if not work.shelf(recipe.options[option]):
            stored = ", ".join(standards.names(work.session.connection)) or "none"
            raise NotFound(
                f"There is no standard called {recipe.options[option]!r} (stored: {stored}). "
                "`lifedb seed` adds the usual ones; `lifedb standards add` or `load` adds your own."
            )


def project(
    session: Session,
    method: str,
    selection: Selection,
    years: list[int],
    options: Mapping[str, Any],
    *,
    line: str | None = None,
    note: str | None = None,
) -> ComputeReport:
    """Tables for the years, from the chosen periods of each series. Those periods are stored as options."""
    recipe = Recipe.of(find_method(method, projection=True), line, options)
    with working(session, "project", note) as work:
        _check_standards(work, recipe)
        work.open(find_places(session.connection, selection), exclusive=True)
        catalog, from_tables = work.catalog, recipe.needs == "table"
        history = defaultdict(list)
        for population in selected(sorted(catalog.tables) if from_tables else with_deaths(catalog), selection):
            source = recipe.options.get("source") or default_source(catalog, population, recipe.line)
            if not from_tables or (source and catalog.table(population, source)):
                history[population.series].append((str(Period(population.first, population.last)), source))
        if not history:
            raise _nothing_to_compute(_WHAT_IS_NEEDED.get(recipe.needs, "deaths"))
        variants: dict[bytes, Recipe] = {}
        targets = []
        for series, steps in history.items():
            periods, sources = map(list, zip(*steps, strict=True))
            variant = recipe.having(years=years, periods=periods, **({"sources": sources} if from_tables else {}))
            variant = variants.setdefault(variant.fingerprint, variant)
            targets += [(PopulationRef(*series, year, year), variant) for year in years]
        work.make(targets)
    return work.report


def refresh(
    session: Session, selection: Selection, *, note: str | None = None, cores: int | None = None
) -> ComputeReport:
    """Redo the stale tables, sources first, each with its stored options."""
    with working(session, "refresh", note, cores) as work:
        datasets = find_places(session.connection, selection)
        locks.lock_datasets(session.connection, set(datasets.values()), exclusive=True)
        work.open(
            {id_: datasets[id_] for id_ in places_with_tables(session.connection, datasets, "stale")},
            exclusive=True,
        )
        catalog = work.catalog
        recipes = Recipe.of_runs(catalog.runs)
        stages: dict[tuple[bool, int], list[Target]] = defaultdict(list)
        for population in selected(sorted(catalog.tables), selection):
            for table in catalog.tables[population].values():
                if table.is_stale:
                    stages[table.is_projected, len(ancestry(catalog, table))].append(
                        (population, recipes[table.run_id])
                    )
        for stage in sorted(stages):
            work.make(stages[stage])
    return work.report


def prefer(session: Session, line: str, selection: Selection) -> int:
    """Make `line` the preferred one of each chosen series that has it. Gives their number."""
    if selection.periods:
        raise WrongCall("A preference holds for a whole series, so it takes no --period.")
    with working(session, "prefer") as work:
        work.open(find_places(session.connection, selection), exclusive=True)
        tables = [
            table for one in selected(work.catalog.tables, selection) for table in work.catalog.tables[one].values()
        ]
        observed = [table for table in tables if not table.is_projected]
        work.preferred = {table.population.series: line for table in observed if table.line == line}
        if not work.preferred:
            lines = ", ".join(sorted({table.line for table in observed})) or "none"
            raise NotFound(f"No chosen series has an observed table by {line!r}. Their methods are: {lines}.")
    return len(work.preferred)
