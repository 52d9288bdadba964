"""The CSV files and workbooks of the United Nations' World Population Prospects."""

import re
from collections import Counter

from lifedb.readers.cells.sheet import Sheet, file_name
from lifedb.readers.columns import zipped
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.dates import NEW_YEAR
from lifedb.readers.labels.numbers import as_code
from lifedb.readers.labels.words import COUNTS, words_only
from lifedb.readers.layout.records import AdjustingConvention, Records
from lifedb.values.keys import Place

_FIRST_AGGREGATE = 900  # the UN's numeric codes below it are countries and areas
_AREAS = "region subregion country or area"
_TITLE_ROWS = 20


def recognise(sheet: Sheet, context: Context) -> Convention | None:
    if any(_AREAS in words_only(text) for text in sheet.texts(slice(_TITLE_ROWS))):
        return _WORKBOOKS
    if not sheet.has_headers("locid", "location", "time"):
        return None
    in_thousands = sheet.has_headers("agegrpstart")  # the UN's own layout; files reshaped by others count persons
    return AdjustingConvention(
        name="UN World Population Prospects",
        roles={"locid": "place_code", "time": "period", "iso3 code": "other", "iso2 code": "other"},
        place=_place,
        day=NEW_YEAR if "1january" in file_name(context).lower() else None,
        decimal=None if sheet.separator == ";" else ".",
        scale=dict.fromkeys(COUNTS, 1000.0) if in_thousands else {},
        rounding=1,
        adjust=_adjust,
    )


def _adjust(records: Records, context: Context) -> Records:
    """Five-year periods run from July to July."""
    return _tell_namesakes_apart(records, context).with_labels(period=records.label("period").map(_calendar_years))


def _tell_namesakes_apart(records: Records, _: Context) -> Records:
    """Some regions share a name."""
    places = zipped([records.label("place"), records.label("place_code").map(as_code)])
    uses = Counter(name for name, _ in places.items)
    names = {(name, code): f"{name} ({code})" if uses[name] > 1 else name for name, code in places.items}
    return records.with_labels(place=places.map(names.__getitem__))


def _adjust_workbook(records: Records, context: Context) -> Records:
    """Rows such as `Geographic regions` only head the ones below them."""
    if types := records.column("Type"):
        records = records.keep(types.where(lambda text: not text.startswith("Label")))
    return _tell_namesakes_apart(records, context) if "place" in records.labels else records


def _calendar_years(label: str) -> str:
    match = re.fullmatch(r"([0-9]{4})-([0-9]{4})", label)
    return f"{match[1]}-{int(match[2]) - 1}" if match and int(match[2]) - int(match[1]) == 5 else label


def _place(place: Place) -> Place:
    import pycountry

    code = as_code(place.code or "")
    if not re.fullmatch("[0-9]{1,6}", code):
        return place
    if country := pycountry.countries.get(numeric=code.zfill(3)):
        return Place(place.name, country.alpha_3, country.alpha_3, "country")
    return Place(place.name, None, None, "aggregate" if int(code) >= _FIRST_AGGREGATE else "country")


_WORKBOOKS = AdjustingConvention(
    name="UN World Population Prospects",
    roles={"country code": "place_code", "location code": "place_code", "type": "other"},
    place=_place,
    rounding=1000,  # they count in whole thousands
    adjust=_adjust_workbook,
)
