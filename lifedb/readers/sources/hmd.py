"""The Human Mortality Database, its pooled files, and the regional databases that share its layout."""

import re
from dataclasses import replace

from lifedb.readers.cells.sheet import Sheet, file_name
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention, stated_place
from lifedb.readers.labels.dates import NEW_YEAR
from lifedb.values.keys import Place, PlaceLevel
from lifedb.values.names import iso_country

_TITLE = re.compile(
    r"(?:(?P<place>.*?), *)?(?P<what>Deaths|Exposures?(?:[ -]to[ -]risk)?|Population size|Death rates|Life tables?"
    r"|Births|Life expectancy[a-z ]*) *(?P<rest>\(.*|,? *Last modified.*)",
    re.IGNORECASE,
)
_MEASURES = {
    "deaths": "deaths",
    "exposu": "exposure",
    "popula": "population",
    "births": "births",
    "death ": "mx",
    "life t": None,
}
_WHOLE_COUNTRIES = ("FRATNP", "FRACNP", "DEUTNP", "GBR_NP", "NZL_NP")
_PARTS_OF_COUNTRIES = ("DEUTE", "DEUTW", "GBRTENW", "GBRCENW", "GBR_SCO", "GBR_NIR", "NZL_MA", "NZL_NM")


def recognise(sheet: Sheet, context: Context) -> Convention | None:
    lines = sheet.texts(slice(4))
    title = _TITLE.fullmatch(lines[0][:500]) if len(lines) > 1 else None
    if title is None or not re.match(r"(?:PopName )?Year (?:Age|Female)\b", lines[1]):
        return None
    what, rest = title["what"].lower(), re.split("Last modified", title["rest"])[0].lower()
    remedy = "Load the period files Deaths and Exposures, or the life tables."
    if what[:6] not in _MEASURES:
        raise context.unusable(f"it holds {what.strip()} alone, from which no life table can be made", remedy)
    if "cohort" in rest:
        raise context.unusable("it follows birth cohorts, and lifedb keeps periods", remedy)
    if "Cohort" in lines[1] and not context.named:
        raise context.unusable("its Lexis triangles repeat the 1x1 file", remedy)
    measure = _MEASURES[what[:6]]
    stated = stated_place(_named(title["place"], context)) if title["place"] else {}
    if measure is None and (sex := re.search(r"\b(females?|males?|total|both)\b", rest)):
        stated["sex"] = sex[1]
    convention = Convention(
        name="Human Mortality Database",
        measure=measure,
        stated=stated,
        day=NEW_YEAR if measure == "population" else None,
        decimal=None if sheet.separator == ";" else ".",
        summed=("Cohort",) if "Cohort" in lines[1] else (),  # the two Lexis triangles of an age and year
        given_kind="rates" if measure == "mx" else "given",
    )
    if lines[1].startswith("PopName"):
        own = {role: label for role, label in stated.items() if role == "sex"}
        return replace(convention, stated=own, place=lambda place: _coded(place.name, place.name))
    return convention


def _named(name: str, context: Context) -> Place:
    """The code is what stands before the kind in the file's name, as in `LUX.Deaths_1x1.txt`, or in `LUX/STATS/`."""
    match = re.match(r"([\w-]{2,20})\.(?:[A-Z][a-z]|E0|[bfm]ltper)", file_name(context))
    match = match or re.search(r"\b([A-Z]{3}[A-Z_]*)[/\\]STATS[/\\][^/\\]+$", context.file)
    if name.startswith("Canada-"):
        return Place(name, match[1] if match else None, "CAN", "subnational")
    return _coded(name, match[1]) if match else Place(name.removeprefix("The ") if iso_country(name[4:]) else name)


def _coded(name: str, code: str) -> Place:
    level: PlaceLevel = "country" if code in _WHOLE_COUNTRIES else "subnational"
    return Place(name, code, code[:3], level) if code in _WHOLE_COUNTRIES + _PARTS_OF_COUNTRIES else Place(name, code)
