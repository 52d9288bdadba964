"""Every method that `compute` and `project` know."""

from difflib import get_close_matches

from lifedb.methods import (
    abridged,
    causes,
    graduation,
    incomplete,
    models,
    official,
    projections,
    small_areas,
    ungrouping,
)
from lifedb.methods.spec import Method
from lifedb.values.errors import WrongCall

FAMILIES: dict[str, tuple[Method, ...]] = {
    "Official tables": official.METHODS,
    "Abridged tables": abridged.METHODS,
    "Graduation": graduation.METHODS,
    "Ungrouping": ungrouping.METHODS,
    "Small areas": small_areas.METHODS,
    "Incomplete registration": incomplete.METHODS,
    "Causes of death": causes.METHODS,
    "Model tables": models.METHODS,
    "Projections": projections.METHODS,
}
METHODS: dict[str, Method] = {method.name: method for family in FAMILIES.values() for method in family}


def find_method(name: str, *, projection: bool = False) -> Method:
    """A method by the name typed after `compute`, or after `project`."""
    offered = {command_name(m): m for m in METHODS.values() if m.is_projection == projection}
    for typed, method in offered.items():
        if name.lower() in (typed, method.name):
            return method
    if not projection and name in METHODS:
        raise WrongCall(f"{name} is a projection. Run `lifedb project {command_name(METHODS[name])}`.")
    close = get_close_matches(name, offered, n=1)
    hint = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(offered)}."
    raise WrongCall(f"There is no {'projection' if projection else 'method'} called {name!r}. {hint}")


def command_name(method: Method) -> str:
    return method.name.removesuffix("-projection")
