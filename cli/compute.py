"""Making life tables, and keeping them right."""

import textwrap
from typing import Annotated, Any

import typer

from lifedb.methods.registry import METHODS, command_name, find_method
from lifedb.methods.spec import Method
from lifedb.values.results import Rows
from lifedb.values.selection import SelectionKeywords

from .app import Format, Note, command, database, emit, say, settings
from .help_pages import MethodCommand
from .method_options import describe_option, metavar, method_options

_As = Annotated[
    str | None,
    typer.Option("--as", metavar="NAME", help="Keep the tables under this name, with versions of their own."),
]
_Strict = Annotated[bool, typer.Option("--strict", help="Exit 1 if any population is skipped.")]
_Jobs = Annotated[int | None, typer.Option(min=1, metavar="N", help="Cores for slow fits. Default: all.")]


@command(more=method_options(projection=False), layout=MethodCommand)
def compute(
    choice: SelectionKeywords,
    method: Annotated[str | None, typer.Argument(metavar="METHOD", help="See `lifedb methods`.")] = None,
    line: _As = None,
    prefer: Annotated[bool, typer.Option("--prefer", help="Show these tables in the plain views.")] = False,
    strict: _Strict = False,
    values: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Construct a table per row: place, sex, period and the method's options."),
    ] = None,
    jobs: _Jobs = None,
    note: Note = None,
    **options: Any,
) -> None:
    """Compute life tables, and store those that changed.

    With no method, each series goes on with its preferred one; new counts go to direct, and given tables to published.

    Example: lifedb compute direct --place Chile --period 2010..2019 --abridge
    """
    from .reports import print_compute

    with database() as db:
        report = db.compute(method, line=line, prefer=prefer, values=values, jobs=jobs, note=note, **choice, **options)
    print_compute(report, strict=strict)


@command(more=method_options(projection=True), layout=MethodCommand)
def project(
    choice: SelectionKeywords,
    method: Annotated[str, typer.Argument(metavar="METHOD", help="See `lifedb methods`.")],
    years: Annotated[str, typer.Option("--years", metavar="YEARS", help="Such as 1985,1990 or 2020..2040.")],
    line: _As = None,
    strict: _Strict = False,
    note: Note = None,
    **options: Any,
) -> None:
    """Project tables to other years, from the chosen periods.

    Example: lifedb project lee-carter --place Chile --period 1992..2019 --years 2020..2040
    """
    from .reports import print_compute

    with database() as db:
        report = db.project(method, years=years, line=line, note=note, **choice, **options)
    print_compute(report, strict=strict)


@command()
def refresh(choice: SelectionKeywords, strict: _Strict = False, jobs: _Jobs = None, note: Note = None) -> None:
    """Redo the stale tables, each with its stored options."""
    from .reports import print_compute

    with database() as db:
        report = db.refresh(jobs=jobs, note=note, **choice)
    print_compute(report, strict=strict)
    if not (report.tallies or report.skipped):
        say("No table is stale.")


@command()
def prefer(
    choice: SelectionKeywords,
    method: Annotated[str, typer.Argument(metavar="METHOD", help="A method, or a name given with --as.")],
) -> None:
    """Choose the method whose tables the plain views show."""
    with database() as db:
        say(f"Series that now prefer {method}: {db.prefer(method, **choice)}.")


@command()
def verify(choice: SelectionKeywords, jobs: _Jobs = None) -> None:
    """Recompute the stored tables from their stored inputs, and compare.

    Exits 1 if any stored number was altered.
    """
    from lifedb.values.reports import Discrepancy

    with database() as db:
        report = db.verify(jobs=jobs, **choice)
    if report.problems or settings.format != Format.TABLE:
        emit(Rows(Discrepancy._fields, report.problems))
    verdict = "all agree" if report.ok else f"{len(report.problems)} differ"
    say(f"Checked {report.tables} tables and {report.schedules} inputs: {verdict}.")
    if report.not_recomputed:
        say(f"{report.not_recomputed} tables are from another revision of their method, and were not recomputed.")
    if not report.ok:
        raise typer.Exit(1)


@command()
def methods(
    name: Annotated[str | None, typer.Argument(metavar="[METHOD]", help="Only this one.")] = None,
) -> None:
    """Describe each method: what it needs, its options and its source."""
    projections = {method.name for method in METHODS.values() if method.is_projection}
    chosen = [find_method(name, projection=name in projections)] if name else list(METHODS.values())
    if settings.format == Format.TABLE:
        print("\n\n".join(_describe(method, shared_options=name is not None) for method in chosen))
        return
    columns = ("method", "purpose", "needs", "not_for", "options", "source")
    emit(
        Rows(
            columns,
            [(m.name, m.purpose, m.requires, m.avoid, [o.switch for o in m.options], m.reference) for m in chosen],
        )
    )


def _describe(method: Method, *, shared_options: bool) -> str:
    entries = [
        ("For", method.purpose),
        ("Needs", method.requires),
        ("Not for", method.avoid),
        ("Source", method.reference),
    ]
    for index, option in enumerate(method.options if shared_options else method.own_options):
        usage = f"{option.switch} {metavar(option)}".strip()
        entries.append(("" if index else "Options", f"{usage}: {describe_option(option)}"))
    lines = (
        textwrap.fill(text, 100, initial_indent=f"  {label:9}", subsequent_indent=" " * 13, break_on_hyphens=False)
        for label, text in entries
    )
    title = f"{method.name} (lifedb project {command_name(method)})" if method.is_projection else method.name
    return "\n".join([title, *lines])
