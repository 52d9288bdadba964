"""docs/commands.md is generated from the commands' own help."""

import inspect
import os

import typer
from lifedb.cli.main import app

from tests.support import ROOT, commands_of

PAGE = ROOT / "docs" / "commands.md"
SHARED = {"--db", "--debug", "--help"}
CHOICE = ("dataset", "place", "sex", "period")
INTRODUCTION = """\
# Commands

This page is generated from the help that `lifedb COMMAND --help` prints.

Results go to standard output; progress, hints and errors go to standard error. Exit 0 is done, 1 refused or
failed, 2 a wrong call.

| Every command takes | |
|---|---|
| `--db URL` | A PostgreSQL URL. Default: `LIFEDB_URL`, else the embedded server under `LIFEDB_HOME` |
| `--format table\\|csv\\|json` | Tables are rounded for reading; CSV and JSON keep every digit |
| `--debug` | Show the traceback of an error |

A *selection* is `--dataset`, `--place` (a name or code, in any case), `--sex` and `--period` (`2019`,
`1929-1931`, or the range `1990..2019`). Each may be repeated. Without them a command takes all.

`lifedb compute METHOD --help` and `lifedb project METHOD --help` give each method's own options.
"""


def section(path, command):
    selects = [p.name for p in command.params if p.name in CHOICE and (p.help or "").startswith("Only")] == list(CHOICE)
    rows, usage = [], [path]
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            usage.append(parameter.metavar)
            name = parameter.metavar
        elif (
            SHARED & set(parameter.opts) or parameter.name == "shared_format" or (selects and parameter.name in CHOICE)
        ):
            continue
        else:
            name = ", ".join(parameter.opts + parameter.secondary_opts) + f" {parameter.metavar or ''}".rstrip()
        if parameter.help:
            rows.append(f"`{name}` | {parameter.help}".replace("|", "\\|").replace("` \\| ", "` | ", 1))
    text = inspect.cleandoc(command.help).replace("\b\n", "").split("\n")
    text = [f"Example: `{line[9:]}`" if line.startswith("Example: ") else line for line in text]
    table = ["", "| Option | Meaning |", "|---|---|", *(f"| {row} |" for row in rows)] if rows else []
    return "\n".join(["", f"## {' '.join(usage)}", "", *text, *(["", "Takes a selection."] * selects), *table, ""])


def test_the_page_is_up_to_date():
    page = INTRODUCTION + "".join(section(*leaf) for leaf in commands_of(typer.main.get_command(app)))
    if os.environ.get("LIFEDB_UPDATE_DOCS"):
        PAGE.write_text(page)
    assert PAGE.read_text() == page, "run the tests with LIFEDB_UPDATE_DOCS=1"
