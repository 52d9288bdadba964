"""R's rds and RData, parsed by rdata. Each data frame, matrix or table in them is a sheet, also within a list."""

import datetime
import math
import zoneinfo
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, RObjectType, parse_data

from lifedb.readers.archives import Input
from lifedb.readers.cells.encoding import decoded
from lifedb.readers.cells.sheet import Sheet, chosen_sheets
from lifedb.readers.cells.typed_columns import batches_of, crossed, mapped, typed_sheet, value_label
from lifedb.readers.context import Context
from lifedb.values.errors import LifedbError
from lifedb.values.limits import MAX_SHEET_CELLS, MAX_WHOLE_FILE_BYTES

_NUMBERS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL)
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_MAX_NESTING = 3


def r_sheets(item: Input, context: Context) -> Iterator[Sheet]:
    """The objects that --sheet names, or all of them. One within a list is named as in `sweden$deaths`."""
    if item.size > MAX_WHOLE_FILE_BYTES:
        problem = f"it holds more than {MAX_WHOLE_FILE_BYTES >> 20} MB of R data"
        raise context.refusal(problem, "Save the table as CSV or Parquet.")
    try:
        sheets = _Reader(context).sheets(item.head(item.size))
    except LifedbError:
        raise
    except Exception as error:  # the parser has no error of its own for a damaged file
        problem = f"the R file cannot be read ({type(error).__name__})"
        raise context.refusal(problem, "Save a data frame again with saveRDS, or as CSV.") from None
    if not sheets:
        raise context.unusable("it holds no data frame, and no matrix with names", "Save one with saveRDS.")
    context.note("R data")
    for name in chosen_sheets(list(sheets), context):
        yield sheets[name]


