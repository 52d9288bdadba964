"""Options that are made from data. typer reads a command's options from the signature of its function."""

import inspect
from typing import Any


def keyword(name: str, annotation: Any, default: Any = None) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
