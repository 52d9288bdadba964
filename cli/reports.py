"""Printing what a load or a computation did."""

from collections import Counter, defaultdict
from dataclasses import astuple

import typer

from lifedb.values.flags import Flag, flag_named
from lifedb.values.reports import ComputeReport, LoadReport, Skip, Tally
from lifedb.values.results import Rows

from .app import emit, say

_MOST_LINES = 12


def print_load(report: LoadReport, subject: str = "file") -> None:
    emit(
        Rows(
            (subject, "kind", "new", "revised", "unchanged"),
            [(*key, *astuple(tally)) for key, tally in report.tallies.items()],
        )
    )
    for line in report.contents:
        say(f"Read {line}.")
    for note in report.notes[:_MOST_LINES]:
        say(f"Note: {note}.")
    print_warnings(report.warnings)
    if not (report.new or report.revised):
        say("All of it was stored already, so nothing was written.")
    if report.stale:
        say(f"Stored tables that are now stale: {report.stale}. Run `lifedb refresh`.")


def print_warnings(warnings: list[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")


def print_compute(report: ComputeReport, *, strict: bool) -> None:
    """Ends with exit 1 if all was skipped, or with `strict` if anything was."""
    by_reason: dict[str, list[Skip]] = defaultdict(list)
    for skip in report.skipped:
        by_reason[skip.reason].append(skip)
    skipped = Counter(skip.method for skip in report.skipped)
    rows = [
        (line, *astuple(report.tallies.get(line, Tally())), skipped[line]) for line in {**report.tallies, **skipped}
    ]
    emit(Rows(("method", "new", "revised", "unchanged", "skipped"), rows))

    for reason, skips in sorted(by_reason.items(), key=lambda item: -len(item[1]))[:_MOST_LINES]:
        more = f" and {len(skips) - 1} more" if len(skips) > 1 else ""
        say(f"Skipped {skips[0].place}, {skips[0].sex}, {skips[0].period}{more}: {reason}.")
    if len(report.skipped) > len(by_reason) or len(by_reason) > _MOST_LINES:
        say("The view lifedb.skipped lists them all.")
    _print_flags(report)
    for note in report.notes:
        say(note)
    if report.all_skipped or (strict and report.skipped):
        raise typer.Exit(1)


def _print_flags(report: ComputeReport) -> None:
    """Each warning with its remedy. Notes are only counted."""
    notes = 0
    for name, count in report.flags.most_common():
        flag = flag_named(name)
        if not flag.is_warning:
            notes += count
        elif name in report.examples and count > 1:
            say(f"Warning {name} ({count:,} tables), such as {report.examples[name]} {flag.remedy}")
        else:
            tables = "1 table" if count == 1 else f"{count:,} tables"
            say(f"Warning {name} ({tables}): {report.examples.get(name, flag.meaning)} {flag.remedy}")
    if unclosed := report.flags[Flag.CLOSE_NOT_APPLIED.stored_name]:
        say(f"Tables that --close does not suit, and that keep their own closure: {unclosed:,}.")
    if notes:
        say(f"Notes on how the tables were made: {notes:,}. `lifedb show` and the view lifedb.flags have them.")
