"""Rows as a Parquet file, written a group at a time."""

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa
from pyarrow import csv
from pyarrow.parquet import ParquetWriter

_BYTES_PER_GROUP = 16 << 20  # of CSV: about 50,000 ages
_TYPES = {
    "double precision": pa.float64(),
    "smallint": pa.int16(),
    "integer": pa.int32(),
    "bigint": pa.int64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "timestamp with time zone": pa.timestamp("us", "UTC"),
}


def write_parquet(blocks: Iterable[bytearray], path: Path, types: Mapping[str, str]) -> int:
    """Write blocks of PostgreSQL's CSV, and give the number of rows. Columns of other SQL `types` become text."""
    schema = pa.schema([(name, _TYPES.get(type_, pa.string())) for name, type_ in types.items()])
    # Floats seldom repeat, so looking for a dictionary of them only costs time.
    repeating = [field.name for field in schema if field.type != pa.float64()]
    count = 0
    with ParquetWriter(path, schema, use_dictionary=repeating) as writer, ThreadPoolExecutor(1) as thread:
        # One group is written while the next arrives, or the server would wait for pyarrow.
        writing: Future[int] | None = None
        for group in _joined(blocks):
            count += writing.result() if writing else 0
            writing = thread.submit(_write_group, writer, group, schema)
        count += writing.result() if writing else 0
    return count


def _write_group(writer: ParquetWriter, text: bytearray, schema: pa.Schema) -> int:
    table = _parsed(text, schema)
    writer.write_table(table)
    return len(table)


def _joined(blocks: Iterable[bytearray]) -> Iterator[bytearray]:
    group = bytearray()
    for block in blocks:
        group += block
        if len(group) >= _BYTES_PER_GROUP:
            yield group
            group = bytearray()
    if group:
        yield group


def _parsed(text: bytearray, schema: pa.Schema) -> pa.Table:
    return csv.read_csv(
        pa.BufferReader(text),
        csv.ReadOptions(column_names=schema.names, block_size=len(text) + 1, use_threads=False),
        csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        csv.ConvertOptions(
            column_types=schema,
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
            true_values=["t"],
            false_values=["f"],
        ),
    )
