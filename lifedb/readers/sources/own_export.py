"""An export of lifedb's view `populations`, in which some rows may be counts of a stated day."""

from dataclasses import replace

from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.columns import zipped
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.layout.records import AdjustingConvention, Records


def recognise(sheet: Sheet, _: Context) -> Convention | None:
    if not sheet.has_headers("countedon", "exposurebasis"):
        return None
    return AdjustingConvention(
        name="lifedb's view populations", roles={"counted on": "day", "exposure basis": "basis"}, adjust=_apart
    )


def _apart(records: Records, _: Context) -> list[Records]:
    """Head counts, dated where they have a day; and exposures, where there are any."""
    period = zipped([records.label("day"), records.label("period")]).map(lambda pair: pair[0] or pair[1])
    has_exposure = records.label("basis").where(bool)
    records = records.without("day", "basis")
    people, exposure = (replace(records, values={m: records.values[m]}) for m in ("population", "exposure"))
    return [people.with_labels(period=period), exposure.keep(has_exposure)]
