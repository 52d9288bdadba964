"""PostgreSQL's CSV, made into what `text.write_csv` would have written of the same rows.

The two spell most cells alike. So the few that may differ are found a block at a time, and only those are rewritten.
"""

import csv
import datetime
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache, partial
from typing import NamedTuple, TextIO

import numpy as np
from numpy.typing import NDArray

from lifedb.output.text import as_spreadsheet_text, write_csv
from lifedb.values.results import Rows

_COMMA, _NEWLINE, _POINT, _QUOTE, _PLUS = b',\n."+'
_STARTS_DOUBTFUL_TEXT = np.isin(np.arange(256), list(b"\"'=+-@\t\r"))  # for each value of a byte
_SPELT_ALIKE = ("smallint", "integer", "bigint", "numeric", "date")
_FLOATS = ("double precision", "real")
_MOMENTS = ("timestamp with time zone", "timestamp without time zone")
_CELLS_REMEMBERED = 10_000


class _Cells(NamedTuple):
    """Where each cell of a block lies, by row and column, and whether it has a decimal point."""

    starts: NDArray[np.intp]
    ends: NDArray[np.intp]
    has_point: NDArray[np.bool_]


class _Columns(NamedTuple):
    """For each column, in what way its cells may be spelt differently."""

    is_float: NDArray[np.bool_]
    is_text: NDArray[np.bool_]
    always_differs: NDArray[np.bool_]


def respell(blocks: Iterable[bytearray], out: TextIO, types: Mapping[str, str]) -> int:
    """Write a header and these blocks of whole rows, whose columns have these SQL types. Gives the number of rows."""
    write_csv(Rows(list(types), []), out)
    column_types = list(types.values())
    spellers = [lru_cache(_CELLS_REMEMBERED)(partial(_spelt, type_, len(types) == 1)) for type_ in column_types]
    columns = _Columns(
        is_float=np.isin(column_types, _FLOATS),
        is_text=~np.isin(column_types, (*_FLOATS, *_SPELT_ALIKE)),
        always_differs=np.isin(column_types, ("boolean", *_MOMENTS)),
    )
    count = 0
    for block in map(bytes, blocks):
        cells = _find_cells(block, len(types))
        out.write(_rewritten(block, cells, _may_differ(block, cells, columns), spellers).decode())
        count += len(cells.ends)
    return count


def _find_cells(block: bytes, width: int) -> _Cells:
    text = np.frombuffer(block, np.uint8)
    marks = np.flatnonzero((text == _COMMA) | (text == _NEWLINE) | (text == _POINT))
    if _QUOTE in block:
        quotes_before = np.searchsorted(np.flatnonzero(text == _QUOTE), marks)
        marks = marks[quotes_before % 2 == 0]
    is_point = text[marks] == _POINT
    among_marks = np.flatnonzero(~is_point)
    ends = marks[among_marks]
    starts = np.concatenate([[0], ends[:-1] + 1])
    has_point = is_point[among_marks - 1]  # for the first cell this wraps round to the last newline
    return _Cells(starts.reshape(-1, width), ends.reshape(-1, width), has_point.reshape(-1, width))


def _may_differ(block: bytes, cells: _Cells, columns: _Columns) -> NDArray[np.bool_]:
    if len(columns.is_text) == 1:
        return np.ones_like(cells.has_point)
    text = np.frombuffer(block, np.uint8)
    # Python writes 1.0 for 1, and starts on exponents later.
    is_huge = text.take(cells.ends - len("+15"), mode="wrap") == _PLUS
    odd_float = columns.is_float & (~cells.has_point | is_huge)
    odd_text = columns.is_text & _STARTS_DOUBTFUL_TEXT.take(text.take(cells.starts))
    doubtful: NDArray[np.bool_] = (odd_float | odd_text | columns.always_differs) & (cells.starts < cells.ends)
    return doubtful


def _rewritten(
    block: bytes, cells: _Cells, doubtful: NDArray[np.bool_], spellers: Sequence[Callable[[bytes], bytes]]
) -> bytes:
    found = np.flatnonzero(doubtful)
    columns = found % len(spellers)
    pieces: list[bytes] = []
    done = 0
    for start, end, column in zip(
        cells.starts.take(found).tolist(), cells.ends.take(found).tolist(), columns.tolist(), strict=True
    ):
        pieces += (block[done:start], spellers[column](block[start:end]))
        done = end
    pieces.append(block[done:])
    return b"".join(pieces)


def _spelt(type_: str, is_only_column: bool, cell: bytes) -> bytes:
    text = cell.decode()
    if text.startswith('"'):
        text = text[1:-1].replace('""', '"')
    if not text:
        return b'""' if is_only_column else b""  # a blank line would be no row
    if type_ in _FLOATS:
        return repr(float(text)).encode()
    if type_ == "boolean":
        return b"True" if text == "t" else b"False"
    if type_ in _SPELT_ALIKE:
        return cell
    if type_ in _MOMENTS and text[0].isdigit() and not text.endswith("BC"):
        return str(datetime.datetime.fromisoformat(text)).encode()
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow([as_spreadsheet_text(text)])
    return line.getvalue().removesuffix("\n").encode()
