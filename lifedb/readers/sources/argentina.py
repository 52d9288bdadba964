"""Argentina: the deaths of DEIS and the population projections of INDEC, which share codes for provinces."""

import re

from lifedb.readers.cells.sheet import Sheet, file_name
from lifedb.readers.columns import Labels
from lifedb.readers.context import CodeBook, Context
from lifedb.readers.convention import Convention, stated_place
from lifedb.readers.labels.numbers import as_code
from lifedb.readers.layout.records import AdjustingConvention, Records
from lifedb.values.errors import Fault
from lifedb.values.keys import Place

_NATION = "01"
_NO_PROVINCE = ("98", "99")  # resident abroad, and not stated
# Each province's letter in ISO 3166-2, and its name.
_PROVINCES = {
    "02": "C Ciudad Autónoma de Buenos Aires",
    "06": "B Buenos Aires",
    "10": "K Catamarca",
    "14": "X Córdoba",
    "18": "W Corrientes",
    "22": "H Chaco",
    "26": "U Chubut",
    "30": "E Entre Ríos",
    "34": "P Formosa",
    "38": "Y Jujuy",
    "42": "L La Pampa",
    "46": "F La Rioja",
    "50": "M Mendoza",
    "54": "N Misiones",
    "58": "Q Neuquén",
    "62": "R Río Negro",
    "66": "A Salta",
    "70": "J San Juan",
    "74": "D San Luis",
    "78": "Z Santa Cruz",
    "82": "S Santa Fe",
    "86": "G Santiago del Estero",
    "90": "T Tucumán",
    "94": "V Tierra del Fuego",
}


def recognise(sheet: Sheet, context: Context) -> Convention | None:
    if sheet.has_headers("provres", "grupedad", "cuenta"):
        year = re.search(r"defweb_?(?:20)?([0-9]{2})(?![0-9])", file_name(context).lower())
        return AdjustingConvention(
            name="DEIS (Argentina)",
            roles={"provres": "place"},
            measure="deaths",
            defaults={"period": f"20{year[1]}"} if year else {},
            sex_codes={"1": "male", "2": "female", "9": "unknown"},
            place=_place,
            summed=("MAT",),  # marks maternal deaths
            absent_is_zero=True,
            adjust=_with_nation,
        )
    if any(text.startswith("PROVRES CÓDIGO") for text in sheet.texts(slice(12))):
        problem = "it is the code book of DEIS, and holds no counts"
        raise CodeBook(Fault(problem, "Load the file of deaths; lifedb knows its codes.", context.file))
    code = re.match(r"([0-9]{2}) ?-\D", sheet.name or "")
    if code and code[1] in (_NATION, *_PROVINCES) and "INDEC" in " ".join(sheet.texts(slice(-8, None))):
        return Convention(name="INDEC (Argentina)", stated=stated_place(_place(Place(code[1]))))
    return None


def _with_nation(records: Records, context: Context) -> Records:
    """Every row counts once for its province, if it has one, and once for the nation."""
    codes = records.labels["place"].map(lambda code: as_code(code).zfill(2))
    records = records.with_labels(place=codes).with_summed("province", codes)
    context.note("Argentina is the sum of all rows, with those who lived abroad or in no stated province")
    nation = records.with_labels(place=Labels.constant(_NATION, len(records)))
    return Records.joined([records.keep(codes.where(lambda code: code not in _NO_PROVINCE)), nation])


def _place(place: Place) -> Place:
    code = place.name.zfill(2)
    if code == _NATION:
        return Place("Argentina", "ARG", "ARG", "country")
    if code not in _PROVINCES:
        return place
    letter, name = _PROVINCES[code].split(" ", 1)
    return Place(name, f"AR-{letter}", "ARG", "subnational")
