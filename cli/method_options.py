"""The registry's options as options of `compute` and `project`, so that a new method needs no code here."""

import inspect
from collections import defaultdict
from typing import Annotated

import typer

from lifedb.methods.registry import METHODS, command_name
from lifedb.methods.spec import Option

from .app import keyword

_METAVARS = {
    "int": "N",
    "float": "NUMBER",
    "ages": "FROM..TO",
    "rows": "FILE",
    "standard": "NAME",
    "family": "NAME",
}
_SYNONYMS = {"smoothing": ("--lambda",)}  # `lambda` cannot be a keyword in Python


def metavar(option: Option) -> str:
    return "" if option.type == "flag" else "|".join(option.choices) or _METAVARS.get(option.type, "TEXT")


def method_options(*, projection: bool) -> tuple[inspect.Parameter, ...]:
    """Each is passed on as typed, or as None if absent. The method checks it and supplies the default."""
    methods = [method for method in METHODS.values() if method.is_projection == projection]
    users: dict[str, dict[str, Option]] = defaultdict(dict)
    for method in methods:
        for option in method.options:
            users[option.name][command_name(method)] = option
    own = {option.name for method in methods for option in method.own_options}
    parameters = []
    for name in sorted(users, key=own.__contains__):
        first, *others = users[name].values()
        text = first.help if all(other.help == first.help for other in others) else "See `lifedb methods METHOD`."
        if name in own:
            text += f" For {', '.join(users[name])}."
        choices = dict.fromkeys(choice for option in (first, *others) for choice in option.choices)
        if choices:
            text += f" One of: {', '.join(choices)}."
        shown = None if first.type == "flag" else "CHOICE" if choices else metavar(first)
        declared = typer.Option(first.switch, *_SYNONYMS.get(name, ()), metavar=shown, help=text)
        kind = bool if first.type == "flag" else str
        parameters.append(keyword(name, Annotated[kind | None, declared]))
    return tuple(parameters)
