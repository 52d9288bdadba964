"""Periods that share their end years, as the UN's 2005-2010 and 2010-2015 do.

Those run from mid-year to mid-year, and last five years. Read as they stand they would be six, and every
rate would be a sixth too low.
"""

from collections.abc import Iterable, Mapping
from itertools import combinations

from lifedb.readers.context import Context, option
from lifedb.readers.labels.key_labels import When, parse_period
from lifedb.readers.layout.records import Records
from lifedb.values.keys import Period

_ROLLING_YEARS = 3  # 2016-2018 and 2018-2020 are rather two of a series of rolling periods
_MOST_PERIODS = 1000


def shortened_periods(groups: Iterable[Records], context: Context) -> dict[Period, Period]:
    """The periods of a file that are a year shorter than they look, with what they are. Warns of any doubt."""
    told = set(context.options.label.get("period", {}).values())
    labels = {
        when.period: label
        for records in groups
        for label in (records.labels["period"].items if "period" in records.labels else ())
        if label not in told and isinstance(when := parse_period(label), When) and when.period.years > 2
    }
    periods = sorted(labels)[:_MOST_PERIODS]
    overlaps = [(a, b) for a, b in combinations(periods, 2) if b.first <= a.last]
    if any(b.first < a.last for a, b in overlaps):  # rolling periods
        return {}
    longer = [period for period in periods if period.years > _ROLLING_YEARS]
    if any(a in longer and b in longer for a, b in overlaps):
        linked = {*longer, *(a for a, _ in overlaps)}
        shortened = {period: Period(period.first, period.last - 1) for period in periods if period in linked}
        first = min(shortened)
        context.warn(
            f"The periods share their end years, so each ends where the next starts: {labels[first]} is stored as "
            f"{shortened[first]}, and so on. To keep one whole, add {_told(labels[first], first)}."
        )
        return shortened
    lone = [period for period in longer if period.years == 6 or (period.years == 11 and period.first % 10 == 0)]
    for period in [*lone, *(a for a, _ in overlaps)][:1]:
        shorter = Period(period.first, period.last - 1)
        context.warn(
            f"The period {labels[period]} was taken as {period.years} whole years. If it is {shorter.years}, from "
            f"mid-year to mid-year, add {_told(labels[period], shorter)}."
        )
    return {}


def _told(label: str, period: Period) -> str:
    return option("label", f"period:{label}={period}")


def with_shortened_periods(records: Records, shortened: Mapping[Period, Period]) -> Records:
    def label_of(text: str) -> str:
        when = parse_period(text)
        return str(shortened[when.period]) if isinstance(when, When) and when.period in shortened else text

    if not shortened or "period" not in records.labels:
        return records
    return records.with_labels(period=records.labels["period"].map(label_of))
