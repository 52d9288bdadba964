"""The long CSV files of Spain's INE: keys, then `Periodo` and `Total`."""

import re

from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.words import is_total
from lifedb.values.keys import Place

_AREAS = {"provincias", "comunidadesyciudadesautonomas", "comunidadesautonomas", "municipios"}


def recognise(sheet: Sheet, _: Context) -> Convention | None:
    areas, is_life_table = _AREAS.intersection(sheet.headers), sheet.has_headers("funciones")
    if not (sheet.has_headers("periodo", "total") and (areas or is_life_table)):
        return None
    return Convention(
        name="INE (Spain)",
        roles=dict.fromkeys(areas, "place"),
        place=_place if areas else None,
        decimal="," if sheet.separator in (";", "\t") else None,
        scale={"mx": 1e-3, "qx": 1e-3} if is_life_table else {},
    )


def _place(place: Place) -> Place:
    if is_total(place.name):
        return Place("Spain", "ESP", "ESP", "country")
    return Place(re.sub(r"^[0-9]{2} ", "", place.name), None, "ESP", "subnational")
