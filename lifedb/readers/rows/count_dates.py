"""When a population was counted, which decides its kind."""

import datetime
from typing import NamedTuple

from lifedb.readers.labels.dates import year_fraction
from lifedb.readers.labels.key_labels import When
from lifedb.readers.layout.records import Records
from lifedb.values.keys import Period
from lifedb.values.schedules import Kind

_MID_YEAR = ((6, 30), (7, 1))


class Dating(NamedTuple):
    kind: Kind
    period: Period
    year_fraction: float | None = None


def date_population(when: When, records: Records) -> Dating:
    context, year = records.context, when.period.first
    options = context.options
    if when.before_change:
        if year == 1:
            raise context.refusal("there is no year before the year 1", "Correct the year.")
        return Dating("year_end_population", Period(year - 1, year - 1))
    day = options.date or when.day or records.convention.day
    is_census = options.kind == "census"
    if day is None and not is_census:
        return Dating("population", when.period)
    if (
        day is not None
        and (day.month, day.day) in _MID_YEAR
        and not (is_census or options.date or records.convention.is_census)
    ):
        return Dating("population", when.period)
    if when.period.years > 1:
        problem = f"a population counted on one day cannot belong to the period {when.period}"
        raise context.refusal(problem, "Give the year of the count, or leave --date and --kind out.")
    if day is None:
        context.warn("The day of the census is not known, so the middle of the year was taken. Give it with --date.")
        return Dating("dated_population", when.period, 0.5)
    if options.date and options.date.year != year and len(records.labels["period"].items) == 1:
        raise context.refusal(f"--date says {options.date}, but the file has {year}", "Correct the date.")
    day = datetime.date(year, day.month, min(day.day, 28) if day.month == 2 else day.day)
    context.note(f"population counted on {day.day} {day:%B}", topic="day")
    return Dating("dated_population", when.period, year_fraction(day))
