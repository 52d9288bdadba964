"""Births and prevalences beside other measures are read by themselves, so that their faults stay their own."""

from collections.abc import Iterator
from contextlib import contextmanager

from lifedb.readers.context import Context, NothingUsable
from lifedb.readers.labels.numbers import is_missing
from lifedb.readers.layout.blocks import Block
from lifedb.values.ages import Mask
from lifedb.values.errors import BadInput

_PLURALS = {"births": "births", "prevalence": "prevalences"}


def rows_with_cells(block: Block, column: int) -> Mask:
    """The rows in which a column is neither blank nor marked as missing."""
    texts, _ = block.body.read([column], [])
    return ~texts[column].where(is_missing)


@contextmanager
def sparing_the_rest(measure: str, context: Context, *, is_alone: bool) -> Iterator[None]:
    """An unusable measure must not keep a file's other measures from loading, nor a folder's other files."""
    try:
        yield
    except BadInput as refusal:
        if not is_alone:
            context.warn(f"The {_PLURALS[measure]} were not stored. {refusal.faults[0]}")
        elif context.named:
            raise
        else:
            raise NothingUsable(refusal.faults) from None
