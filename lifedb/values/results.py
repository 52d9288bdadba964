"""Rows with named columns: what a query gives, and what every command prints."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Rows:
    """`rows` may be a stream, to be read once. `attrs` are remarks on the whole, as in a DataFrame."""

    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]
    attrs: Mapping[str, Any] = field(default_factory=dict)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame.from_records(list(map(tuple, self.rows)), columns=list(self.columns), coerce_float=True)
        frame.attrs.update(self.attrs.items())
        return frame

    def to_dicts(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]
