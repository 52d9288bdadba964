"""The registry's options as options of `compute` and `project`, so that a new method needs no code here."""

import inspect
from typing import Annotated

import typer

from lifedb.methods.registry import METHODS
from lifedb.methods.spec import Option

from .parameters import keyword

_METAVARS = {
    "int": "N",
    "float": "NUMBER",
    "ages": "FROM..TO",
    "rows": "FILE",
    "standard": "NAME",
    "family": "NAME",
}
_SYNONYMS = {"smoothing": ("--lambda",)}  # `lambda` cannot be a keyword in Python


def switches(option: Option) -> tuple[str, ...]:
    return option.switch, *_SYNONYMS.get(option.name, ())


def metavar(option: Option) -> str:
    if option.type == "flag":
        return ""
    return "|".join(option.choices) or _METAVARS.get(option.type, "TEXT")


def describe_option(option: Option) -> str:
    """Its help, with its default as one would type it."""
    if option.required:
        return f"{option.help} Required."
    if option.default is None or option.type == "flag":
        return option.help
    typed = "{}..{}".format(*option.default) if option.type == "ages" else option.default
    return f"{option.help} Default: {typed}."


def method_options(*, projection: bool) -> tuple[inspect.Parameter, ...]:
    """Each is passed on as typed, or as None if absent. The method checks it and supplies the default.

    They are hidden, since the help shows them method by method.
    """
    methods = [method for method in METHODS.values() if method.is_projection == projection]
    options = {option.name: option for method in methods for option in method.options}
    parameters = []
    for name, option in options.items():
        declared = typer.Option(*switches(option), hidden=True)
        kind = bool if option.type == "flag" else str
        parameters.append(keyword(name, Annotated[kind | None, declared]))
    return tuple(parameters)
