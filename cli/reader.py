"""Logins for BI tools."""

from dataclasses import asdict
from typing import Annotated

import typer

from lifedb.values.results import Rows

from .app import Format, app, command, database, emit, group, heading, say, settings

reader = group("Logins that can read the views and nothing else, for BI tools.")
app.add_typer(reader, name="reader")

Name = Annotated[str, typer.Argument(metavar="NAME", help="The login's user name.")]


@command(on=reader)
def add(
    name: Name,
    timeout: Annotated[int, typer.Option(metavar="SECONDS", help="Stop the reader's queries after this long.")] = 120,
) -> None:
    """Make a reader, and print its password once.

    Example: lifedb reader add dashboards
    """
    with database() as db:
        login = asdict(db.add_reader(name, timeout=timeout))
    if settings.format == Format.TABLE:
        heading("\n".join(f"{key:<9} {text}" for key, text in login.items()))
    else:
        emit(Rows(list(login), [list(login.values())]))
    say("Keep the password: it cannot be shown again.")


@command("list", on=reader)
def list_readers() -> None:
    """List the readers of this database."""
    with database() as db:
        emit(db.readers())


@command(on=reader)
def remove(name: Name) -> None:
    """Remove a reader."""
    with database() as db:
        db.remove_reader(name)
    say(f"The reader {name!r} is removed.")
