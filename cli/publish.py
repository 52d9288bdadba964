"""Exports, pictures and reports."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from lifedb.values.selection import SelectionKeywords

from .app import Format, MethodName, command, database, say, settings
from .causes import CauseList
from .show_cohorts import Born

_Output = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")]


@command()
def export(
    choice: SelectionKeywords,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="The file to write. Default: standard output."),
    ] = None,
    view: Annotated[str, typer.Option(metavar="NAME", help="Any view in the schema lifedb.")] = "life_tables",
    method: MethodName = None,
    format_: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="FORMAT", help="csv, xlsx, parquet, hmd or json. Default: as the file's ending says."
        ),
    ] = None,
) -> None:
    """Write life tables, or any view, as CSV, Excel, Parquet, HMD text or JSON.

    HMD text for several places or sexes becomes a folder of files.

    Example: lifedb export --place LUX --period 2019 --output lux.xlsx
    """
    path = None if output == Path("-") else output
    if format_ is None and settings.format != Format.TABLE:
        format_ = settings.format.value
    with database() as db:
        done = db.export(path or sys.stdout, view=view, method=method, format=format_, **choice)
    if path:
        where = done.files[0] if len(done.files) == 1 else f"{len(done.files)} files in {path}"
        rows = "1 row" if done.rows == 1 else f"{done.rows:,} rows"
        say(f"Wrote {rows} to {where}.")


@command()
def plot(
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND", help="rates, survivors, deaths, trend, gains, surface, residuals, completeness or causes."
        ),
    ],
    choice: SelectionKeywords,
    output: _Output,
    method: Annotated[
        list[str] | None,
        typer.Option("--method", metavar="METHOD", help="This method's tables, not the preferred ones. Repeatable."),
    ] = None,
    from_period: Annotated[
        str | None, typer.Option("--from", metavar="PERIOD", help="For gains and causes. Default: the first period.")
    ] = None,
    to_period: Annotated[
        str | None,
        typer.Option("--to", metavar="PERIOD", help="For gains and causes. Default: the last observed period."),
    ] = None,
    born: Born = None,
    cohorts: Annotated[
        bool, typer.Option("--cohorts", help="For trend: draw each birth cohort's life expectancy too.")
    ] = False,
    cause_list: CauseList = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="In place of lifedb's own; '' for none.")] = None,
    caption: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Added below the picture, such as the data's source.")
    ] = None,
    dpi: Annotated[int, typer.Option(metavar="N", help="Dots per inch.")] = 300,
) -> None:
    """Draw a picture as PNG, SVG or PDF.

    Example: lifedb plot trend --place LUX --output trend.png
    """
    with database() as db:
        db.plot(
            kind,
            output,
            method=method,
            from_period=from_period,
            to_period=to_period,
            born=born,
            cohorts=cohorts,
            cause_list=cause_list,
            title=title,
            caption=caption,
            dpi=dpi,
            **choice,
        )
    say(f"Wrote {output}.")


@command()
def report(choice: SelectionKeywords, output: _Output, method: MethodName = None) -> None:
    """Write one self-contained HTML page about a place.

    Example: lifedb report --place LUX --output luxembourg.html
    """
    with database() as db:
        db.report(output, method=method, **choice)
    say(f"Wrote {output}.")
