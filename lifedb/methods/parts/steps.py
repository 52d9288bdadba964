"""Chaining the steps of a method, so that a population that is skipped does not stop the others."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

from lifedb.values.batches import Batch, Skipped
from lifedb.values.errors import CannotCompute
from lifedb.values.life_tables import Result

AnyBatch = TypeVar("AnyBatch", bound=Batch)
Made = TypeVar("Made", bound=Batch)


def through(
    step: Callable[[AnyBatch], Iterable[Made | Skipped]], parts: Iterable[AnyBatch | Skipped]
) -> Iterator[Made | Skipped]:
    """Take each batch through the step. Skips pass straight through."""
    for part in parts:
        if isinstance(part, Skipped):
            yield part
        elif len(part):
            yield from step(part)


def row_by_row(batch: AnyBatch, compute: Callable[[AnyBatch], Iterable[Result]]) -> Iterator[Result]:
    """Compute each row alone, so that `CannotCompute` skips only that one."""
    for row in range(len(batch)):
        single = batch.take(np.array([row]))
        try:
            yield from compute(single)
        except CannotCompute as error:
            yield Skipped(single.rows, str(error))
