"""The Human Life-Table Database."""

import numpy as np

from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.columns import Labels, group, zipped
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.numbers import as_code
from lifedb.readers.labels.words import words_only
from lifedb.readers.layout.records import AdjustingConvention, Records

_SUBGROUPS = ("Region", "Residence", "Ethnicity", "SocDem")  # 0 in each is the whole country


def recognise(sheet: Sheet, _: Context) -> Convention | None:
    if not sheet.has_headers("country", "year1", "year2", "typelt"):
        return None
    return AdjustingConvention(
        name="Human Life-Table Database",
        roles={"region": "other"},
        sex_codes={"1": "male", "2": "female"},
        adjust=_adjust,
    )


def _adjust(records: Records, context: Context) -> Records:
    subgroups = [records.column(header) or Labels.constant("0", len(records)) for header in _SUBGROUPS]
    names = zipped([records.label("country"), *subgroups]).map(_name)
    records = records.with_labels(place=names, place_code=names)
    types = records.column("TypeLT")
    if types is None or any(words_only(header) == "typelt" for header in context.options.where):
        return records
    # Type 1 is complete, 2 is abridged from it, and 4 was published abridged.
    tables, first = group(records.without("age").labels.values(), len(records))
    ranks = np.argsort(np.argsort(types.items))[types.codes]
    best = np.full(len(first), len(types.items))
    np.minimum.at(best, tables, ranks)
    context.note("where a table is both complete and abridged, the complete one is used; --where TypeLT=2 chooses")
    return records.keep(ranks == best[tables])


def _name(codes: tuple[str, ...]) -> str:
    parts = [
        f"{name.lower()} {code}"
        for name, code in zip(_SUBGROUPS, codes[1:], strict=True)
        if as_code(code) not in ("", "0")
    ]
    return " ".join([codes[0], *parts])
