"""The coded layouts of death records that offices publish."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from lifedb.readers.columns import Cell, cell_text
from lifedb.readers.labels.numbers import as_code, is_number, written
from lifedb.readers.labels.words import plain, squeeze
from lifedb.readers.tally.fields import Column, Fields
from lifedb.values.keys import Place

_MALE_FIRST = dict.fromkeys([*"03456789", "99"], "unknown") | {"1": "male", "2": "female"}


@dataclass(frozen=True)
class Publisher:
    """Each decoder turns a code into plain words, and gives back any other text as it is."""

    name: str = "death records"
    headers: Mapping[str, str] = field(default_factory=dict)  # role -> its headers, without spaces, the best first
    signature: Sequence[str] = ()  # the roles whose headers mark the layout
    age: Callable[[str], str] = str
    age_units: Mapping[str, str] = field(default_factory=dict)
    sexes: Mapping[str, str] = field(default_factory=dict)
    country: str | None = None
    place: Callable[[str, str], Place] | None = None  # from the place and the area around it
    state: Callable[[str, str], str] | None = None  # the same, to the name of the state

    def fields(self, columns: Sequence[Column]) -> Fields:
        by_header = {squeeze(column.header): column for column in columns}
        found = {
            role: [by_header[h] for h in headers.split() if h in by_header] for role, headers in self.headers.items()
        }
        return {role: candidates[0] for role, candidates in found.items() if candidates}


def _brazilian_age(text: str) -> str:
    """A unit and two digits. Units 0 to 3 are minutes to months, 4 is years, and 5 is years over 100."""
    code = as_code(text)
    if not re.fullmatch(r"[0-9]{1,3}", code):
        return text
    unit, number = divmod(int(code), 100)
    if code == "0" or unit == 9:
        return "unknown"
    if unit <= 3:
        return "0"
    return str(number + 100 * (unit - 4)) if unit <= 5 else text


def _mexican_age(text: str) -> str:
    """A unit and three digits. Units 1 to 3 are hours to months, and 4 is years."""
    code = as_code(text)
    if not re.fullmatch(r"[1-4][0-9]{3}", code):  # a value label may spell its number out
        return "0" if re.fullmatch(r"\D*\b(?:minutos?|horas?|dias?|mes|meses)\b\D*", plain(text)) else text
    if code == "4998":
        return "unknown"
    return code[1:] if code.startswith("4") else "0"


def _names(text: str) -> dict[str, str]:
    return dict(entry.strip().split(" ", 1) for entry in text.split(","))


_BRAZILIAN_STATES = _names(
    """11 Rondônia, 12 Acre, 13 Amazonas, 14 Roraima, 15 Pará, 16 Amapá, 17 Tocantins, 21 Maranhão, 22 Piauí, 23 Ceará,
    24 Rio Grande do Norte, 25 Paraíba, 26 Pernambuco, 27 Alagoas, 28 Sergipe, 29 Bahia, 31 Minas Gerais,
    32 Espírito Santo, 33 Rio de Janeiro, 35 São Paulo, 41 Paraná, 42 Santa Catarina, 43 Rio Grande do Sul,
    50 Mato Grosso do Sul, 51 Mato Grosso, 52 Goiás, 53 Distrito Federal"""
)
_MEXICAN_STATES = _names(
    """1 Aguascalientes, 2 Baja California, 3 Baja California Sur, 4 Campeche, 5 Coahuila de Zaragoza, 6 Colima,
    7 Chiapas, 8 Chihuahua, 9 Ciudad de México, 10 Durango, 11 Guanajuato, 12 Guerrero, 13 Hidalgo, 14 Jalisco,
    15 Estado de México, 16 Michoacán de Ocampo, 17 Morelos, 18 Nayarit, 19 Nuevo León, 20 Oaxaca, 21 Puebla,
    22 Querétaro, 23 Quintana Roo, 24 San Luis Potosí, 25 Sinaloa, 26 Sonora, 27 Tabasco, 28 Tamaulipas, 29 Tlaxcala,
    30 Veracruz de Ignacio de la Llave, 31 Yucatán, 32 Zacatecas"""
)


def _brazilian_municipality(municipality: str, _state: str) -> Place:
    """Under the code that TabNet's tables have. Older files add a seventh digit, which is a check."""
    code = as_code(municipality)
    return Place(code[:6], f"BR{code[:6]}") if code.isdigit() else Place(municipality)


