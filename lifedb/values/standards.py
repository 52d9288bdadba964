"""Reference schedules: model life tables, standard populations, rates to compare with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from lifedb.values.ages import Floats, Grid, Ints
from lifedb.values.keys import Sex

StandardKind = Literal[
    "table",  # a life table: lx and logit always; mx, qx and ax where they are known
    "model",  # the same, as one level of a family of model life tables
    "weights",  # a standard population
    "probabilities",  # one-year qx at chosen ages only
    "learned",  # what a method learned from many places, in columns and parameters of its own choice
]
STANDARD_COLUMNS = ("mx", "qx", "ax", "lx", "logit", "weight")


@dataclass(frozen=True)
class Standard:
    """One reference schedule. `values` holds any of `STANDARD_COLUMNS`, with lx on radix 100000."""

    name: str
    sex: Sex
    kind: StandardKind
    ages: Grid
    values: Mapping[str, Floats]
    source: str
    level: float | None = None  # e0, within a model family
    parameters: Mapping[str, Floats] = field(default_factory=dict)  # of a learned one: finite arrays of any shape


class Learned(NamedTuple):
    """What a method learned from many places. It is stored as a standard."""

    ages: Grid
    values: Mapping[str, Floats]
    parameters: Mapping[str, Floats]
    rows: Ints | None = None  # those of the batches' rows that it was learned from, if not all
