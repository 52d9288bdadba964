"""PostgreSQL's binary format, written and read a column at a time.

psycopg converts one number at a time, which for arrays is ten times slower.
A `Column` is a list with each row's encoded field.
"""

import json
import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from itertools import chain, pairwise, repeat
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from psycopg import sql

from lifedb.store.connection import Connection
from lifedb.values.ages import Floats, Ints

Column = Iterable[bytes]
Value = TypeVar("Value")
NULL = struct.pack(">i", -1)

_HEADER = b"PGCOPY\n\xff\r\n\x00" + bytes(8)
_JSON = json.JSONEncoder(allow_nan=False)
_TRAILER = struct.pack(">h", -1)
_FLOAT8 = 701  # this and the next three are PostgreSQL's ids of the types
_INT4 = 23
_INT8 = 20
_TEXT = 25
_ARRAY_HEADER_BYTES = 20
_ELEMENT = np.dtype([("length", ">i4"), ("value", ">f8")])


def encode_rows(count: int, columns: Mapping[str, Column | bytes]) -> bytes:
    """A column given as one field has it in every row."""
    fields = [repeat(column, count) if isinstance(column, bytes) else column for column in columns.values()]
    return b"".join(chain.from_iterable(zip(repeat(struct.pack(">h", len(columns)), count), *fields, strict=True)))


def copy_blocks(connection: Connection, table: str, names: Iterable[str], blocks: Iterable[bytes]) -> None:
    """Append encoded rows to a table of the store."""
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT BINARY)").format(
        sql.Identifier("lifedb_store", table), sql.SQL(", ").join(map(sql.Identifier, names))
    )
    with connection.cursor().copy(statement) as copy:
        for block in (_HEADER, *blocks, _TRAILER):
            copy.write(memoryview(block))


def copy_rows(connection: Connection, table: str, count: int, columns: Mapping[str, Column | bytes]) -> None:
    if count:
        copy_blocks(connection, table, columns, [encode_rows(count, columns)])


def blob(value: bytes) -> bytes:
    return struct.pack(">i", len(value)) + value


def text(value: str | None) -> bytes:
    return NULL if value is None else blob(value.encode())


def boolean(value: bool) -> bytes:
    return b"\0\0\0\1\1" if value else b"\0\0\0\1\0"


def int4(value: int) -> bytes:
    return struct.pack(">ii", 4, value)


def int8(value: int | None) -> bytes:
    return NULL if value is None else struct.pack(">iq", 8, value)


def integers(values: Sequence[int], size: int = 8) -> list[bytes]:
    """A bigint per row, or with `size` 4 an integer."""
    return _fields(_with_lengths(values, f">i{size}"))


def _with_lengths(values: Sequence[int] | NDArray[Any], element: str) -> NDArray[np.void]:
    """Each number after its length, which is the form of a field and of an array's element alike."""
    packed = np.empty(len(values), [("length", ">i4"), ("value", element)])
    packed["length"] = np.dtype(element).itemsize
    packed["value"] = values
    return packed


def repeated(encode: Callable[[Value], bytes], values: Sequence[Value]) -> Column:
    """A column with few distinct values, each encoded once."""
    return map({value: encode(value) for value in set(values)}.__getitem__, values)


def jsonb(value: Any) -> bytes:
    return blob(b"\1" + _JSON.encode(value).encode())


def id_array(ids: Sequence[int] | None) -> bytes:
    """One bigint[]; null if there are no ids."""
    return next(iter(id_arrays([ids or ()])))


def id_arrays(rows: Sequence[Sequence[int]]) -> Column:
    """A bigint[] per row; null where there are no ids."""
    lengths = set(map(len, rows))
    if len(lengths) > 1:
        return map(id_array, rows)
    return _fields(_arrays(np.array(rows), _INT8, ">i8")) if any(lengths) else repeat(NULL, len(rows))


def _arrays(values: NDArray[Any], type_id: int, element: str) -> NDArray[np.void]:
    rows, n = values.shape
    packed = np.empty(rows, [("header", ">i4", 6), ("elements", [("length", ">i4"), ("value", element)], (n,))])
    packed["header"] = (_ARRAY_HEADER_BYTES + 12 * n, 1, 0, type_id, n, 1)
    packed["elements"]["length"] = 8
    packed["elements"]["value"] = values
    return packed


def _fields(packed: NDArray[np.void]) -> list[bytes]:
    fields: list[bytes] = packed.view(f"V{packed.itemsize}").tolist()
    return fields


