"""Keys that show only when all the blocks of a file are seen together: in their titles, or the names of sheets."""

import re
from collections.abc import Sequence

from lifedb.readers.columns import Labels
from lifedb.readers.context import Context, listing
from lifedb.readers.labels.relabel import relabelled
from lifedb.readers.layout.column_meanings import sexes_of_letters
from lifedb.readers.layout.records import Records
from lifedb.readers.layout.sort_columns import PLACE_ROLES
from lifedb.readers.layout.titles import places_in_titles


def with_keys_from_names(pieces: Sequence[Records], context: Context) -> list[Records]:
    """Each piece is one panel of one block."""
    return _with_sexes(_with_places(list(pieces), context), context)


def _with_places(pieces: list[Records], context: Context) -> list[Records]:
    options = context.options
    if options.place or any(role in piece.labels for piece in pieces for role in PLACE_ROLES):
        return pieces
    places = places_in_titles([piece.parts[0].block for piece in pieces], context)
    if places is None or (options.country and len(set(places)) == 1):
        return pieces
    places = [relabelled(context, "place", place) for place in places]
    context.tell(f"the place is taken from the title: {listing(dict.fromkeys(places), 3)}")
    return [_labelled(piece, "place", place) for piece, place in zip(pieces, places, strict=True)]


def _with_sexes(pieces: list[Records], context: Context) -> list[Records]:
    """Sheets named `M` and `F`, or `2019_m` and `2019_f`."""
    if context.options.sex or any("sex" in piece.labels for piece in pieces):
        return pieces
    names = [(piece.parts[0].block.sheet or "").lower() for piece in pieces]
    letters = [" ".join(re.findall(r"(?<![^\W\d_])[fhmtvw](?![^\W\d_])", name)) for name in names]
    sexes = sexes_of_letters(set(letters))
    if not sexes:
        return pieces
    context.tell(f"letters in the names of the sheets are sexes: {', '.join(map(' is '.join, sorted(sexes.items())))}")
    return [_labelled(piece, "sex", sexes[letter]) for piece, letter in zip(pieces, letters, strict=True)]


def _labelled(piece: Records, role: str, label: str) -> Records:
    return piece.with_labels(**{role: Labels.constant(label, len(piece))})
