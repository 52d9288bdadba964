"""The lists that group causes of death."""

from typing import Annotated

import typer

from .app import app, command, database, emit, group, say

CauseList = Annotated[
    str | None,
    typer.Option(metavar="LIST", help="How to group the causes; see `lifedb causes list`. Default: as loaded."),
]

causes = group("The lists that group causes of death. The deaths themselves come in by `lifedb load`.")
app.add_typer(causes, name="causes")


@command("list", on=causes)
def list_causes(
    name: Annotated[str | None, typer.Argument(metavar="[LIST]", help="Print this list's causes.")] = None,
) -> None:
    """List the cause lists, or the causes of one.

    Example: lifedb causes list icd10-short
    """
    with database() as db:
        emit(db.cause_lists(name))


@command(on=causes)
def load(
    file: Annotated[str, typer.Argument(metavar="FILE")],
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="The list's name. Default: the file's.")
    ] = None,
) -> None:
    """Store a cause list of your own, or replace it.

    The file has a row for each range of ICD-10 codes, and the columns cause, first and last.

    Example: lifedb causes load priorities.csv
    """
    from .reports import print_load

    with database() as db:
        print_load(db.load_cause_list(file, name=name), "name")


@command(on=causes)
def remove(name: Annotated[str, typer.Argument(metavar="LIST")]) -> None:
    """Forget a cause list of your own. No deaths are removed."""
    with database() as db:
        db.remove_cause_list(name)
    say(f"{name} is no longer a cause list.")
