"""The query tables of Mexico's INEGI, whose key columns are named only in a line above the header."""

import re
from dataclasses import replace

from lifedb.readers.cells.sheet import Sheet, row_text
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention, DayOfYear, stated_place
from lifedb.readers.labels.words import is_total, words_only
from lifedb.readers.layout.records import AdjustingConvention, Records
from lifedb.values.keys import Place

_NATION = Place("Mexico", "MEX", "MEX", "country")
# The reference day of each census, count and intercensal survey.
_CENSUS_DAYS = {
    1990: (3, 12),
    1995: (11, 5),
    2000: (2, 14),
    2005: (10, 17),
    2010: (6, 12),
    2015: (3, 15),
    2020: (3, 15),
}


def recognise(sheet: Sheet, context: Context) -> tuple[Sheet, Convention] | None:
    at = next((i for i, row in enumerate(sheet.rows[:12]) if row_text(row).startswith("Consulta de:")), None)
    query = None if at is None else re.search(r"Por:(.*?)(?:Seg[uú]n:|$)", row_text(sheet.rows[at]))
    if at is None or query is None:
        return None
    sheet = sheet.whole()
    keys = [key.strip() for key in re.split(r",| y (?=[A-ZÁÉ])", query[1])]
    rows = [*sheet.rows]
    header = next((i for i in range(at + 1, len(rows)) if row_text(rows[i])), at)
    start = next((j for j, cell in enumerate(rows[header]) if row_text([cell])), 0)
    if start >= len(keys):
        rows[header] = [*rows[header][: start - len(keys)], *keys, *rows[header][start:]]
    areas = {words_only(key): "place" for key in keys if re.match(r"ent\b|entidad|municipio", words_only(key))}
    named = [m[1].strip() for text in sheet.texts(slice(at)) if (m := re.match(r"Ent[^:]*:(.+)", text))]
    whole = Place(named[0], None, "MEX", "subnational") if named else _NATION
    convention = AdjustingConvention(
        name="INEGI (Mexico)",
        roles=areas,
        stated={} if areas else stated_place(whole),
        place=(lambda p: whole if is_total(p.name) else Place(p.name, None, "MEX", "subnational")) if areas else None,
        decimal=".",
        zeros=("",),
        absent_is_zero=True,
        adjust=_warn_of_late_registration,
    )
    census = re.search(r"(?:Censo|Conteo|Intercensal)\D*([0-9]{4})", " ".join(sheet.texts(slice(-6, None))))
    if census:
        convention = replace(convention, defaults={"period": census[1]})
        if (day := _CENSUS_DAYS.get(int(census[1]))) and context.options.kind != "population":
            convention = replace(convention, day=DayOfYear(*day))
    return replace(sheet, rows=rows), convention


def _warn_of_late_registration(records: Records, context: Context) -> Records:
    registered = records.column("Año de registro")
    years = [year for year in registered.items if year.isdigit()] if registered else []
    if years and records.role_of("Año de ocurrencia") == "period":
        context.warn(
            f"The deaths were registered from {min(years)} to {max(years)}. Years of occurrence before {min(years)} "
            "hold only late registrations, and the latest years still lack theirs."
        )
    return records
