"""Arrow arrays to columns. Buffers are read directly, because pyarrow's own conversions import pandas."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lifedb.readers.columns import Cell, Codes, Columns, Labels, RawNumbers, as_cell, cell_text, compact
from lifedb.values.ages import Floats, Mask
from lifedb.values.limits import MAX_CELL_LENGTH

# Numbers that can only be read with this decimal mark: not `1.234`, which may be 1234.
_PROOFS = {
    mark: rf"^ *-?(?:(?:0|[0-9]{{4,}})?[{mark}][0-9]+|[0-9]+[{mark}](?:[0-9]{{1,2}}|[0-9]{{4,}}))"
    r"(?:[eE][-+]?[0-9]+)? *$"
    for mark in ".,"
}


class _Encoded(NamedTuple):
    """A piece of a column of text. Its distinct texts stay in Arrow until all the pieces are joined."""

    codes: Codes
    texts: Any


class Piece(NamedTuple):
    """Some rows of some columns, by position."""

    labels: dict[int, _Encoded]
    numbers: dict[int, RawNumbers]

    def first_long_cell(self) -> int | None:
        """The row of a text that is too long, if there is one."""
        for codes, texts in self.labels.values():
            is_long = _view(pc.utf8_length(texts), np.int64) > MAX_CELL_LENGTH
            if is_long.any():
                return int(is_long[codes].argmax())
        return None


def as_piece(arrays: Mapping[int, Any], labels: Sequence[int], numbers: Sequence[int], decimal: str | None) -> Piece:
    """The arrays at these positions, as text and as numbers."""
    return Piece({i: _encoded(arrays[i]) for i in labels}, {i: as_numbers(arrays[i], decimal) for i in numbers})


def joined_columns(pieces: Iterable[Piece], labels: Sequence[int], numbers: Sequence[int]) -> Columns:
    """The pieces, one below the other."""
    encoded: dict[int, list[_Encoded]] = {i: [] for i in labels}
    collectors = {i: _NumberCollector() for i in numbers}
    for piece in pieces:
        for i, part in piece.labels.items():
            encoded[i].append(part)
        for i, raw in piece.numbers.items():
            collectors[i].add(raw)
    return (
        {i: _joined_labels(encoded.pop(i)) for i in list(encoded)},
        {i: collector.column() for i, collector in collectors.items()},
    )


def _encoded(array: Any) -> _Encoded:
    encoded = pc.dictionary_encode(_plain(array), null_encoding="encode")
    distinct = encoded.dictionary
    is_cast_as_text = _is_text(distinct) or pa.types.is_integer(distinct.type) or pa.types.is_date32(distinct.type)
    if is_cast_as_text and not distinct.null_count:
        texts = distinct.cast(pa.large_string())
    else:
        texts = strings([cell_text(cell) for cell in as_cells(distinct)])
    return _Encoded(compact(_view(encoded.indices, np.int32), len(distinct)), texts)


def _joined_labels(parts: Sequence[_Encoded]) -> Labels[str]:
    if not parts:
        return Labels.constant("", 0)
    merged = pc.dictionary_encode(pa.concat_arrays([part.texts for part in parts]))
    new_codes = compact(_view(merged.indices, np.int32), len(merged.dictionary))
    of_each_part = np.split(new_codes, np.cumsum([len(part.texts) for part in parts[:-1]], dtype=np.int64))
    codes = np.concatenate([new.take(part.codes) for new, part in zip(of_each_part, parts, strict=True)])
    return Labels(codes, merged.dictionary.to_pylist())


def as_cells(array: Any) -> list[Cell]:
    return [as_cell(value) for value in _plain(array).to_pylist()]


def as_numbers(array: Any, decimal: str | None) -> RawNumbers:
    """Read what is beyond doubt, and leave the other cells as text. `decimal` is the mark, if it is known."""
    array = _plain(array)
    if pa.types.is_integer(array.type) or pa.types.is_floating(array.type):
        return RawNumbers(_floats(array))
    array = array if _is_text(array) else array.cast(pa.string())
    head = [text or "" for text in array.slice(0, 40).to_pylist()]
    mark = decimal or next((m for m, proof in _PROOFS.items() if any(re.match(proof, text) for text in head)), None)
    if any(text != text.strip() for text in head):
        array = pc.ascii_trim_whitespace(array)
    if mark == "." and not array.null_count:
        with suppress(pa.ArrowInvalid):
            return RawNumbers(_floats(array), marks=frozenset(mark))
    clear = _mask(pc.ascii_is_decimal(array))
    if clear.all():
        return RawNumbers(_floats(array))
    mark = mark or next((m for m, proof in _PROOFS.items() if _matches(array, proof).any()), None)
    if mark:
        clear = _matches(array, rf"^-?[0-9]+(?:[{mark}][0-9]+)?(?:[eE][-+]?[0-9]+)?$")
    numbers = take(array, np.flatnonzero(clear))
    values = np.full(len(array), np.nan)
    values[clear] = _floats(pc.replace_substring(numbers, ",", ".") if mark == "," else numbers)
    rows = np.flatnonzero(~clear)
    return RawNumbers(values, rows, _joined_labels([_encoded(take(array, rows))]), frozenset(mark or ""))


class _NumberCollector:
    """Joins the pieces of a column in one growing buffer, so that it is never in memory twice."""

    def __init__(self) -> None:
        self._values = bytearray()
        self._rows: list[Codes] = [np.zeros(0, np.int64)]
        self._texts: list[Labels[str]] = []
        self._marks: frozenset[str] = frozenset()

    def add(self, piece: RawNumbers) -> None:
        self._rows.append(piece.text_rows + len(self._values) // 8)
        self._texts.append(piece.texts)
        self._marks |= piece.marks
        self._values += piece.values.data

    def column(self) -> RawNumbers:
        values = np.frombuffer(self._values, np.float64)
        return RawNumbers(values, np.concatenate(self._rows), Labels.joined(self._texts), self._marks)


def take(array: Any, rows: Codes) -> Any:
    indices = np.ascontiguousarray(rows, dtype=np.int64)
    return array.take(pa.Array.from_buffers(pa.int64(), len(indices), [None, pa.py_buffer(indices)]))


def strings(texts: Sequence[str]) -> Any:
    encoded = [text.encode() for text in texts]
    return cut(b"".join(encoded), np.cumsum([0, *map(len, encoded)]))


def cut(data: bytes, offsets: Codes) -> Any:
    """The strings between consecutive offsets, without copying them."""
    buffers = [None, pa.py_buffer(offsets.astype(np.int64, copy=False)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def _plain(array: Any) -> Any:
    """Dictionaries spelt out, and typed decimals as floats, which no decimal mark can then misread."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if pa.types.is_decimal(array.type):
        return array.cast(pa.string()).cast(pa.float64())  # the direct cast is not correctly rounded
    return array


def _is_text(array: Any) -> bool:
    return bool(pa.types.is_string(array.type) or pa.types.is_large_string(array.type))


def _view(array: Any, dtype: type) -> Any:
    """The array's values in numpy, without a copy. What stands in place of a null is arbitrary."""
    if not len(array):
        return np.zeros(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * np.dtype(dtype).itemsize)


def _floats(array: Any) -> Floats:
    values: Floats = _view(array.cast(pa.float64(), safe=False), np.float64)
    return np.where(_mask(array.is_valid()), values, np.nan) if array.null_count else values


def _mask(booleans: Any) -> Mask:
    """Null counts as false."""
    mask: Mask = _view(booleans.cast(pa.uint8()), np.uint8) != 0
    return mask & _mask(booleans.is_valid()) if booleans.null_count else mask


def _matches(array: Any, pattern: str) -> Mask:
    return _mask(pc.match_substring_regex(array, pattern))
