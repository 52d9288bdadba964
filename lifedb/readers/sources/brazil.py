"""Tables saved from DATASUS TabNet and from IBGE's SIDRA. Both write `-` for zero."""

import re

from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.values.keys import Place


def recognise(sheet: Sheet, _: Context) -> Convention | None:
    return _tabnet(sheet) or _sidra(sheet)


def _sidra(sheet: Sheet) -> Convention | None:
    is_titled = any(re.match(r"Tabela [0-9]+ - ", text) for text in sheet.texts(slice(1)))
    if is_titled and any(text.startswith("Variável") or " Variável " in text for text in sheet.texts(slice(4))):
        return Convention(name="IBGE SIDRA", zeros=("-",))
    return None


def _tabnet(sheet: Sheet) -> Convention | None:
    text = " ".join(sheet.texts(slice(8)))
    if sheet.separator != ";" or not re.search(r"Faixa Et[aá]ria|Menor 1 ano", text):
        return None
    return Convention(name="DATASUS TabNet", place=_place, decimal=",", zeros=("-",))


def _place(place: Place) -> Place:
    """TabNet writes a code before each name."""
    match = re.fullmatch(r"([0-9]{2,7}) (.+)", place.name)
    if match is None:
        return place
    # Municipalities in different states share names.
    return Place(match[2] if len(match[1]) == 2 else place.name, f"BR{match[1]}", "BRA", "subnational")
