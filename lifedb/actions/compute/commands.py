"""Computing, projecting, refreshing and preferring: from what the user asked for to targets."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from lifedb.actions.compute.default_method import continue_series
from lifedb.actions.compute.from_options import constructed_targets
from lifedb.actions.compute.inputs import kind_of
from lifedb.actions.compute.inputs.kind import Target
from lifedb.actions.compute.inputs.source_table import in_stages
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.targets import selected
from lifedb.actions.compute.transaction import ComputeTransaction, computing
from lifedb.actions.session import Session
from lifedb.methods.registry import find_method
from lifedb.store import locks, standards
from lifedb.store.catalog import places_with_tables
from lifedb.store.cause_lists import read_lists
from lifedb.store.places import find_places
from lifedb.values.errors import CannotCompute, NotFound, WrongCall
from lifedb.values.reports import ComputeReport
from lifedb.values.selection import Selection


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
    # To relearn is to change a standard, which tables in any dataset may rest on.
    with computing(session, "compute", note, cores, alone=bool(options.get("relearn"))) as transaction:
        if method is None and not (options or line or prefer or values):
            _continue_and_assess(transaction, selection)
        else:
            targets = _targets(transaction, method or "direct", line, options, selection, values)
            transaction.make(targets)
            if prefer:
                transaction.preferred = {
                    population.series: recipe.line
                    for population, recipe in targets
                    if not transaction.is_skipped(population, recipe.line)
                }
    return transaction.outcome.report


def _continue_and_assess(transaction: ComputeTransaction, selection: Selection) -> None:
    """Continue each series. After an upgrade, also assess the tables of all other lines, projections included."""
    connection = transaction.session.connection
    datasets = find_places(connection, selection)
    is_upgraded = bool(places_with_tables(connection, datasets, "unassessed"))
    transaction.open(datasets, exclusive=is_upgraded)
    has_data = continue_series(transaction, selection)
    if is_upgraded:
        transaction.assess(selection)
    elif not has_data:
        raise _nothing_to_compute("deaths or a given table")


def _targets(
    transaction: ComputeTransaction,
    name: str,
    line: str | None,
    options: Mapping[str, Any],
    selection: Selection,
    values: str | Path | None,
) -> list[Target]:
    method = find_method(name)
    if values is not None or method.is_built_from(options):
        targets = constructed_targets(transaction, method, line, options, selection, values)
    else:
        recipe = Recipe.of(method, line, options)
        recipe = kind_of(recipe).settled(recipe, partial(read_lists, transaction.session.connection))
        if recipe.options.get("source") == recipe.line:
            raise WrongCall("A table is never its own source. Name another --source, or store this one --as NAME.")
        targets = _stored_targets(transaction, recipe, selection, exclusive=False)
    for recipe in {target.recipe for target in targets}:
        _check_standards(transaction, recipe)
    return targets


def _stored_targets(
    transaction: ComputeTransaction, recipe: Recipe, selection: Selection, *, exclusive: bool
) -> list[Target]:
    """Open the transaction on the selected places, and find those of their populations that suit the recipe."""
    transaction.open(find_places(transaction.session.connection, selection), exclusive=exclusive)
    kind = kind_of(recipe)
    targets = kind.targets(recipe, transaction.catalog, selection)
    if not targets:
        raise _nothing_to_compute(kind.needed(recipe))
    return targets


def _nothing_to_compute(needed: str) -> NotFound:
    return NotFound(f"Nothing to compute: no chosen population has {needed}. `lifedb status` shows what is stored.")


def _check_standards(transaction: ComputeTransaction, recipe: Recipe) -> None:
    for option, _ in recipe.standard_options:
        if not transaction.standards(recipe.options[option]):
            stored = ", ".join(standards.names(transaction.session.connection)) or "none"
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
    """Tables for the years, from the selected periods of each series."""
    recipe = Recipe.of(find_method(method, projection=True), line, options).having(years=years)
    with computing(session, "project", note) as transaction:
        _check_standards(transaction, recipe)
        transaction.make(_stored_targets(transaction, recipe, selection, exclusive=True))
    return transaction.outcome.report


def refresh(
    session: Session, selection: Selection, *, note: str | None = None, cores: int | None = None
) -> ComputeReport:
    """Redo the stale tables, sources first, each with its stored options."""
    connection = session.connection
    with computing(session, "refresh", note, cores) as transaction:
        datasets = find_places(connection, selection)
        locks.lock_datasets(connection, set(datasets.values()), exclusive=True)
        with_stale = places_with_tables(connection, datasets, "stale")
        transaction.open({place_id: datasets[place_id] for place_id in with_stale}, exclusive=True)
        catalog = transaction.catalog
        recipes = Recipe.of_runs(catalog.runs)
        populations = selected(sorted(catalog.tables), selection)
        stale = [table for one in populations for table in catalog.tables[one].values() if table.is_stale]
        for stage in in_stages(catalog, stale):
            transaction.make([Target(table.population, recipes[table.run_id]) for table in stage])
    return transaction.outcome.report


def prefer(session: Session, line: str, selection: Selection) -> int:
    """Make `line` the preferred one of each selected series that has it. Returns their number."""
    if selection.periods:
        raise WrongCall("A preference holds for a whole series, so it takes no --period.")
    with computing(session, "prefer") as transaction:
        transaction.open(find_places(session.connection, selection), exclusive=True)
        observed = [
            table
            for table in transaction.catalog.all_tables()
            if selection.has_sex(table.population.sex) and not table.is_projected
        ]
        transaction.preferred = {table.population.series: line for table in observed if table.line == line}
        if not transaction.preferred:
            lines = ", ".join(sorted({table.line for table in observed})) or "none"
            raise NotFound(f"No chosen series has an observed table by {line!r}. Their methods are: {lines}.")
    return len(transaction.preferred)


def checked(report: ComputeReport, *, strict: bool) -> ComputeReport:
    """The report; but with `strict`, a skip raises `CannotCompute`."""
    if strict and report.skipped:
        first = "{0.place}, {0.sex}, {0.period}: {0.reason}".format(report.skipped[0])
        raise CannotCompute(f"{len(report.skipped)} populations were skipped, the first being {first}.")
    return report
