"""When a population was counted, which decides its kind."""

from dataclasses import replace
from typing import NamedTuple

from lifedb.readers.convention import DayOfYear
from lifedb.readers.labels.dates import MID_YEAR, NEW_YEAR, YEAR_END, year_fraction
from lifedb.readers.labels.key_labels import When
from lifedb.readers.layout.records import Records
from lifedb.values.keys import Period
from lifedb.values.schedules import Kind


class Dating(NamedTuple):
    kind: Kind
    period: Period
    year_fraction: float | None = None


def with_years_closed(groups: list[Records]) -> list[Records]:
    """Where a file has counts of both 1 January and 31 December, the second close the years that the first open."""
    days = {
        _day_of(when, records)
        for records in groups
        if "population" in records.values
        for when in records.labels["period"].items
    }
    return [replace(records, closes_years=True) for records in groups] if {NEW_YEAR, YEAR_END} <= days else groups


def _day_of(when: When, records: Records) -> DayOfYear | None:
    date = records.context.options.date or when.day
    return DayOfYear(date.month, date.day) if date else records.convention.day


def date_population(when: When, records: Records) -> Dating:
    """A count of mid-year is a plain population, unless it is a census or the user dates it."""
    context = records.context
    options = context.options
    year = when.period.first
    if when.before_change:
        if year == 1:
            raise context.refusal("there is no year before the year 1", "Correct the year.")
        return Dating("year_end_population", Period(year - 1, year - 1))
    day = _day_of(when, records)
    is_census = options.kind == "census"
    if not is_census and (day is None or (day in MID_YEAR and not (options.date or records.convention.is_census))):
        return Dating("population", when.period)
    if when.period.years > 1:
        problem = f"a population counted on one day cannot belong to the period {when.period}"
        raise context.refusal(problem, "Give the year of the count, or leave --date and --kind out.")
    if day is None:
        context.warn("The day of the census is not known, so the middle of the year was taken. Give it with --date.")
        return Dating("dated_population", when.period, 0.5)
    if options.date and options.date.year != year and len(records.labels["period"].items) == 1:
        raise context.refusal(f"--date says {options.date}, but the file has {year}", "Correct the date.")
    date = day.in_year(year)
    context.note(f"population counted on {date.day} {date:%B}", topic="day")
    if day == YEAR_END and records.closes_years:
        return Dating("year_end_population", when.period)
    return Dating("dated_population", when.period, year_fraction(date))
