"""The reference schedules."""

from typing import Annotated, Any

import typer

from lifedb.values.selection import SelectionKeywords

from .app import MethodName, Note, app, command, database, emit, group, say
from .load import HINTS, hints_of

standards = group("Reference schedules: model life tables and standard populations.")
app.add_typer(standards, name="standards")


@command("list", on=standards)
def list_standards() -> None:
    """List the stored standards."""
    with database() as db:
        found = db.standards()
    emit(found)
    if not found.rows:
        say("There are none. `lifedb seed` adds the usual ones.")


@command(on=standards)
def add(
    choice: SelectionKeywords,
    name: Annotated[str, typer.Argument(metavar="NAME")],
    method: MethodName = None,
    note: Note = None,
) -> None:
    """Make a standard from a stored table, for each sex chosen.

    Example: lifedb standards add chile-2019 --place Chile --period 2019
    """
    from .reports import print_load

    with database() as db:
        print_load(db.add_standard(name, method=method, note=note, **choice), "standard")


@command(on=standards, more=HINTS)
def load(
    file: Annotated[str, typer.Argument(metavar="FILE")],
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="The standard's name, if the file has none.")
    ] = None,
    note: Note = None,
    **given: Any,
) -> None:
    """Load standards, or the UN's file of model life tables."""
    from .reports import print_load

    with database() as db:
        print_load(db.load_standards(file, name=name, note=note, **hints_of(given)), "standard")
