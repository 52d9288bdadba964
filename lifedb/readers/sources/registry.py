"""The sources whose files are coded. Each says what its files mean; the general reader does the rest."""

from collections.abc import Callable

from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.layout_file import parse_layout
from lifedb.readers.sources import (
    argentina,
    brazil,
    cdc_wonder,
    eurostat,
    hld,
    hmd,
    inegi,
    model_families,
    ons,
    own_export,
    redatam,
    spain,
    us_census,
    who,
    wpp,
)

# A publisher gives None for a sheet that is not its own. It may also give the sheet back in a more usual shape.
Publisher = Callable[[Sheet, Context], Convention | tuple[Sheet, Convention] | None]

PUBLISHERS: tuple[Publisher, ...] = (
    hmd.recognise,
    who.recognise,
    eurostat.recognise,
    wpp.recognise,
    cdc_wonder.recognise,
    hld.recognise,
    ons.recognise,
    us_census.recognise,
    argentina.recognise,
    inegi.recognise,
    spain.recognise,
    brazil.recognise,
    redatam.recognise,
    model_families.recognise,
    own_export.recognise,
)


def recognise(sheet: Sheet, context: Context) -> tuple[Sheet, Convention]:
    if sheet.convention:
        return sheet, sheet.convention
    for publisher in PUBLISHERS if parse_layout(context.options.layout).publisher else ():
        if found := publisher(sheet, context):
            return (sheet, found) if isinstance(found, Convention) else found
    return sheet, Convention()