def _mexican_municipality(municipality: str, state: str) -> Place:
    """INEGI's key of five digits: municipalities are numbered within their state."""
    codes = as_code(state), as_code(municipality)
    if all(code.isdigit() for code in codes):
        return Place(codes[0].zfill(2) + codes[1].zfill(3))
    return Place(f"{municipality}, {state}" if state else municipality)


_BRAZIL = Publisher(
    name="SIM death records (Brazil)",
    headers={
        "age": "idade",
        "sex": "sexo",
        "period": "dtobito",
        "death_date": "dtobito",
        "birth_date": "dtnasc",
        "place": "codmunres",
        "cause": "causabas",
        "fetal": "tipobito",
    },
    signature=("age", "period"),
    age=_brazilian_age,
    sexes=_MALE_FIRST,
    country="BRA",
    place=_brazilian_municipality,
    state=lambda municipality, _: _BRAZILIAN_STATES.get(municipality[:2], ""),
)
_MEXICO = Publisher(
    name="INEGI death records (Mexico)",
    headers={
        "age": "edad",
        "sex": "sexo",
        "period": "anioocur",
        "registered": "anioregis",
        "place": "munresid entresid",
        "parent": "entresid",
        "cause": "causadef",
    },
    signature=("age", "period"),
    age=_mexican_age,
    sexes=_MALE_FIRST,
    country="MEX",
    place=_mexican_municipality,
    state=lambda _, state: _MEXICAN_STATES.get(as_code(state), "" if as_code(state).isdigit() else state),
)
_CHILE = Publisher(
    name="DEIS death records (Chile)",
    headers={
        "age": "edadcant",
        "age_unit": "edadtipo glosaedadtipo",
        "sex": "glosasexo sexonombre sexo",
        "period": "anodef ano fechadef",
        "place": "glosacomunaresidencia comuna codigocomunaresidencia codcomuna",
        "cause": "diag1",
        "external_cause": "diag2",
    },
    signature=("age", "age_unit"),
    age_units={"1": "years", "2": "months", "3": "days", "4": "hours", "0": "unknown", "9": "unknown"},
    sexes=_MALE_FIRST,
    country="CHL",
)
_CHILEAN_COLUMNS = {
    0: "ANO_DEF",
    1: "FECHA_DEF",
    2: "GLOSA_SEXO",
    3: "EDAD_TIPO",
    4: "EDAD_CANT",
    5: "CODIGO_COMUNA_RESIDENCIA",
    6: "GLOSA_COMUNA_RESIDENCIA",
    7: "GLOSA_REG_RES",
    8: "DIAG1",
    17: "DIAG2",
}
_CHILEAN_ROW = re.compile(r"[0-9]{4};[0-9-]{10};(?:Hombre|Mujer|Indeterminado);[0-9];[0-9]+;[0-9]{4,5};\D+")


def find_publisher(columns: Sequence[Column]) -> Publisher | None:
    """An analyst may have decoded the ages and kept the headers. Those are then read as anybody's are."""
    for publisher in (_BRAZIL, _MEXICO, _CHILE):
        fields = publisher.fields(columns)
        if all(role in fields for role in publisher.signature):
            is_decoded = fields["age"].mostly(lambda text: is_number(text) and 0 <= (written(text).point or 0) <= 130)
            return replace(publisher, age=str) if is_decoded else publisher
    return None


def omitted_headers(first_row: Sequence[Cell]) -> list[str] | None:
    """Chile has published its records without their header."""
    if not _CHILEAN_ROW.fullmatch(";".join(cell_text(cell) for cell in first_row[:7])):
        return None
    return [_CHILEAN_COLUMNS.get(position, "") for position in range(len(first_row))]
