"""Looking after the data: backup, restore and remove."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lifedb.values.errors import LifedbError
from lifedb.values.results import Rows

from .app import command, database, emit, say
from .reports import print_warnings

if TYPE_CHECKING:
    from lifedb.actions.admin.remove import RemovalReport

_MOST_NAMES = 5


@command()
def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write, such as lifedb.dump.")],
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write the database, with all its history, to one file."""
    with database() as db:
        written = db.backup(file, force=force)
    say(f"Saved {written} ({written.stat().st_size / 1e6:.1f} MB).")


@command()
def restore(file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that `lifedb backup` wrote.")]) -> None:
    """Fill an empty database from a backup."""
    with database() as db:
        report = db.restore(file)
    print_warnings(report.warnings)
    upgrade = f", and upgraded it from revision {report.revision} to {report.upgraded_to}"
    say(f"Restored {file}{upgrade if report.upgraded_to else ''}.")


@command()
def remove(
    load: Annotated[int | None, typer.Option(metavar="ID", help="This load: a load_id of the view `loads`.")] = None,
    dataset: Annotated[str | None, typer.Option(metavar="NAME", help="This whole dataset.")] = None,
    purge: Annotated[
        bool, typer.Option("--purge", help="Delete it for good, with its history and every table built on it.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what depends on it.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False,
) -> None:
    """Withdraw a mistaken load, or a dataset. The history stays."""
    with database() as db:
        run = partial(db.remove, load=load, dataset=dataset, purge=purge)
        report = run(dry_run=True)
        _print_effects(report)
        if dry_run:
            say("This was a dry run: nothing was changed.")
            return
        if not yes:
            _ask(purge)
        run(agreed=report)
    say("Purged." if purge else "Withdrawn. The history is kept.")
    if report.tables_stale:
        say("Some tables are now stale. Run `lifedb refresh`.")
    if report.standards_kept:
        say(
            f"The standard {report.standards_kept[0]} was learned from this too, and stays for the tables that use it. "
            "Compute them with --relearn to leave it out."
        )


def _ask(purge: bool) -> None:
    """Where nobody can be asked, a withdrawal goes ahead, since it loses nothing."""
    if sys.stdin and sys.stdin.isatty():
        if not typer.confirm("Delete all this for good?" if purge else "Withdraw it?", err=True):
            raise LifedbError("Nothing was removed.")
    elif purge:
        raise LifedbError("A purge cannot be undone, so nothing was removed. Add --yes to go ahead.")


def _print_effects(report: "RemovalReport") -> None:
    say(f"Dataset: {report.dataset}")
    for title, names in (("Loads", report.load_ids), ("Files", report.files), ("Places", report.places)):
        more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
        say(f"{title}: {', '.join(map(str, names[:_MOST_NAMES])) or 'none'}{more}")
    effects = [
        ("schedules", "withdrawn", report.schedules_withdrawn),
        ("schedules", "reinstated", report.schedules_reinstated),
        ("tables", "stale", report.tables_stale),
        ("tables", "withdrawn", report.tables_withdrawn),
        ("tables", "reinstated", report.tables_reinstated),
        ("skips", "cleared", report.skips_cleared),
        ("schedules", "deleted", report.schedules_deleted),
        ("tables", "deleted", report.tables_deleted),
        ("places", "deleted", report.places_deleted),
        ("learned standards", "withdrawn", report.standards_withdrawn),
        ("learned standards", "deleted", report.standards_deleted),
    ]
    effects = [(item, effect, count) for item, effect, count in effects if count]
    emit(Rows(("item", "effect", "count"), effects))
    if not effects:
        say("Nothing that is current depends on it.")
