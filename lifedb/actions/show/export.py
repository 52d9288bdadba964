"""Writing a view's rows to a file that `load` and other programs can read."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import chain
from pathlib import Path
from typing import Any, TextIO, TypeVar

from lifedb.actions.session import Session
from lifedb.actions.show.stored_tables import no_table
from lifedb.output.files import deliver, drafting, format_of, replacing
from lifedb.output.hmd_text import has_hmd_layout, write_hmd
from lifedb.output.server_csv import respell
from lifedb.output.text import write_json
from lifedb.store.views import copying, for_output, queries
from lifedb.values.errors import NotFound, WrongCall
from lifedb.values.results import Rows
from lifedb.values.selection import Selection

_FORMATS = ("csv", "xlsx", "parquet", "hmd", "json")
_TEXT_FORMATS = ("csv", "json")
_OTHER_NAMES = {"excel": "xlsx", "txt": "hmd", "pq": "parquet"}
_OF_TABLES = ("life_tables", "summaries")  # each has a twin, for --method
_Item = TypeVar("_Item")


@dataclass
class Exported:
    rows: int = 0
    files: list[Path] = field(default_factory=list)


def export(
    session: Session, output: Path | TextIO, selection: Selection, view: str, line: str | None, format_: str | None
) -> Exported:
    """Write the selected rows of a view, in the order of their keys. A file is replaced whole or not at all."""
    format_ = _format(format_, output if isinstance(output, Path) else None)
    chosen = _ChosenRows(session, selection, view, line)
    if not isinstance(output, Path):
        _write_text(chosen, output, format_)
        return Exported(chosen.count)
    if format_ == "hmd":
        files = _write_hmd(chosen, output)
        return Exported(chosen.count, files)
    with replacing(output) as draft:
        if format_ == "xlsx":
            _write_workbook(chosen, draft)
        elif format_ == "parquet":
            _write_parquet(chosen, draft)
        else:
            with draft.open("w", encoding="utf-8", newline="") as out:
                _write_text(chosen, out, format_)
    return Exported(chosen.count, [output])


def _format(asked: str | None, path: Path | None) -> str:
    by_name = format_of(path, on_standard_output="csv") if path else "csv"
    name = asked.lower() if asked else by_name
    name = _OTHER_NAMES.get(name, name)
    if name not in _FORMATS:
        problem = f"{asked!r} is not a format" if asked else f"The name {path} does not tell the format"
        raise WrongCall(f"{problem}. Give --format {', '.join(_FORMATS[:-1])} or {_FORMATS[-1]}.")
    if path is None and name not in _TEXT_FORMATS:
        raise WrongCall(f"The format {name} needs --output FILE.")
    return name


class _ChosenRows:
    """A view's selected rows, to be read once. To find none is an error, so that no good file gives way to that."""

    def __init__(self, session: Session, selection: Selection, asked: str, line: str | None) -> None:
        self.session = session
        self._selection = selection
        self._line = line
        self.view, self.types = _find_view(session, asked, line)
        _check_filters(self.view, self.types, selection, line)
        self.statement = for_output.sorted_view(session.connection, self.view, self.types, selection, line)
        self.count = 0

    @contextmanager
    def as_values(self) -> Iterator[Rows]:
        with queries.stream(self.session.connection, self.statement) as found:
            if rows := _unless_empty(self._counted(iter(found.rows))):
                yield Rows(found.columns, rows)
                return
        raise self._none_found()

    @contextmanager
    def as_csv(self) -> Iterator[Iterator[bytearray]]:
        """Whoever parses the blocks sets `count`."""
        with copying.as_csv(self.session.connection, self.statement) as found:
            if blocks := _unless_empty(found):
                yield blocks
                return
        raise self._none_found()

    def _counted(self, rows: Iterator[Sequence[Any]]) -> Iterator[Sequence[Any]]:
        for row in rows:
            self.count += 1
            yield row

    def _none_found(self) -> NotFound:
        if self.view.removesuffix("_by_method") in _OF_TABLES:
            return no_table(self.session, self._selection, self._line)
        return NotFound(f"The view {self.view} has no rows for that selection, so nothing was written.")


def _unless_empty(items: Iterator[_Item]) -> Iterator[_Item] | None:
    first = next(items, None)
    return None if first is None else chain([first], items)


def _write_text(chosen: _ChosenRows, out: TextIO, format_: str) -> None:
    if format_ == "json":
        with chosen.as_values() as rows:
            write_json(rows, out)
        return
    with chosen.as_csv() as blocks:
        chosen.count = respell(blocks, out, chosen.types)


# pyarrow and XlsxWriter are slow to import, so only their formats do.


def _write_parquet(chosen: _ChosenRows, path: Path) -> None:
    from lifedb.output.parquet import write_parquet

    with chosen.as_csv() as blocks:
        chosen.count = write_parquet(blocks, path, chosen.types)


def _write_workbook(chosen: _ChosenRows, path: Path) -> None:
    from lifedb.output.excel import check_extent, has_sheet_per_table, write_workbook

    by_table = has_sheet_per_table(chosen.types)
    check_extent(*for_output.extent(chosen.session.connection, chosen.statement, by_table=by_table))
    with chosen.as_values() as rows:
        write_workbook(rows, path, chosen.view)


def _write_hmd(chosen: _ChosenRows, target: Path) -> list[Path]:
    if not has_hmd_layout(chosen.types):
        raise WrongCall(f"HMD text holds life_tables, deaths, populations or death_rates. Export {chosen.view} as CSV.")
    with drafting(target) as folder:
        drafts = folder / "files"
        drafts.mkdir()
        with chosen.as_values() as rows:
            write_hmd(rows, drafts)
        if not any(drafts.iterdir()):
            raise NotFound("HMD text holds deaths and exposures, and that selection has neither. Export it as CSV.")
        return deliver(drafts, target)


def _find_view(session: Session, asked: str, line: str | None) -> tuple[str, dict[str, str]]:
    """The view's name, and the SQL type of each of its columns."""
    views = for_output.public_views(session.connection)
    name = asked.lower().removeprefix("lifedb.")
    if name not in views:
        close = get_close_matches(name, views, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(views)}."
        raise WrongCall(f"There is no view called {asked!r}. {hint}")
    if name in _OF_TABLES:
        name = for_output.view_for(name, line)
    return name, views[name]


def _check_filters(view: str, columns: Collection[str], selection: Selection, line: str | None) -> None:
    for option, given, needed in (
        ("dataset", selection.datasets, {"dataset"}),
        ("place", selection.places, {"dataset", "country", "place"}),
        ("sex", selection.sexes, {"sex"}),
        ("period", selection.periods, {"first_year", "last_year"}),
        ("method", line, {"method"}),
    ):
        if given and not needed <= set(columns):
            raise WrongCall(
                f"The view {view} has no {option} column. Leave --{option} out, or filter it with `lifedb query`."
            )
