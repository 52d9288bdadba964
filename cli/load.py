"""Loading files, and naming places."""

from collections import defaultdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lifedb.values.keys import DEFAULT_DATASET

from .app import Note, app, command, database, emit, group, heading, pairs, say
from .parameters import keyword

if TYPE_CHECKING:
    from lifedb.readers.options import Hints

_Dataset = Annotated[str, typer.Option(metavar="NAME", help="The dataset.")]
_SINGLE = {
    "kind": (
        "KIND",
        "deaths, population, exposure, census, births, prevalence, mx, qx or lx; records for one row per death. "
        "For a standard: table, weights or probabilities.",
    ),
    "place": ("NAME", "The place, if the file names none; or another name for its one place."),
    "place_code": ("CODE", "That place's code."),
    "country": ("NAME", "The country that the places lie in."),
    "sex": ("SEX", "female, male or both, if the file does not say."),
    "period": ("PERIOD", "2019 or 1929-1931, if the file does not say."),
    "date": ("YYYY-MM-DD", "The day on which the population was counted."),
    "decimal": ("MARK", "The decimal mark, . or , where the numbers leave it in doubt."),
    "encoding": ("NAME", "The text encoding, such as cp1250, where it is not recognised."),
    "absent": (
        "WHAT",
        "zero or missing: ages are single years, and this is what one without a row is. grouped: each starts a group.",
    ),
    "layout": ("FILE", "A TOML file that states the layout; --save-layout writes one to edit."),
}
_REPEATED = {
    "column": ("ROLE=HEADER", "Which column has a role, as in age=EDAD."),
    "label": ("ROLE:TEXT=MEANING", "What a label means, as in sex:2=female or age:999=total."),
    "sheet": ("NAME", "Read only this sheet."),
    "where": ("COLUMN=VALUE", "Read only these rows; COLUMN!=VALUE leaves rows out."),
    "sum": ("COLUMN", "Add the rows up over this column."),
    "zero": ("MARK", "A mark such as - that stands for a count of none, and is not missing."),
}
HINTS = tuple(
    keyword(name, Annotated[kind | None, typer.Option("--" + name.replace("_", "-"), metavar=metavar, help=text)])
    for kind, options in ((str, _SINGLE), (list[str], _REPEATED))
    for name, (metavar, text) in options.items()
)


def hints_of(given: Any) -> "Hints":
    where = defaultdict(list)
    for header, value in pairs("--where", given["where"]):
        where[header].append(value)
    hints: Hints = given | {"column": dict(pairs("--column", given["column"])), "where": where}
    return hints


@command(more=HINTS)
def load(
    files: Annotated[
        list[str] | None, typer.Argument(metavar="FILE...", help="Files or folders; - is standard input.")
    ] = None,
    query: Annotated[
        str | None,
        typer.Option(metavar="SQL", help="In place of files: the rows of a query on this database."),
    ] = None,
    dataset: _Dataset = DEFAULT_DATASET,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how the files are understood, and store nothing.")
    ] = False,
    save_layout: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="With --dry-run: write the guessed layout, to correct and give to --layout."),
    ] = None,
    note: Note = None,
    **given: Any,
) -> None:
    """Store deaths, populations or given life tables from files.

    The format is recognised from the content. All the files are stored, or none.

    Example: lifedb load LUX.Deaths_1x1.txt LUX.Exposures_1x1.txt
    """
    from .reports import print_load, print_warnings

    if not files and query is None:
        raise typer.BadParameter("Name the files to load, or give --query.")
    if save_layout is not None and not dry_run:
        raise typer.BadParameter("--save-layout goes with --dry-run.")
    sources = [files] if files else []
    with database() as db:
        if not dry_run:
            print_load(db.load(*sources, query=query, dataset=dataset, note=note, **hints_of(given)))
            return
        preview = db.preview(*sources, query=query, save_layout=save_layout, **hints_of(given))
    heading("\n".join([*preview.layout, ""]))
    emit(preview.contents)
    print_warnings(preview.warnings)
    say("This was a dry run: nothing was stored.")


places = group("The places of the datasets, and other names for them.")
app.add_typer(places, name="places")


@command("list", on=places)
def list_places(
    dataset: Annotated[str | None, typer.Option(metavar="NAME", help="Only this dataset.")] = None,
) -> None:
    """List the places."""
    with database() as db:
        emit(db.places(dataset))


@command(on=places)
def alias(
    name: Annotated[str, typer.Argument(metavar="ALIAS", help="The other name or code.")],
    place: Annotated[str, typer.Option("--place", metavar="PLACE", help="The stored place that it means.")],
    dataset: _Dataset = DEFAULT_DATASET,
) -> None:
    """Let another name mean a stored place, in loads and selections.

    Example: lifedb places alias Luxemburg --place LUX
    """
    with database() as db:
        db.add_alias(name, place=place, dataset=dataset)
    say(f"{name} now means {place}.")


@command(on=places)
def unalias(name: Annotated[str, typer.Argument(metavar="ALIAS")], dataset: _Dataset = DEFAULT_DATASET) -> None:
    """Forget an alias."""
    with database() as db:
        db.remove_alias(name, dataset=dataset)
    say(f"{name} is no longer an alias.")
