"""Parquet files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
from pyarrow.parquet import ParquetFile

from lifedb.readers.archives import Input
from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.cells.typed_columns import check_extent, typed_sheet
from lifedb.readers.context import Context


def parquet_sheet(item: Input, context: Context) -> Sheet:
    with _opened(item, context) as file:
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        check_extent(file.metadata.num_rows, sum(group.total_byte_size for group in groups), context)
        names = file.schema_arrow.names

    def batches(positions: Sequence[int], size: int) -> Iterator[dict[int, Any]]:
        with _opened(item, context) as file:
            for batch in file.iter_batches(size, columns=[names[i] for i in positions]):
                yield {i: batch.column(names[i]) for i in positions}

    return typed_sheet(names, batches, context)


@contextmanager
def _opened(item: Input, context: Context) -> Iterator[Any]:
    try:
        with ParquetFile(item.path) as file:
            yield file
    except (pa.ArrowException, OSError, ValueError, KeyError, OverflowError) as error:
        raise context.refusal(f"the Parquet file cannot be read ({error})", "Write it again.") from None
