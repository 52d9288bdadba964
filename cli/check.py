"""Checking the stored counts."""

from typing import Annotated

import typer

from lifedb.values.results import Rows
from lifedb.values.selection import SelectionKeywords

from .app import Format, command, database, emit, say, settings

_READABLE = ("place", "sex", "period", "indicator", "finding")


@command()
def check(
    choice: SelectionKeywords,
    everything: Annotated[bool, typer.Option("--all", help="Print every indicator, not only the problems.")] = False,
) -> None:
    """Look for age heaping, unknown ages, odd sex ratios, jumps, rates that fall at old ages, and missing deaths.

    Example: lifedb check --place Chile --all
    """
    with database() as db:
        found = db.check(**choice)
    findings = found.to_dicts()
    problems = [finding for finding in findings if finding["is_problem"]]
    shown = findings if everything else problems
    columns = list(found.columns)
    if settings.format == Format.TABLE:
        columns = list(_READABLE)
        if len({finding["dataset"] for finding in shown}) > 1:
            columns.insert(0, "dataset")
        if everything:
            columns.append("is_problem")
    if shown or settings.format != Format.TABLE:
        emit(Rows(columns, [[finding[name] for name in columns] for finding in shown]))
    if not findings:
        say("Nothing to check: no deaths or populations match, or their ages allow none of the checks.")
    else:
        hint = "" if everything or len(problems) == len(findings) else " --all shows every check."
        verdict = f"Problems in {len(problems):,} of" if problems else "No problem in"
        say(f"{verdict} {len(findings):,} checks.{hint}")
