"""Getting started: demo, init, seed and status."""

from dataclasses import astuple, fields
from typing import Annotated

import typer

from lifedb.values.results import Rows
from lifedb.values.selection import SelectionKeywords

from .app import command, database, emit, heading, say

_NEXT_STEPS = """
Go on with your own data:
  lifedb load FILE --dry-run     see how a file is understood
  lifedb load FILE               store its deaths and populations
  lifedb compute                 make life tables
  lifedb show --place PLACE      print them
  lifedb methods                 see the other methods"""


@command()
def demo() -> None:
    """Set up, compute the classic papers' examples, and show a table and a comparison."""
    from lifedb.demo import compute_examples

    from .show import show

    with database() as db:
        db.seed()
        headlines = compute_examples(db)
        changes = "period, e0, previous_period, e0_change, e0_change_per_year"
        heading("The classic examples, as printed and as computed")
        emit(Rows([field.name for field in fields(headlines[0])], map(astuple, headlines)))
        heading("")
        show({"dataset": "examples", "place": "Connecticut"}, "greville")
        heading("\nMexico, females: each period against the one before")
        with db.stream(
            f"select {changes} from lifedb.period_changes"
            " where dataset = 'examples' and place = 'Mexico' and sex = 'female' and not is_projected"
            " order by first_year"
        ) as rows:
            emit(rows)
    say(_NEXT_STEPS)


@command()
def init() -> None:
    """Set the database up, or upgrade it to this version of lifedb."""
    with database() as db:
        say(f"The database is ready, at schema revision {db.init()}.")


@command()
def seed(
    examples: Annotated[bool, typer.Option(help="Also load the papers' inputs, as dataset `examples`.")] = True,
) -> None:
    """Load the standards and examples that ship with lifedb."""
    from .reports import print_load

    with database() as db:
        print_load(db.seed(examples=examples), "source")


@command()
def status(choice: SelectionKeywords) -> None:
    """Count what is stored, stale or skipped."""
    with database() as db:
        found = db.status(**choice)
    emit(found)
    datasets = found.to_dicts()
    if not datasets:
        say("Nothing is stored. Try `lifedb demo`, or `lifedb load FILE`.")
    if any(dataset["stale"] for dataset in datasets):
        say("Some tables are stale. Run `lifedb refresh`.")
    if any(dataset["skipped"] for dataset in datasets):
        say(
            'To see why populations were skipped: lifedb query "select place, sex, period, method, reason from skipped"'
        )
