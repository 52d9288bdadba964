"""Rows as a Parquet file, written a batch at a time."""

from collections.abc import Mapping
from itertools import islice
from pathlib import Path

import pyarrow as pa
from pyarrow.parquet import ParquetWriter

from lifedb.values.results import Rows

_ROWS_PER_GROUP = 50_000
_TYPES = {
    "double precision": pa.float64(),
    "smallint": pa.int16(),
    "integer": pa.int32(),
    "bigint": pa.int64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "timestamp with time zone": pa.timestamp("us", "UTC"),
}


def write_parquet(rows: Rows, path: Path, types: Mapping[str, str]) -> None:
    """`types` are the columns' SQL types: the rows cannot tell that of an empty column. Others become text."""
    schema = pa.schema([(name, _TYPES.get(types[name], pa.string())) for name in rows.columns])
    stream = iter(rows.rows)
    with ParquetWriter(path, schema) as writer:
        while batch := list(islice(stream, _ROWS_PER_GROUP)):
            columns = [
                cells if types[name] in (*_TYPES, "text") else [None if cell is None else str(cell) for cell in cells]
                for name, cells in zip(rows.columns, zip(*batch, strict=True), strict=True)
            ]
            writer.write_batch(pa.record_batch(columns, schema=schema))
