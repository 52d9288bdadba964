"""Dates of birth and death. The order of day, month and year is decided for a whole column at once."""

import re
from collections.abc import Sequence

import numpy as np

from lifedb.readers.columns import Codes
from lifedb.readers.labels.numbers import is_missing
from lifedb.readers.labels.words import is_unknown, plain

# A date is the number yyyymmdd, in which a month or a day that is not known is 00.
UNKNOWN = 0
INVALID = -1

_TIME = r"(?:[ t:][0-9]{1,2}:[0-9]{2}.*)?"
_YEAR_FIRST = re.compile(rf"([0-9]{{4}})[-/.]([0-9]{{1,2}})(?:[-/.]([0-9]{{1,2}}))?{_TIME}")
_YEAR_LAST = re.compile(rf"([0-9]{{1,2}})[-/. ]([0-9]{{1,2}})[-/. ]([0-9]{{4}}){_TIME}")
_DIGITS = re.compile(r"([0-9]{7,8})(?:\.0+)?")  # a spreadsheet drops the leading zero
_DAY_THEN_NAME = re.compile(rf"([0-9]{{1,2}})\W*(?:de )?([a-z]{{3,10}})\W*(?:de )?([0-9]{{4}}){_TIME}")
_NAME_THEN_DAY = re.compile(rf"([a-z]{{3,10}})\W+([0-9]{{1,2}})\W+([0-9]{{4}}){_TIME}")
_MONTH_NAMES = (
    "jan ene gen",
    "feb fev",
    "mar",
    "apr abr avr",
    "may mai mag",
    "jun juin giu",
    "jul juil lug",
    "aug ago aou",
    "sep set",
    "oct out okt ott",
    "nov",
    "dec dic dez",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
ORDERS = ("ymd", "dmy", "mdy")


def is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(?:1[5-9]|2[0-2])[0-9]{2}(?:[.,]0+)?", text))


def is_date(text: str) -> bool:
    return max(_readings(text)) > UNKNOWN and not is_year(text)


def best_readings(texts: Sequence[str]) -> dict[str, Codes]:
    """The dates, under each of the orders that leave the fewest of them invalid."""
    table = np.array([_readings(text) for text in texts], np.int32).reshape(len(texts), len(ORDERS))
    failures = (table == INVALID).sum(axis=0)
    return {order: table[:, i] for i, order in enumerate(ORDERS) if failures[i] == failures.min()}


def _readings(text: str) -> tuple[int, int, int]:
    """The date under each of ORDERS. A form that leaves no doubt gives the same under all."""
    if match := _YEAR_FIRST.fullmatch(text.lower()):
        date = _date(int(match[1]), int(match[2]), int(match[3] or 0))
    elif match := _YEAR_LAST.fullmatch(text.lower()):
        first, second, year = map(int, match.groups())
        return INVALID, _date(year, second, first), _date(year, first, second)
    elif match := _DIGITS.fullmatch(text):
        number = int(match[1])
        first, second = divmod(number // 10_000, 100)
        third, fourth = divmod(number % 10_000, 100)
        year = number % 10_000
        return _date(number // 10_000, third, fourth), _date(year, second, first), _date(year, first, second)
    else:
        date = _in_words(plain(text))
    return date, date, date


def _in_words(text: str) -> int:
    if match := _DAY_THEN_NAME.fullmatch(text):
        day, name, year = match.groups()
    elif match := _NAME_THEN_DAY.fullmatch(text):
        name, day, year = match.groups()
    elif is_year(text):
        return _date(int(text[:4]), 0, 0)
    else:
        return UNKNOWN if is_missing(text) or is_unknown(text) or text in ("0", "9999") else INVALID
    month = _MONTHS.get(name[:4]) or _MONTHS.get(name[:3])
    return _date(int(year), month, int(day)) if month else INVALID


def _date(year: int, month: int, day: int) -> int:
    """Offices write an unknown part as zeros or as nines."""
    if month == 99:
        month = 0
    if day == 99:
        day = 0
    if month > 12 or day > 31:
        return INVALID
    if year in (0, 9999):
        return UNKNOWN
    return year * 10_000 + month * 100 + day if 1500 <= year < 2300 else INVALID


def with_middle_days(dates: Codes) -> Codes:
    """A missing day becomes the 15th, and a missing month 1 July."""
    has_no_month = dates % 10_000 < 100
    filled = np.where(has_no_month, dates // 10_000 * 10_000 + 701, np.where(dates % 100 == 0, dates + 15, dates))
    return np.where(dates == UNKNOWN, UNKNOWN, filled)
