"""The population estimates of the US Census Bureau by age and sex, whose columns are `POPESTIMATE2020` and so on."""

import re

from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.values.keys import Place

# The census count and the base drawn from it are of 1 April. The estimates, which are stored, are of 1 July.
_OF_THE_CENSUS = re.compile(r"census[0-9]{4}pop|(?:estimates|est)base[0-9]{4}(?:civ)?")
_CODES = ("sumlev", "region", "division", "state")
_NATION = Place("United States", "USA", "USA", "country")


def recognise(sheet: Sheet, context: Context) -> Convention | None:
    estimates = [header for header in sheet.headers if re.fullmatch(r"popest(?:imate)?[0-9]{4}(?:civ)?", header)]
    if not estimates or not sheet.has_headers("sex", "age"):
        return None
    of_the_census = dict.fromkeys(filter(_OF_THE_CENSUS.fullmatch, sheet.headers), "other")
    if of_the_census:
        context.tell("the estimates of 1 July are stored, and not the census count and base of 1 April")
    has_states = sheet.has_headers("name")
    return Convention(
        name="US Census Bureau",
        roles=of_the_census | ({**dict.fromkeys(_CODES, "other"), "name": "place"} if has_states else {}),
        sex_codes={"0": "both", "1": "male", "2": "female"},
        total_age="999",
        place=_place if has_states else None,
    )


def _place(place: Place) -> Place:
    return _NATION if place.name == _NATION.name else Place(place.name, None, "USA", "subnational")
