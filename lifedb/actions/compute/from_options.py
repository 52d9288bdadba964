"""Tables that are built from options alone, for populations that the user names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lifedb.actions.compute.inputs.kind import Target
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.transaction import ComputeTransaction
from lifedb.actions.place_matching import PlaceMatcher
from lifedb.methods.spec import Method
from lifedb.store import locks, places
from lifedb.values.catalog import PopulationRef
from lifedb.values.errors import BadInput, Fault, WrongCall
from lifedb.values.keys import DEFAULT_DATASET, Period, Place, PopulationKey, parse_sex
from lifedb.values.names import checked_name
from lifedb.values.selection import Selection

_KEYS = ("place", "sex", "period")


def constructed_targets(
    transaction: ComputeTransaction,
    method: Method,
    line: str | None,
    options: Mapping[str, Any],
    selection: Selection,
    values: str | Path | None,
) -> list[Target]:
    """Open the transaction on the named places, adding those that are new."""
    if len(selection.datasets) > 1:
        raise WrongCall("A table is constructed in one dataset. Give --dataset once.")
    if values is None:
        recipe = Recipe.of(method, line, options)
        wanted = [(key, recipe) for key in _named(selection)]
    else:
        wanted = _listed(method, line, options, selection, values)
    connection = transaction.session.connection
    dataset = checked_name(selection.datasets[0] if selection.datasets else DEFAULT_DATASET, "dataset")
    locks.lock_datasets(connection, [dataset], exclusive=True)
    ids = PlaceMatcher(connection, places.ensure_dataset(connection, dataset)).match(key.place for key, _ in wanted)
    targets = {PopulationRef(ids[key.place], key.sex, *key.period): recipe for key, recipe in wanted}
    if len(targets) < len(wanted):
        raise WrongCall("The same place, sex and period is named twice. Keep one.")
    transaction.open({population.place_id: dataset for population in targets}, exclusive=True)
    return [Target(population, recipe) for population, recipe in targets.items()]


def _named(selection: Selection) -> list[PopulationKey]:
    if not (selection.places and selection.sexes and selection.periods) or any(p.is_range for p in selection.periods):
        raise WrongCall("Say whose table this is, with --place, --sex and --period; or list several in --values FILE.")
    return [
        PopulationKey(Place(checked_name(place, "place")), sex, Period(period.first, period.last))
        for place in selection.places
        for sex in selection.sexes
        for period in selection.periods
    ]


def _listed(
    method: Method, line: str | None, options: Mapping[str, Any], selection: Selection, values: str | Path
) -> list[tuple[PopulationKey, Recipe]]:
    from lifedb.readers.option_files import read_rows

    if not method.constructs_from:
        raise WrongCall(f"{method.name} cannot build a table from --values.")
    periods = [str(Period(period.first, period.last)) for period in selection.periods if not period.is_range]
    defaults = {
        name: given[0] for name, given in zip(_KEYS, (selection.places, selection.sexes, periods), strict=True) if given
    }
    wanted = []
    for number, row in enumerate(read_rows(values), 1):
        cells = defaults | {name.replace("-", "_"): cell for name, cell in row.items() if cell is not None}
        try:
            if not cells.keys() >= set(_KEYS):
                raise WrongCall("It needs a place, a sex and a period, as columns or as options.")
            place, sex, period = (_as_text(cells.pop(name)) for name in _KEYS)
            recipe = Recipe.of(method, line, {**options, **cells})
            if not method.is_built_from(recipe.options):
                raise WrongCall(f"It needs values for {', '.join(method.constructs_from)}.")
            wanted.append(
                (PopulationKey(Place(checked_name(place, "place")), parse_sex(sex), Period.parse(period)), recipe)
            )
        except WrongCall as error:
            raise BadInput(Fault(f"row {number} cannot be used", str(error), file=str(values))) from None
    return wanted


def _as_text(cell: object) -> str:
    """A year or a code that was read as a number loses its `.0`."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
