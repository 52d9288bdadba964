"""Operating the embedded server."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from lifedb.values.errors import WrongCall
from lifedb.values.results import Rows

from .app import Format, app, command, emit, group, say, settings

if TYPE_CHECKING:
    from lifedb import EmbeddedServer, ServerStatus

server = group("The embedded PostgreSQL server, whose data lie under LIFEDB_HOME.")
app.add_typer(server, name="server")


def _embedded() -> "EmbeddedServer":
    from lifedb import EmbeddedServer

    if settings.db:
        raise WrongCall("`lifedb server` operates the embedded server, so it takes no --db.")
    return EmbeddedServer()


def _print(found: "ServerStatus") -> None:
    fields = asdict(found)
    fields = {"status": "running" if fields.pop("is_running") else "stopped", **fields}
    emit(Rows(list(fields), [list(fields.values())]))


@command(on=server)
def start(
    port: Annotated[
        int | None,
        typer.Option(metavar="N", help="Also listen on this TCP port, from now on. Logins need passwords."),
    ] = None,
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="The address to listen on. Default: 127.0.0.1.")
    ] = None,
    no_tcp: Annotated[bool, typer.Option("--no-tcp", help="Close the TCP port again.")] = False,
) -> None:
    """Start the server. New settings restart it."""
    from lifedb.database import connect

    embedded = _embedded()
    started = embedded.start(port, host, no_tcp=no_tcp)
    with connect(home=embedded.home) as db:
        db.init()
    _print(started)
    if port:
        say("Make a login for BI tools with `lifedb reader add NAME`.")


@command(on=server)
def stop() -> None:
    """Stop the server. The next command starts it again."""
    say("The server has stopped." if _embedded().stop() else "The server was not running.")


@command(on=server)
def status() -> None:
    """Say whether the server runs, and where."""
    _print(_embedded().status())


@command(on=server)
def url() -> None:
    """Print the embedded database's URL, for psql and other libpq programs."""
    from lifedb.database import connect

    with connect(home=_embedded().home) as db:
        db.init()
        if settings.format == Format.TABLE:
            print(db.url)
        else:
            emit(Rows(["url"], [[db.url]]))
