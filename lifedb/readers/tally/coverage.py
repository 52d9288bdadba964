"""Warnings that the records do not hold all the deaths of a year. Stored as a year's, they would understate it."""

import calendar
from collections import Counter
from typing import NamedTuple

import numpy as np

from lifedb.readers.columns import Labels
from lifedb.readers.context import Context
from lifedb.readers.tally import dates
from lifedb.readers.tally.raw_columns import RawColumns

_FEWEST_IN_A_MONTH = 15  # on average, for an empty month to be no chance
_SHARE_OF_A_FULL_YEAR = 0.1


class Coverage(NamedTuple):
    registration_years: frozenset[str]
    by_month: Counter[tuple[int, int]]  # deaths by year and month, where the records are dated

    def joined(self, other: "Coverage") -> "Coverage":
        return Coverage(self.registration_years | other.registration_years, self.by_month + other.by_month)


def coverage_of(raw: RawColumns) -> Coverage:
    fields = raw.fields
    is_registered_apart = "registered" in fields and fields["registered"] != fields["period"]
    registered = _months(raw.written("registered")) if is_registered_apart else ()
    died = _months(raw.written("death_date")) if "death_date" in fields else Counter()
    return Coverage(frozenset(str(year) for year, _ in registered), died)


def _months(column: Labels[str]) -> Counter[tuple[int, int]]:
    """Rows by year and month. The month is 0 where the cell has none, or where its order is in doubt."""
    first, *others = dates.best_readings(column.items).values()
    is_certain = all((other // 100 == first // 100).all() for other in others)
    counts: Counter[tuple[int, int]] = Counter()
    for date, count in zip(first.tolist(), np.bincount(column.codes).tolist(), strict=True):
        if date > dates.UNKNOWN:
            counts[date // 10_000, date // 100 % 100 if is_certain else 0] += count
    return counts


def warn_of_partial_years(periods: Labels[str], coverage: Coverage, context: Context) -> None:
    counts = dict(zip(periods.items, np.bincount(periods.codes).tolist(), strict=True))
    full = [period for period, count in counts.items() if count >= _SHARE_OF_A_FULL_YEAR * max(counts.values())]
    first_full = min(coverage.registration_years or full)
    if late := [period for period in counts if period < first_full]:
        choice = " ".join(f"--where period={period}" for period in sorted(counts.keys() - late)[:3])
        remedy = f" To leave them out, choose years, as in {choice}." if choice else ""
        context.warn(
            f"The deaths before {first_full} ({sum(counts[period] for period in late):,}) seem to be late "
            f"registrations alone. They are not their years' full counts, and replace any that are stored.{remedy}"
        )
    for year in sorted({year for year, _ in coverage.by_month if str(year) in counts.keys() - late}):
        months = [month for month in range(1, 13) if coverage.by_month[year, month]]
        has_many = counts[str(year)] >= _FEWEST_IN_A_MONTH * len(months)
        if months and has_many and (months[0], months[-1]) != (1, 12):
            context.warn(
                f"The deaths of {year} run only from {calendar.month_name[months[0]]} to "
                f"{calendar.month_name[months[-1]]}, but are stored as the year's. Leave them out with "
                f"--where 'period!={year}', or load them with the rest of the year: --kind records --sum file."
            )