class _Reader:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._native_encoding: str | None = None
        self._expanded = 0

    def sheets(self, data: bytes) -> dict[str, Sheet]:
        is_workspace = data.startswith(b"RD")
        constructors = dict(DEFAULT_ALTREP_MAP)
        for name in (b"compact_intseq", b"compact_realseq"):
            constructors[name] = partial(self._sequence, constructors[name])
        parsed = parse_data(data, altrep_constructor_dict=constructors, extension=".rda" if is_workspace else ".rds")
        self._native_encoding = parsed.extra.encoding
        objects = _tagged(parsed.object) if is_workspace else {"": parsed.object}
        return {name: sheet for top, value in objects.items() for name, sheet in self._sheets_in(top, value, 0)}

    def _sequence(self, expand: Callable[[RObject], Any], state: RObject) -> Any:
        """R stores `1:n` in a few bytes, whatever n is."""
        self._expanded += int(state.value[0])
        if self._expanded > MAX_SHEET_CELLS:
            raise self._context.refusal("it is too large once unpacked", "Split it into smaller files.")
        return expand(state)

    def _sheets_in(self, name: str, value: RObject, depth: int) -> Iterator[tuple[str, Sheet]]:
        attributes = _tagged(value.attributes)
        names = self._texts(attributes.get("names"))
        if "data.frame" in self._texts(attributes.get("class")):
            yield name, self._sheet(name, *self._frame(value, attributes))
        elif value.info.type in _NUMBERS and "dimnames" in attributes:
            yield name, self._sheet(name, *self._matrix(value, attributes))
        elif value.info.type is RObjectType.VEC and depth < _MAX_NESTING:
            for number, part in enumerate(value.value):
                own = (names[number] if names else "") or str(number + 1)
                yield from self._sheets_in(f"{name}${own}" if name else own, part, depth + 1)

    def _sheet(self, name: str, headers: list[str], arrays: list[Any]) -> Sheet:
        return typed_sheet(headers, batches_of(arrays), self._context, name or None)

    def _frame(self, frame: RObject, attributes: dict[str, RObject]) -> tuple[list[str], list[Any]]:
        """Columns that are lists or matrices are left out. Row names that are text come first, with no header."""
        columns = [
            (header, self._column(column))
            for header, column in zip(self._texts(attributes["names"]), frame.value, strict=True)
            if column.info.type in (*_NUMBERS, RObjectType.STR) and _is_one_column(column)
        ]
        row_names = attributes.get("row.names")
        if row_names and row_names.info.type is RObjectType.STR:
            columns.insert(0, ("", self._column(row_names)))
        if len({len(array) for _, array in columns}) > 1:
            raise ValueError("the columns differ in length")
        return [header for header, _ in columns], [array for _, array in columns]

    def _matrix(self, matrix: RObject, attributes: dict[str, RObject]) -> tuple[list[str], list[Any]]:
        """As R prints it if it has two dimensions without titles, and else with a row for each cell."""
        shape = attributes["dim"].value.tolist()
        if math.prod(shape) != len(matrix.value):
            raise ValueError("the dimensions do not match the values")
        labels = [
            self._texts(part) or [""] * size for part, size in zip(attributes["dimnames"].value, shape, strict=True)
        ]
        titles = self._texts(_tagged(attributes["dimnames"].attributes).get("names")) or [""] * len(shape)
        values = _numbers(matrix)
        if len(shape) == 2 and not all(titles):
            height, width = shape
            columns = [values.slice(j * height, height) for j in range(width)]
            return [titles[0], *labels[1]], [pa.array(labels[0]), *columns]
        return [*reversed(titles), "value"], [*crossed(labels[::-1]), values]  # R's first dimension runs fastest

    def _column(self, column: RObject) -> Any:
        if column.info.type is RObjectType.STR:
            return pa.array(self._texts(column), pa.string())
        attributes = _tagged(column.attributes)
        classes = self._texts(attributes.get("class"))
        values = _numbers(column)
        if "factor" in classes:
            levels = dict(enumerate(self._texts(attributes["levels"]), 1))
            return mapped(values, levels.get)
        if "Date" in classes:
            return mapped(values, lambda days: (_EPOCH + datetime.timedelta(days=days)).date())
        if "POSIXct" in classes:
            zone = _time_zone(self._texts(attributes.get("tzone")))
            return mapped(
                values, lambda seconds: (_EPOCH + datetime.timedelta(seconds=seconds)).astimezone(zone).date()
            )
        if "integer64" in classes:
            whole = np.asarray(column.value).view(np.int64)
            return pa.array(whole, mask=whole == np.iinfo(np.int64).min)
        if "haven_labelled" in classes and "labels" in attributes:
            texts = self._texts(_tagged(attributes["labels"].attributes).get("names"))
            labels = dict(zip(attributes["labels"].value.tolist(), texts, strict=True))
            return mapped(values, lambda value: value_label(value, labels))
        return values

    def _texts(self, vector: RObject | None) -> list[str]:
        """A character vector, with NA as blank. Anything else gives no texts."""
        if vector is None or vector.info.type is not RObjectType.STR:
            return []
        return [decoded(text.value or b"", self._encoding_of(text), self._context) for text in vector.value]

    def _encoding_of(self, text: RObject) -> str | None:
        return "cp1252" if text.info.gp & CharFlags.LATIN1 else self._native_encoding


def _tagged(pairs: RObject | None) -> dict[str, RObject]:
    """A pairlist, in which R keeps attributes and the objects of a workspace, by name."""
    found = {}
    while pairs is not None and pairs.info.type is RObjectType.LIST and pairs.tag is not None:
        symbol = pairs.tag.referenced_object or pairs.tag
        value, pairs = pairs.value
        found[symbol.value.value.decode(errors="replace")] = value
    return found


def _is_one_column(vector: RObject) -> bool:
    shape = _tagged(vector.attributes).get("dim")
    return shape is None or math.prod(shape.value[1:]) == 1


def _numbers(vector: RObject) -> Any:
    values = np.ma.filled(vector.value.astype(np.float64), np.nan)
    return pa.array(values, mask=np.isnan(values))


def _time_zone(names: list[str]) -> datetime.tzinfo | None:
    """Without a name, R means the machine's own zone, as does None."""
    return zoneinfo.ZoneInfo(names[0]) if names and names[0] else None
