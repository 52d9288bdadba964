"""Where the files that ship with lifedb lie."""

from importlib import import_module
from pathlib import Path


def folder_of(package: str) -> Path:
    """The folder of `lifedb.seed` or `lifedb.migrations`, in a checkout or an installation."""
    return Path(next(iter(import_module(f"lifedb.{package}").__path__)))
