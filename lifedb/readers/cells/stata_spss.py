"""Stata's dta and SPSS's sav and zsav, through pyreadstat. A value that has a label is read as that label."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa
import pyreadstat

from lifedb.readers.archives import Input
from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.cells.typed_columns import BATCH_ROWS, check_extent, mapped, typed_sheet, value_label
from lifedb.readers.context import Context

_MEANINGLESS_NAME = re.compile(r"(?:v|var)_?[0-9]+", re.IGNORECASE)
# The library parses the file from its start for each batch, so batches are larger than usual.
_CELLS_PER_READ = 16 * BATCH_ROWS


def stata_sheet(item: Input, context: Context) -> Sheet:
    return _File(item, context, "Stata").sheet()


def spss_sheet(item: Input, context: Context) -> Sheet:
    return _File(item, context, "SPSS").sheet()


class _File:
    def __init__(self, item: Input, context: Context, program: str) -> None:
        self._item = item
        self._context = context
        self._program = program
        _, self._about = self._read(metadataonly=True)

    def sheet(self) -> Sheet:
        names = self._about.column_names
        check_extent(self._about.number_rows or 0, 0, self._context)
        self._context.note(f"{self._program} file")
        descriptions = self._about.column_names_to_labels
        headers = [(descriptions.get(name) or name) if _MEANINGLESS_NAME.fullmatch(name) else name for name in names]
        return typed_sheet(headers, self._batches, self._context)

    def _batches(self, positions: Sequence[int], size: int) -> Iterator[dict[int, Any]]:
        names = {i: self._about.column_names[i] for i in positions}
        if size >= BATCH_ROWS:
            size = max(size, _CELLS_PER_READ // len(names))
        done = 0
        while self._about.number_rows is None or done < self._about.number_rows:
            columns, _ = self._read(usecols=list(names.values()), row_offset=done, row_limit=size)
            batch = {i: self._array(name, columns.pop(name)) for i, name in names.items()}
            count = len(batch[positions[0]])
            done += count
            check_extent(done, 0, self._context)
            if count:
                yield batch
            if count < size:
                return

    def _array(self, name: str, values: Sequence[Any]) -> Any:
        array = pa.array(values, from_pandas=True)
        labels: Mapping[Any, str] = self._about.variable_value_labels.get(name, {})
        declared_missing = self._about.missing_ranges.get(name, [])
        if not labels and not declared_missing:
            return array

        def meaning(value: Any) -> Any:
            is_missing = any(span["lo"] <= value <= span["hi"] for span in declared_missing)
            return value_label(value, labels, is_missing)

        return mapped(array, meaning)

    def _read(self, **how: Any) -> tuple[Any, Any]:
        how |= {"output_format": "dict", "encoding": self._context.options.encoding}
        try:
            if self._program == "Stata":
                return pyreadstat.read_dta(str(self._item.path), **how)
            return pyreadstat.read_sav(str(self._item.path), user_missing=True, **how)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
            remedy = "If its text is in an old code page, name that with --encoding; or else save it again."
            raise self._context.refusal(f"the {self._program} file cannot be read ({error})", remedy) from None
