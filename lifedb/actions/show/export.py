"""Writing a view's rows to a file that `load` and other programs can read."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

from lifedb.actions.session import Session
from lifedb.actions.show.stored_tables import no_table
from lifedb.output.files import deliver, drafting, is_standard_output, replacing
from lifedb.output.text import write_rows
from lifedb.store.views import for_output
from lifedb.store.views.queries import Statement, stream
from lifedb.values.errors import NotFound, WrongCall
from lifedb.values.results import Rows
from lifedb.values.selection import Selection

_FORMATS = ("csv", "xlsx", "parquet", "hmd", "json")
_OTHER_NAMES = {"excel": "xlsx", "txt": "hmd", "pq": "parquet"}
_BY_METHOD = {"life_tables": "life_tables_by_method", "summaries": "summaries_by_method"}


@dataclass
class Exported:
    rows: int = 0
    files: list[Path] = field(default_factory=list)


def export(
    session: Session, output: Path | TextIO, selection: Selection, view: str, line: str | None, format_: str | None
) -> Exported:
    if isinstance(output, Path) and is_standard_output(output):
        format_ = format_ or output.suffix[1:] or "csv"
    format_ = _format(format_, output if isinstance(output, Path) else None)
    view, types = _find_view(session, view, line)
    _check_filters(view, types, selection, line)
    statement = for_output.sorted_view(session.connection, view, types, selection, line)
    done = Exported()
    arriving = _arriving(session, statement, done, selection, line, view)
    if not isinstance(output, Path):
        with arriving as rows:
            write_rows(rows, output, format_)
        return done
    if format_ == "hmd":
        from lifedb.output.hmd_text import has_hmd_layout, write_hmd

        if not has_hmd_layout(types):
            raise WrongCall(f"HMD text holds life_tables, deaths, populations or death_rates. Export {view} as CSV.")
        with drafting(output) as folder, arriving as rows:
            (drafts := folder / "files").mkdir()
            write_hmd(rows, drafts)
            if not any(drafts.iterdir()):
                raise NotFound("HMD text holds deaths and exposures, and that selection has neither. Export it as CSV.")
            done.files = deliver(drafts, output)
        return done
    with replacing(output) as draft:
        if format_ == "xlsx":
            from lifedb.output.excel import check_extent, has_sheet_per_table, write_workbook

            check_extent(*for_output.extent(session.connection, statement, by_table=has_sheet_per_table(types)))
            with arriving as rows:
                write_workbook(rows, draft, view)
        elif format_ == "parquet":
            from lifedb.output.parquet import write_parquet

            with arriving as rows:
                write_parquet(rows, draft, types)
        else:
            with arriving as rows, draft.open("w", encoding="utf-8", newline="") as out:
                write_rows(rows, out, format_)
    done.files = [output]
    return done


def _format(asked: str | None, path: Path | None) -> str:
    name = (asked or (path.suffix[1:] if path else "csv")).lower()
    name = _OTHER_NAMES.get(name, name)
    if name not in _FORMATS:
        problem = f"{asked!r} is not a format" if asked else f"The name {path} does not tell the format"
        raise WrongCall(f"{problem}. Give --format {', '.join(_FORMATS[:-1])} or {_FORMATS[-1]}.")
    if path is None and name not in ("csv", "json"):
        raise WrongCall(f"The format {name} needs --output FILE.")
    return name


def _find_view(session: Session, asked: str, line: str | None) -> tuple[str, dict[str, str]]:
    views = for_output.public_views(session.connection)
    name = asked.lower().removeprefix("lifedb.")
    if name not in views:
        close = get_close_matches(name, views, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(views)}."
        raise WrongCall(f"There is no view called {asked!r}. {hint}")
    name = _BY_METHOD.get(name, name) if line else name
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


@contextmanager
def _arriving(
    session: Session, statement: Statement, done: Exported, selection: Selection, line: str | None, view: str
) -> Iterator[Rows]:
    """The rows, counted as they pass. To find none is an error, so that no good file gives way to an empty one."""

    def counted(rows: Iterator[Sequence[Any]]) -> Iterator[Sequence[Any]]:
        for row in rows:
            done.rows += 1
            yield row

    with stream(session.connection, statement) as found:
        rest = iter(found.rows)
        if (first := next(rest, None)) is not None:
            yield Rows(found.columns, counted(chain([first], rest)))
            return
    if view in (*_BY_METHOD, *_BY_METHOD.values()):
        raise no_table(session, selection, line)
    raise NotFound(f"The view {view} has no rows for that selection, so nothing was written.")
