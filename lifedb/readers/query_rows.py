"""The rows of a query, read as a file with the same columns would be. Numbers and dates keep their types."""

import hashlib
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any

import pyarrow as pa

from lifedb.readers.cells.sheet import check_size
from lifedb.readers.cells.typed_columns import check_extent, typed_sheet
from lifedb.readers.columns import as_cell, cell_text
from lifedb.readers.context import Context
from lifedb.readers.files import read_sheet
from lifedb.readers.options import Reading, ReadOptions
from lifedb.values.results import Rows

_ROWS_AT_ONCE = 20_000


def read_rows(rows: Rows, options: ReadOptions) -> Reading:
    """In messages, line 1 is the first row. The digest is that of the rows, in the order in which they came."""
    context = Context("query", options)
    check_size(rows.columns, 1, context)
    digest = hashlib.sha256(repr(list(rows.columns)).encode())
    held: list[Any] = []
    count = size = 0
    arriving = iter(rows.rows)
    while some := list(islice(arriving, _ROWS_AT_ONCE)):
        batch = pa.record_batch([_array(values) for values in zip(*some, strict=True)], names=list(rows.columns))
        digest.update(batch.serialize())
        held.append(batch)
        count += len(some)
        size += batch.nbytes
        check_extent(count, size, context)
    if not count or not rows.columns:
        raise context.unusable("it gives no rows", "Try it with `lifedb query`.")

    def batches(positions: Sequence[int], most: int) -> Iterator[dict[int, Any]]:
        for batch in held:
            for start in range(0, len(batch), most):
                yield {i: batch.column(i).slice(start, most) for i in positions}

    return read_sheet(typed_sheet(rows.columns, batches, context), context, digest.hexdigest(), size, "SQL query")


def _array(values: Sequence[Any]) -> Any:
    """All the values of a column are of one type. Any but a number is taken as its text."""
    example = next((value for value in values if value is not None), None)
    if isinstance(example, int | float | Decimal) and not isinstance(example, bool):
        return pa.array([None if value is None else float(value) for value in values], pa.float64())
    if not isinstance(example, str):
        values = [cell_text(as_cell(value)) for value in values]
    return pa.array(values, pa.string())
