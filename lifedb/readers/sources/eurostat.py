"""Eurostat: the TSV of its bulk downloads, SDMX-CSV, and the workbooks of its data browser."""

import re
from dataclasses import replace

import numpy as np

from lifedb.readers.cells.sheet import Row, Sheet, file_name, row_text
from lifedb.readers.columns import cell_text
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.dates import NEW_YEAR
from lifedb.readers.labels.words import words_only
from lifedb.readers.layout.records import AdjustingConvention, Records
from lifedb.values.keys import Place
from lifedb.values.names import iso_country

_DATASETS = {"pjan": "population", "d2jan": "population", "magec": "deaths", "hlth_cd_aro": "deaths", "mlexp": "ex"}
_INDICATORS = {"DEATHRATE": "mx", "PROBDEATH": "qx", "SURVIVORS": "lx", "LIFEXP": "ex"}
_ISO_CODES = {
    "el": "GRC",
    "uk": "GBR",
    "turkey": "TUR",
    "russia": "RUS",
    "germany until 1990 former territory of the frg": "DEU",
}
_OWN_CODES = {
    "DE_TOT": Place("Germany including former GDR", "DE_TOT", "DEU", "country"),
    "FX": Place("France (metropolitan)", "FX", "FRA", "subnational"),
    "XK": Place("Kosovo", "XK", None, "country"),
}
_OWN_NAMES = {"germany including": "DE_TOT", "france metrop": "FX", "metropolitan france": "FX", "kosovo": "XK"}
_GROUPS = re.compile(r"(?:EU|EA|EEA)(?:[0-9]{2}.*|_.*)?|EFTA|Euro(?:pean| area).*")
_FLAGS = re.compile(r"(?<=[0-9:]) *[a-z@C]*$")


def recognise(sheet: Sheet, context: Context) -> tuple[Sheet, Convention] | None:
    first = next((cell_text(row[0]) for row in sheet.rows[:8] if row and "\\" in cell_text(row[0])), "")
    about = " ".join([*sheet.texts(slice(sheet.top + 5)), file_name(context)]).lower()
    roles = {"indic de": "measure", "age": "age", "sex": "sex", "time period": "period", "obs value": "value"}
    if re.fullmatch(r"[\w,]+,\w+\\time\w*", first, re.IGNORECASE):
        whole = sheet.whole()
        sheet = replace(whole, rows=[_bulk_row(row) for row in whole.rows])
        is_years = any(str(row[0]) == "YR" or row[1:2] == ["YR"] for row in sheet.rows[1:2] if row)
        about = f"{about} {'mlexp' if is_years else ''}"
    elif sheet.has_headers("geo", "obsvalue"):
        label = next((header for header in sheet.headers if header.startswith("geopolitical")), None)
        roles |= {"geo": "place_code", label: "place"} if label else {}
    elif {"TIME", "GEO", "AGE", "Value"} <= set(sheet.rows[sheet.top] if sheet.rows else ()):
        # The former Data Explorer wrote numbers as the user's language does, and names in place of codes.
        return sheet, Convention(name="Eurostat", measure=_measure(about), day=NEW_YEAR if "avg" not in about else None)
    elif re.search(r"\[(?:demo|hlth)_\w+(?:\$\w+)?\]", about):
        whole = sheet.whole()
        sheet = replace(whole, rows=_with_named_keys(whole.rows))
    else:
        return None
    return sheet, AdjustingConvention(
        name="Eurostat",
        roles=roles,
        measure=_measure(about),
        place=_place,
        day=NEW_YEAR,
        decimal="." if sheet.name is None and sheet.separator != ";" else None,
        exact_ages=True,
        ragged_top=True,
        adjust=_adjust,
    )


def _measure(about: str) -> str | None:
    return next((measure for code, measure in _DATASETS.items() if code in about), None)


def _bulk_row(row: Row) -> Row:
    """The keys are joined in the first cell, and a flag may follow each value."""
    keys: Row = list(cell_text(row[0]).split("\\")[0].split(",")) if row else []
    return keys + [_FLAGS.sub("", cell_text(cell).strip()) for cell in row[1:]]


def _with_named_keys(rows: list[Row]) -> list[Row]:
    """Newer workbooks name the keys, as `AGE (Labels)`, in a row of their own below the headers."""
    named = [[_corner(cell) for cell in row[:4]] + row[4:] for row in rows]
    for i, row in enumerate(rows):
        keys = sum(cell_text(cell).endswith(" (Labels)") for cell in row[:4])
        if i and keys and not row_text(row[keys:]):
            named[i - 1], named[i] = named[i][:keys] + named[i - 1][keys:], []
    return named


def _corner(cell: str | float) -> str | float:
    """`GEO/AGE` heads the places, with the ages to its right."""
    match = re.fullmatch(r"(GEO|AGE|SEX|TIME)(?:/[A-Z]+| \(Labels\))", cell_text(cell))
    return match[1] if match else cell


def _adjust(records: Records, context: Context) -> Records:
    """Every place has a row for every age group that any place uses, so an empty cell is just no row."""
    labels = {
        role: column.map(lambda text: re.sub(r"^([A-Z][\w-]*):.+", r"\1", text))
        for role, column in records.labels.items()
    }
    if "measure" in labels:
        labels["measure"] = labels["measure"].map(lambda text: _INDICATORS.get(text, text))
    context.note("cells that Eurostat marks as not available are left out")
    filled = np.logical_or.reduce([~np.isnan(values) for values in records.values.values()])
    return replace(records, labels=labels).keep(filled)


def _place(place: Place) -> Place:
    code, name = place.code or place.name, words_only(place.name)
    own = next((own for start, own in _OWN_NAMES.items() if name.startswith(start)), code)
    if own in _OWN_CODES:
        return _OWN_CODES[own]
    if _GROUPS.fullmatch(code):
        return Place(place.name, None if " " in code else code, None, "aggregate")
    if iso := _country(code):
        return Place(iso if words_only(place.name) in ("el", "uk") else place.name, iso, iso, "country")
    if re.fullmatch(r"[A-Z]{2}[0-9A-Z]{1,3}", code) and (iso := _country(code[:2])):
        name = place.name if place.name == code else f"{place.name} ({code})"  # NUTS levels repeat names
        return Place(name, code, iso, "subnational")
    return place


def _country(text: str) -> str | None:
    """A three-letter code is a NUTS region here, even if it looks like a country's."""
    return None if len(text) == 3 else _ISO_CODES.get(words_only(text)) or iso_country(text)