def text_array(values: Sequence[str]) -> bytes:
    """One text[]; null if there are no texts."""
    if not values:
        return NULL
    return blob(struct.pack(">5i", 1, 0, _TEXT, len(values), 1) + b"".join(map(text, values)))


def ragged_text_arrays(rows: Iterable[Sequence[str]]) -> Column:
    """A text[] per row, where the rows draw on the same few texts."""
    encoded = cache(text)
    return [blob(struct.pack(">5i", 1, 0, _TEXT, len(row), 1) + b"".join(map(encoded, row))) for row in rows]


def ragged_integer_arrays(rows: Sequence[Ints]) -> list[bytes]:
    """An integer[] per row, where the rows differ in length."""
    return _ragged_arrays(rows, _INT4, ">i4")


def ragged_float_arrays(rows: Sequence[Floats]) -> list[bytes]:
    """A float8[] per row, where the rows differ in length, with NaN as a null element."""
    fields = _ragged_arrays(rows, _FLOAT8, ">f8")
    row_of_value = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    for row in set(row_of_value[np.isnan(np.concatenate(rows))].tolist()):
        (fields[row],) = _float_arrays(rows[row][None, :])
    return fields


def _ragged_arrays(rows: Sequence[NDArray[Any]], type_id: int, element: str) -> list[bytes]:
    packed = _with_lengths(np.concatenate(rows), element)
    elements = packed.tobytes()
    fields = []
    start = 0
    for row in rows:
        size = packed.itemsize * len(row)
        header = struct.pack(">6i", _ARRAY_HEADER_BYTES + size, 1, 0, type_id, len(row), 1)
        fields.append(header + elements[start : start + size])
        start += size
    return fields


def floats(values: Floats | None) -> Column | bytes:
    """A float8 per row, with NaN as null."""
    if values is None:
        return NULL
    fields = _fields(_with_lengths(values, ">f8"))
    for row in np.flatnonzero(np.isnan(values)).tolist():
        fields[row] = NULL
    return fields


def float_arrays(values: Floats | None) -> Column | bytes:
    """A float8[] per row of a 2-D array, with NaN as a null element."""
    return NULL if values is None else _float_arrays(values)


def _float_arrays(values: Floats) -> list[bytes]:
    rows, n = values.shape
    packed = _arrays(values, _FLOAT8, ">f8")
    missing = np.isnan(values)
    if not missing.any():
        return _fields(packed)
    # A null element is its length word alone, so the two words of its value are cut out.
    packed["elements"]["length"][missing] = -1
    packed["header"][:, 0] -= 8 * missing.sum(axis=1)
    kept = np.ones((rows, 6 + 3 * n), dtype=bool)
    kept[:, 7::3] = kept[:, 8::3] = ~missing
    data = packed.view(np.uint32)[kept.ravel()].tobytes()
    ends = np.cumsum(packed["header"][:, 0].astype(np.int64) + 4).tolist()
    return [data[start:end] for start, end in pairwise([0, *ends])]


def read_float_arrays(fields: Sequence[bytes | None], n: int) -> Floats:
    """The 2-D array behind `array_send` of arrays with n elements. Nulls become NaN."""
    whole = _ARRAY_HEADER_BYTES + 12 * n
    padded = b"".join([f if f is not None and len(f) == whole else _pad(f, n) for f in fields])
    layout = np.dtype([("header", f"V{_ARRAY_HEADER_BYTES}"), ("elements", _ELEMENT, (n,))])
    return np.frombuffer(padded, layout)["elements"]["value"].astype(np.float64)


def read_array(field: bytes | None, element: str) -> NDArray[Any]:
    """The numbers behind `array_send` of one array without nulls. `element` is their type, as in `>f8`."""
    elements = (field or b"")[_ARRAY_HEADER_BYTES:]
    return np.frombuffer(elements, [("length", ">i4"), ("value", element)])["value"]


def _pad(field: bytes | None, n: int) -> bytes:
    """Spell nulls out as NaN. An array that is not n long was altered by hand, and reads as NaN throughout."""
    nan = struct.pack(">id", 8, np.nan)
    elements = []
    at = _ARRAY_HEADER_BYTES
    while field is not None and at < len(field):
        is_null = field[at : at + 4] == NULL
        elements.append(nan if is_null else field[at : at + 12])
        at += 4 if is_null else 12
    return bytes(_ARRAY_HEADER_BYTES) + (b"".join(elements) if len(elements) == n else nan * n)
