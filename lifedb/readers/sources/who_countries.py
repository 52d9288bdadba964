"""WHO's own four-digit country codes, which its file `country_codes` explains."""

import re
from collections.abc import Callable

from lifedb.readers.cells.delimited import text_sheet
from lifedb.readers.columns import cell_text
from lifedb.readers.context import Context
from lifedb.readers.options import ReadOptions
from lifedb.values.keys import Place
from lifedb.values.limits import MAX_NAME_LENGTH
from lifedb.values.names import iso_country


def country_namer(context: Context) -> Callable[[Place], Place]:
    """Labels are `1010`, or for part of a country `1010-901`."""
    book = context.find_beside("country_codes")
    rows = text_sheet(book, Context(book.name, ReadOptions())).whole().rows if book else []
    names = {cell_text(row[0]).strip(): cell_text(row[1]).strip() for row in rows if len(row) > 1}

    def named(place: Place) -> Place:
        code, _, part = place.name.partition("-")
        if not code.isdigit():
            return place
        name = names.get(code, "")[: MAX_NAME_LENGTH // 2]
        if not name or not name.isprintable():
            if not context.options.place:
                context.warn(
                    f"WHO's country {code} keeps its code for a name. Put WHO's file country_codes beside this one, "
                    "or use --place.",
                    topic="country codes",
                )
            return Place(place.name, place.name, None, "subnational" if part else "country")
        if part:
            return Place(f"{name} {part}", place.name, _iso(name) or name, "subnational")
        if name.startswith("United Kingdom, "):
            return Place(name.partition(", ")[2], None, "GBR", "subnational")
        return Place(name, _iso(name) or code, _iso(name), "country")

    return named


def _iso(name: str) -> str | None:
    """WHO writes `Iran (Islamic Republic of)` where ISO has a comma."""
    usual = {"Republic of Korea": "KOR", "Turkey": "TUR"}
    return usual.get(name) or iso_country(name) or iso_country(re.sub(r" \((.*)\)", r", \1", name))
