"""Getting data and standards in."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, Unpack

from lifedb.api.base import Connected
from lifedb.values.errors import WrongCall
from lifedb.values.keys import DEFAULT_DATASET, Period, parse_sex
from lifedb.values.reports import LoadReport
from lifedb.values.selection import Selection, SelectionKeywords, Texts, texts

if TYPE_CHECKING:
    import pandas as pd

    from lifedb.actions.load.preview import Preview
    from lifedb.readers.options import Reading, ReadOptions

    Source = str | Path | pd.DataFrame | Iterable[str | Path]


class Hints(TypedDict, total=False):
    """The keywords that supply what a file omits, or settle what it leaves in doubt: the options of `load`."""

    kind: str | None
    place: str | None
    place_code: str | None
    country: str | None
    sex: str | None
    period: str | int | None
    date: str | datetime.date | None
    column: Mapping[str, str] | None
    sheet: Texts
    where: Mapping[str, Texts] | None
    sum: Texts
    decimal: str | None
    encoding: str | None
    zero: Texts


def read_options(hints: Hints) -> ReadOptions:
    from lifedb.readers.options import ReadOptions

    for name in hints.keys() - Hints.__annotations__.keys():
        raise WrongCall(f"load has no option {name!r}. It takes {', '.join(Hints.__annotations__)}.")
    sex, period, date = hints.get("sex"), hints.get("period"), hints.get("date")
    place, code, country = (
        None if (text := hints.get(name)) is None else str(text) for name in ("place", "place_code", "country")
    )
    try:
        day = datetime.date.fromisoformat(date) if isinstance(date, str) else date
    except ValueError:
        raise WrongCall(f"--date takes a day such as 2020-03-15, not {date!r}.") from None
    return ReadOptions(
        kind=hints.get("kind"),
        place=place,
        place_code=code,
        country=country,
        sex=None if sex is None else parse_sex(sex),
        period=None if period is None else Period.parse(period),
        date=day,
        column=dict(hints.get("column") or {}),
        sheet=texts(hints.get("sheet")),
        where={header: texts(values) for header, values in (hints.get("where") or {}).items()},
        sum=texts(hints.get("sum")),
        decimal=hints.get("decimal"),
        encoding=hints.get("encoding"),
        zero=texts(hints.get("zero")),
    )


class Loading(Connected):
    def load(
        self, *sources: Source, dataset: str = DEFAULT_DATASET, note: str | None = None, **hints: Unpack[Hints]
    ) -> LoadReport:
        """Load files, folders or DataFrames: all of them, or on `BadInput` nothing."""
        from lifedb.actions.load.loader import load

        options = read_options(hints)
        with self._using() as session:
            return load(session, self._read(sources, options), dataset, options, note)

    def preview(self, *sources: Source, **hints: Unpack[Hints]) -> Preview:
        """`load --dry-run`: how the sources are understood. The database is not touched."""
        from lifedb.actions.load.preview import preview

        return preview(self._read(sources, read_options(hints)))

    def _read(self, sources: Iterable[Source], options: ReadOptions) -> Iterator[Reading]:
        from lifedb.readers.files import read_files

        paths: list[str | Path] = []
        for source in sources:
            if hasattr(source, "columns"):
                from lifedb.readers.frames import read_frame

                yield read_frame(source, options)  # type: ignore[arg-type]
            else:
                paths += [source] if isinstance(source, str | os.PathLike) else source  # type: ignore[arg-type,list-item,unused-ignore]
        if paths:
            yield from read_files(paths, options, partial(self._progress, "Loading"))

    def seed(self, *, examples: bool = True) -> LoadReport:
        """Load the standards that ship with lifedb, and the papers' inputs into the dataset `examples`."""
        from lifedb.actions.load.seed import seed

        with self._using() as session:
            return seed(session, examples=examples)

    def add_standard(
        self, name: str, *, method: str | None = None, note: str | None = None, **choice: Unpack[SelectionKeywords]
    ) -> LoadReport:
        """Make a standard from a stored table, for each sex chosen."""
        from lifedb.actions.load.add_standards import add_standard

        with self._using() as session:
            return add_standard(session, name, Selection.of(**choice), method, note)

    def load_standards(
        self, path: str | Path, *, name: str | None = None, note: str | None = None, **hints: Unpack[Hints]
    ) -> LoadReport:
        """Load standards, or families of model life tables, from a file."""
        from lifedb.actions.load.add_standards import store_standards
        from lifedb.readers.standard_files import read_standards

        standards = read_standards(path, read_options(hints), name)
        with self._using() as session:
            return store_standards(session, standards, note)

    def add_alias(self, alias: str, *, place: str, dataset: str = DEFAULT_DATASET) -> None:
        """Let `alias` mean a stored place, in later loads and in selections."""
        from lifedb.actions.place_aliases import add_alias

        with self._using() as session:
            add_alias(session, alias, place, dataset)

    def remove_alias(self, alias: str, *, dataset: str = DEFAULT_DATASET) -> None:
        """Forget an alias. What was loaded under it stays with its place."""
        from lifedb.actions.place_aliases import remove_alias

        with self._using() as session:
            remove_alias(session, alias, dataset)
