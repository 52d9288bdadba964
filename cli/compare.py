"""Comparing two periods."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lifedb.values.errors import WrongCall
from lifedb.values.results import Rows
from lifedb.values.selection import SelectionKeywords

from .app import Format, MethodName, command, database, emit, heading, say, settings
from .causes import CauseList
from .compare_causes import main_causes, print_by_cause

if TYPE_CHECKING:
    from lifedb.actions.show.causes import CauseChange
    from lifedb.actions.show.compare import Change

_MOST_IN_FULL = 6
_LONGEST_BAR = 24


@command()
def compare(
    choice: SelectionKeywords,
    from_period: Annotated[str, typer.Option("--from", metavar="PERIOD", help="Such as 1990 or 1989-1991.")],
    to_period: Annotated[str, typer.Option("--to", metavar="PERIOD", help="The period to compare it with.")],
    method: MethodName = None,
    by_cause: Annotated[bool, typer.Option("--by-cause", help="Split the change by cause of death.")] = False,
    cause_list: CauseList = None,
) -> None:
    """Print the change in life expectancy between two periods, and the ages or causes that made it.

    Single years are shown in five-year groups; CSV and JSON give every age.

    Example: lifedb compare --place LUX --sex female --from 1990 --to 2019
    """
    from lifedb.actions.show.causes import cause_changes
    from lifedb.actions.show.compare import changes as changes_in

    if choice["period"]:
        raise WrongCall("compare takes its periods from --from and --to, so leave --period out.")
    with database() as db:
        keys: dict[str, Any] = {"dataset": choice["dataset"], "place": choice["place"], "sex": choice["sex"]}
        compared = partial(db.compare, from_period, to_period, method=method, **keys)
        if settings.format != Format.TABLE:
            emit(compared(by_cause=by_cause, cause_list=cause_list))
            return
        changes = list(changes_in(compared()))
        causes = {}
        if by_cause or cause_list:
            found = cause_changes(compared(by_cause=True, cause_list=cause_list))
            causes = {one.first["from_table_id"]: one for one in found}
            changes = [change for change in changes if change.first["from_table_id"] in causes]
    if len(changes) > _MOST_IN_FULL:
        _print_in_brief(changes, causes)
        say(f"{len(changes)} series match. To see them in full, narrow them with --place and --sex.")
        return
    names_dataset = len({change.first["dataset"] for change in changes}) > 1
    for index, change in enumerate(changes):
        if index:
            heading("")
        heading(f"{change.first['dataset']}: {_title(change)}" if names_dataset else _title(change))
        heading(_verdict(change))
        if causes:
            print_by_cause(causes[change.first["from_table_id"]], change.first)
            continue
        if change.first["caution"]:
            heading(f"Caution: {change.first['caution']}")
        if change.main_bands:
            heading(f"The ages that moved it most: {_main_ages(change)}.")
        _print_by_age(change)


def _title(change: "Change") -> str:
    first = change.first
    return f"{first['place']}, {first['sex']}: {_side(first, 'from')} to {_side(first, 'to')}"


def _side(row: Mapping[str, Any], side: str) -> str:
    projected = ", projected" if row[f"{side}_is_projected"] else ""
    return f"{row[f'{side}_period']} ({row[f'{side}_method']}{projected})"


def _verdict(change: "Change") -> str:
    first = change.first
    moved = "e{age} went from {from_ex:.2f} to {to_ex:.2f}: {ex_change:+z.2f} years".format_map(first)
    if first["ex_change_se"] is None:
        chance = ". Its sampling error is not known."
    elif first["is_significant"] is None:
        chance = ". That may come from how the tables were made, and not from mortality."
    else:
        size = "more than" if first["is_significant"] else "within"
        chance = f", which is {size} sampling error (standard error {first['ex_change_se']:.2g}, 95% level)."
    return moved + chance


def _main_ages(change: "Change") -> str:
    return ", ".join(f"{band.age_group} ({band.contribution:+z.2f})" for band in change.main_bands)


def _print_by_age(change: "Change") -> None:
    largest = max(abs(band.contribution) for band in change.bands) or 1
    rows = [
        [*band, ("+" if band.contribution > 0 else "-") * round(_LONGEST_BAR * abs(band.contribution) / largest)]
        for band in change.bands
    ]
    years = "ex_contribution" if change.first["age"] else "e0_contribution"
    emit(Rows(["age_group", "from_qx", "to_qx", "qx_ratio", years, ""], rows))


def _print_in_brief(changes: "list[Change]", causes: "Mapping[int, CauseChange]") -> None:
    """Life expectancy is at birth, unless some table starts later: then the age is given."""
    starts_later = any(change.first["age"] for change in changes)
    e = "ex" if starts_later else "e0"
    keys = ["dataset", "place", "sex", "age"] if starts_later else ["dataset", "place", "sex"]
    names = [*keys, "from_ex", "to_ex", "ex_change", "is_significant"]
    rows = []
    for change in changes:
        main = main_causes(causes[change.first["from_table_id"]]) if causes else _main_ages(change)
        rows.append([*(change.first[name] for name in names), main])
    main_parts = "main_causes" if causes else "main_ages"
    columns = [*keys, f"from_{e}", f"to_{e}", f"{e}_change", "is_significant", main_parts]
    if any(change.first["caution"] for change in changes):
        columns.append("caution")
        for row, change in zip(rows, changes, strict=True):
            row.append(change.first["caution"])
    emit(Rows(columns, rows))
    if cautioned := sum(bool(one.cautions) for one in causes.values()):
        say(f"Series with a caution: {cautioned}. Narrow the choice to read them.")
