"""The application, and what all its commands share: options, the database, and the two output streams."""

import inspect
import logging
import sys
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from typer.core import TyperCommand

from lifedb.values.errors import WrongCall
from lifedb.values.version import VERSION

from .help_pages import CommandsByTask
from .parameters import keyword
from .progress import ProgressBar

if TYPE_CHECKING:
    from lifedb.database import Database
    from lifedb.values.results import Rows

Command = TypeVar("Command", bound=Callable[..., None])


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


@dataclass
class Settings:
    """Options that may stand before or after the command."""

    db: str | None = None
    debug: bool = False
    format: Format = Format.TABLE


settings = Settings()
bar = ProgressBar()


def group(help_text: str) -> typer.Typer:
    # Plain help: rich would triple the time that it takes.
    return typer.Typer(
        help=help_text,
        cls=CommandsByTask,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        add_completion=False,
    )


app = group("Life tables in PostgreSQL: versioned, traceable and fast. Start with `lifedb demo`.")

_Db = Annotated[
    str | None,
    typer.Option("--db", metavar="URL", help="A PostgreSQL URL. Default: LIFEDB_URL, else the embedded server."),
]
_Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]
_Format = Annotated[
    Format | None, typer.Option("--format", case_sensitive=False, help="How to print results. Default: table.")
]
Note = Annotated[str | None, typer.Option(metavar="TEXT", help="Why; stored in the history.")]
MethodName = Annotated[
    str | None, typer.Option("--method", metavar="METHOD", help="This method's tables, not the preferred ones.")
]
_SELECTION = {
    "dataset": ("NAME", "Only this dataset."),
    "place": ("PLACE", "Only this place, by name or code."),
    "sex": ("SEX", "Only female, male or both."),
    "period": ("PERIOD", "Only this period (2019, 1929-1931) or range (1990..2019)."),
}


def command(
    name: str | None = None,
    *,
    on: typer.Typer = app,
    more: tuple[inspect.Parameter, ...] = (),
    layout: type[TyperCommand] | None = None,
) -> Callable[[Command], Command]:
    """Register a command, with --db, --debug and (unless it has its own) --format.

    A parameter called `choice` stands for the four repeatable options that choose populations. `more`
    are further options, which arrive in the function's `**` parameter. `layout` lays its help out.
    """

    def register(function: Command) -> Command:
        own = inspect.signature(function).parameters
        shown = [p.replace(kind=p.KEYWORD_ONLY) for p in own.values() if p.name != "choice" and p.kind != p.VAR_KEYWORD]
        if "choice" in own:
            for key, (metavar, text) in _SELECTION.items():
                shown.append(
                    keyword(key, Annotated[list[str] | None, typer.Option(f"--{key}", metavar=metavar, help=text)])
                )
        shown += more
        if "format_" not in own:
            shown.append(keyword("shared_format", _Format))
        shown += [keyword("db", _Db), keyword("debug", _Debug, False)]

        def run(**given: Any) -> None:
            _remember(given.pop("db"), given.pop("debug"), given.pop("shared_format", None))
            if "choice" in own:
                given["choice"] = {key: given.pop(key) for key in _SELECTION}
            function(**given)

        run.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
        on.command(name or function.__name__, help=function.__doc__, cls=layout)(run)
        return function

    return register


def _remember(db: str | None, debug: bool, format_: Format | None) -> None:
    if db is not None and not db.strip():
        raise WrongCall("--db is empty. Give a PostgreSQL URL, or leave the option out.")
    settings.db = db or settings.db
    settings.debug = debug or settings.debug
    settings.format = format_ or settings.format


def _print_version(asked: bool) -> None:
    if asked:
        print(f"lifedb {VERSION}")
        raise typer.Exit


@app.callback()
def _before_the_command(
    db: _Db = None,
    format_: _Format = None,
    debug: _Debug = False,
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    _remember(db, debug, format_)


def database() -> "Database[Rows]":
    """Its tables come as plain rows, which spares importing pandas."""
    from lifedb.database import Database

    return Database(settings.db, progress=bar.update, tables=lambda rows: rows)


def emit(rows: "Rows") -> None:
    """Results go to standard output."""
    from lifedb.output.text import write_rows

    bar.stop()
    write_rows(rows, sys.stdout, settings.format)


def say(message: str) -> None:
    """Progress, hints and errors go to standard error."""
    from lifedb.output.text import visible

    bar.stop()
    sys.stdout.flush()
    print("\n".join(map(visible, message.split("\n"))), file=sys.stderr)


def heading(text: str) -> None:
    """A line above a table. In the other formats it would spoil the output, and so becomes a hint."""
    from lifedb.output.text import visible

    if settings.format == Format.TABLE:
        print("\n".join(map(visible, text.split("\n"))))
    elif text.strip():
        say(text.strip())


def pairs(option: str, given: list[str] | None) -> list[tuple[str, str]]:
    """The NAME=VALUE arguments of a repeatable option."""
    found = [text.partition("=") for text in given or ()]
    if not all(name and equals for name, equals, _ in found):
        raise WrongCall(f"{option} takes NAME=VALUE.")
    return [(name, value) for name, _, value in found]


class SayHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())
