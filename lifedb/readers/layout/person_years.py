"""Finding a life table's person-years, Lx or Tx, where they are all that says how it closes."""

import re

from lifedb.readers.labels.headers import HeaderMeaning
from lifedb.readers.labels.words import COUNTS

# Capitals matter here: lx is the survivors.
_SYMBOLS = {"Tx": re.compile(r"[Tt][Xx]n?"), "Lx": re.compile(r"n?Lxn?|nlx")}


def person_year_columns(headers: dict[int, str], meanings: dict[int, HeaderMeaning]) -> dict[int, str]:
    """The columns of Tx, or else of Lx, with that measure. None are needed beside ex.

    `meanings` are those of the value columns, by position. Each table in them must have such a column.
    """
    measures = {meaning.measure for meaning in meanings.values()}
    if "ex" in measures or measures.intersection(COUNTS):
        return {}
    tables = {_table_of(meaning) for meaning in meanings.values() if meaning.measure in ("lx", "qx")}
    for measure, symbol in _SYMBOLS.items():
        found = [
            position
            for position, header in headers.items()
            if meanings[position].measure == "derived" and symbol.fullmatch(re.sub(r"[\W_]", "", header))
        ]
        if len(found) == len(tables) and {_table_of(meanings[position]) for position in found} == tables:
            return dict.fromkeys(found, measure)
    return {}


def _table_of(meaning: HeaderMeaning) -> tuple[str | None, ...]:
    return meaning.sex, meaning.period, meaning.age, meaning.marker
