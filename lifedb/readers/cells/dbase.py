"""dBase and FoxPro tables. dbfread reads the header and parses each distinct value; numpy cuts out the columns."""

import struct
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
from dbfread import DBF, FieldParser

from lifedb.readers.archives import Input
from lifedb.readers.cells.encoding import decoded
from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.cells.typed_columns import check_extent, mapped, typed_sheet
from lifedb.readers.context import Context

_BYTES_PER_READ = 1 << 25
_DELETED = ord("*")


def dbase_sheet(item: Input, context: Context) -> Sheet:
    table = _Table(item, context)
    context.note("dBase table")
    return typed_sheet(table.headers, table.batches, context)


class _Table:
    def __init__(self, item: Input, context: Context) -> None:
        self._item = item
        self._context = context
        try:
            table = DBF(
                str(item.path), ignorecase=False, ignore_missing_memofile=True, char_decode_errors="surrogateescape"
            )
        except (ValueError, LookupError, struct.error) as error:
            raise context.refusal(f"the dBase table cannot be read ({error})", "Save it again, or as CSV.") from None
        self._header = table.header
        self._fields = table.fields
        self._parser = FieldParser(table)
        self._code_page = None if table.encoding == "ascii" else table.encoding
        self._starts = list(accumulate((field.length for field in table.fields), initial=1))  # after the deletion mark
        self.headers = [self._text(name.encode(table.encoding, "surrogateescape")) for name in table.field_names]
        declared = self._header.headerlen + self._header.numrecords * self._header.recordlen
        if declared > item.size or self._starts[-1] > self._header.recordlen:
            raise context.refusal("the dBase table is damaged or cut short", "Download or save it again.")
        check_extent(self._header.numrecords, declared, context)

    def batches(self, positions: Sequence[int], size: int) -> Iterator[dict[int, Any]]:
        length = self._header.recordlen
        size = min(size, _BYTES_PER_READ // length)
        with self._item.open() as stream:
            stream.seek(self._header.headerlen)
            for start in range(0, self._header.numrecords, size):
                count = min(size, self._header.numrecords - start)
                records = np.frombuffer(stream.read(count * length), np.uint8).reshape(count, length)
                kept = np.flatnonzero(records[:, 0] != _DELETED)
                if len(kept):
                    yield {i: self._column(i, records[kept, self._starts[i] : self._starts[i + 1]]) for i in positions}

    def _column(self, position: int, cells: Any) -> Any:
        field = self._fields[position]
        buffers = [None, pa.py_buffer(np.ascontiguousarray(cells))]
        return mapped(
            pa.Array.from_buffers(pa.binary(field.length), len(cells), buffers), lambda raw: self._value(field, raw)
        )

    def _value(self, field: Any, raw: bytes) -> object:
        if field.type != "C":
            try:
                return self._parser.parse(field, raw)
            except (ValueError, struct.error, OverflowError):
                pass  # as text, the cell is refused in its place if it is needed
        return self._text(raw.strip(b"\0 "))

    def _text(self, raw: bytes) -> str:
        return decoded(raw, self._code_page, self._context)
