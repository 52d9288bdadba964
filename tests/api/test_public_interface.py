"""What was released stays: every line of tests/data/releases/interface.txt must still be offered.

With LIFEDB_UPDATE_DOCS=1, new names are added to that file. None is ever taken out. The views' columns are held by
tests/safety/test_releases.py.
"""

import dataclasses
import inspect
import os
import re
from importlib import import_module

import typer
from lifedb.cli.main import app

import lifedb
from lifedb.methods.registry import METHODS
from lifedb.readers.options import Hints
from tests.support import DATA, commands_of

RECORD = DATA / "releases" / "interface.txt"


def calls(name, function):
    """The call, and each argument, with its position if it can be given by position."""
    yield name
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name != "self":
            yield f"{name}({parameter.name})" + f" at {position}" * (parameter.kind == parameter.POSITIONAL_OR_KEYWORD)


def offered():
    for name in lifedb.__all__:
        thing = getattr(lifedb, name)
        yield from calls(name, thing) if inspect.isfunction(thing) else [name]
        if dataclasses.is_dataclass(thing):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(thing))
        for member, value in inspect.getmembers(thing) if inspect.isclass(thing) else ():
            if not member.startswith("_") and isinstance(value, property):
                yield f"{name}.{member}"
            elif not member.startswith("_") and inspect.isfunction(value):
                yield from calls(f"{name}.{member}", value)
    yield from (f"Database.load({hint})" for hint in Hints.__annotations__)
    for path, command in commands_of(typer.main.get_command(app)):
        yield path
        yield from (f"{path} {switch}" for option in command.params for switch in option.opts if switch[0] == "-")
    for method in METHODS.values():
        for option in method.options:
            yield from (f"method {method.name} {option.switch} {choice}".strip() for choice in option.choices or [""])


def formulas_still_offered():
    """The promised formula functions, looked up under the import paths that were released."""
    for module, name in set(re.findall(r"^(lifedb\.methods\.[\w.]+):(\w+)$", RECORD.read_text(), re.MULTILINE)):
        if function := getattr(import_module(module), name, None):
            yield from calls(f"{module}:{name}", function)


def test_nothing_released_is_gone():
    now = {*offered(), *formulas_still_offered()}
    if os.environ.get("LIFEDB_UPDATE_DOCS"):
        RECORD.write_text("".join(f"{line}\n" for line in sorted(now.union(RECORD.read_text().splitlines()))))
    released = set(RECORD.read_text().splitlines())
    assert sorted(released - now) == []
    assert sorted(now - released) == [], "run the tests with LIFEDB_UPDATE_DOCS=1"
