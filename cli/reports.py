"""Printing what a load or a computation did."""

from collections import Counter, defaultdict
from dataclasses import astuple

import typer

from lifedb.values.flags import MEANINGS, Flag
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
    by_reason: dict[tuple[str, str], list[Skip]] = defaultdict(list)
    for skip in report.skipped:
        by_reason[skip.method, skip.reason].append(skip)
    skipped = Counter(skip.method for skip in report.skipped)
    rows = [
        (line, *astuple(report.tallies.get(line, Tally())), skipped[line]) for line in {**report.tallies, **skipped}
    ]
    emit(Rows(("method", "new", "revised", "unchanged", "skipped"), rows))

    for (_, reason), skips in sorted(by_reason.items(), key=lambda item: -len(item[1]))[:_MOST_LINES]:
        more = f" and {len(skips) - 1} more" if len(skips) > 1 else ""
        say(f"Skipped {skips[0].place}, {skips[0].sex}, {skips[0].period}{more}: {reason}.")
    if len(report.skipped) > len(by_reason) or len(by_reason) > _MOST_LINES:
        say("The view lifedb.skipped lists them all.")
    for name, count in report.flags.most_common():
        say(f"Flagged {name} ({count}): {MEANINGS[Flag[name.upper()]]}")
    if "early_open_group" in report.flags:
        say("For data that stop so early, --close calibrated is usually nearer the truth.")
    for note in report.notes:
        say(note)
    if report.all_skipped or (strict and report.skipped):
        raise typer.Exit(1)
