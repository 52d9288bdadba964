"""The long CSV files of Spain's INE: keys, then `Periodo` and `Total`."""

import re

from lifedb.readers.columns import cell_text
from lifedb.readers.context import Context, Convention
from lifedb.readers.sheets import Sheet
from lifedb.readers.words import fold, is_total
from lifedb.values.keys import Place

_AREAS = {"provincias", "comunidades y ciudades autonomas", "comunidades autonomas", "municipios"}


def recognise(sheet: Sheet, _: Context) -> Convention | None:
    header = [fold(cell_text(cell)) for cell in sheet.rows[0]] if sheet.rows else []
    areas = _AREAS.intersection(header)
    if header[-2:] != ["periodo", "total"] or not (areas or "funciones" in header):
        return None
    return Convention(
        name="INE (Spain)",
        roles=dict.fromkeys(areas, "place"),
        place=_place if areas else None,
        decimal="," if sheet.separator in (";", "\t") else None,
        scale={"mx": 1e-3, "qx": 1e-3} if "funciones" in header else {},
    )


def _place(place: Place) -> Place:
    if is_total(place.name):
        return Place("Spain", "ESP", "ESP", "country")
    return Place(re.sub(r"^[0-9]{2} ", "", place.name), None, "ESP", "subnational")
