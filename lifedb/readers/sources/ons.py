"""The national life tables of the UK's Office for National Statistics: a sheet for each period."""

import re

from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention, stated_place
from lifedb.values.keys import Place

_TITLE = re.compile(r"(?:National|Interim|Single[- ]year) life tables(?:, ([^,]+))?", re.IGNORECASE)


def recognise(sheet: Sheet, _: Context) -> Convention | None:
    title = _TITLE.match(next(iter(sheet.texts(slice(2))), ""))
    if title is None or not title[1]:
        return None
    name = title[1].strip()
    is_part = re.search("England|Wales|Scotland|Northern Ireland|Great Britain", name)
    if not is_part and name not in ("United Kingdom", "UK"):
        return None
    place = Place(name, None, "GBR", "subnational") if is_part else Place("United Kingdom", "GBR", "GBR", "country")
    return Convention(name="ONS national life tables", stated=stated_place(place))
