"""Reference schedules: model life tables, standard populations, rates to compare with."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from lifedb.values.ages import Floats, Grid
from lifedb.values.keys import Sex

StandardKind = Literal[
    "table",  # a life table: lx and logit always; mx, qx and ax where they are known
    "model",  # the same, as one level of a family of model life tables
    "weights",  # a standard population
    "probabilities",  # one-year qx at chosen ages only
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
