"""Days that a header or a title names, as in `Population on 1 January`."""

import calendar
import datetime
import re

from lifedb.readers.convention import DayOfYear
from lifedb.readers.labels.words import plain

NEW_YEAR = DayOfYear(1, 1)
YEAR_END = DayOfYear(12, 31)
MID_YEAR = (DayOfYear(7, 1), DayOfYear(6, 30))

_MONTHS = (
    r"jan\w*|enero|gennaio|январ\w",
    r"feb\w*|fev\w*",
    r"march|mar[csz]\w*|maart|mar",
    r"a[pbv]r\w*",
    r"ma[iy]o?|maggio|mei",
    r"jun\w*|juin|giugno",
    r"jul\w*|juillet|luglio|июл\w",
    r"aug\w*|agosto|aout",
    r"se[pt]\w*",
    r"o[ckut]t\w*",
    r"nov\w*",
    r"d[ei][czs]\w*|декабр\w",
)
MONTH = "|".join(_MONTHS)
_ORDINAL = r"(?:st|nd|rd|th|er|o|\.|°)?"
_FIRST = rf"\b0?1{_ORDINAL} ?(?:de |of )?"
_USUAL_DAYS = {
    NEW_YEAR: rf"{_FIRST}(?:jan|enero|gennaio|январ)|\bjan(?:uary)?\.? 1(?:st)?\b|\b01\.01\.",
    MID_YEAR[0]: rf"{_FIRST}(?:jul|juillet|luglio|июл)|\bjuly? 1(?:st)?\b|\b30\.? (?:de )?(?:jun|juin|giugno)",
    YEAR_END: r"\b31(?:st|\.)? ?(?:de |of )?(?:de[czs]|dic|декабр)|\bdec(?:ember)? 31\b|\b31\.12\.",
}
_ENDS_OF_YEAR = {
    YEAR_END: r"\bend[- ]of[- ](?:the[- ])?year\b|\byear[- ]end\b|jahresende|\bfin d(?:e l|)'annee|\bfin de(?:l)? ano",
    NEW_YEAR: r"\b(?:beginning|start)[- ]of[- ](?:the[- ])?year\b|jahresanfang|jahresbeginn|\bdebut d'annee",
}
_DAY = "(?P<day>[0-3]?[0-9])"
_ANY_DAY = (
    re.compile(rf"\b{_DAY}{_ORDINAL}[ -]?(?:de |of )?(?P<month>{MONTH})\b"),
    re.compile(rf"\b(?P<month>{MONTH})\.? {_DAY}{_ORDINAL}\b"),
    re.compile(rf"\b[0-9]{{4}}-(?P<month>[01][0-9])-{_DAY}\b"),
    re.compile(rf"\b{_DAY}[./-](?P<month>[0-3]?[0-9])[./-][0-9]{{4}}\b"),
)


def named_day(text: str) -> DayOfYear | None:
    """The day, if the text names one of those on which offices estimate populations: the year's ends or middle."""
    return next((day for day, pattern in _USUAL_DAYS.items() if re.search(pattern, plain(text))), None)


def any_day(text: str) -> DayOfYear | None:
    """Any day that the text seems to name. It is good for asking the user, since 04/01/2020 has two readings."""
    text = plain(text)
    if day := named_day(text):
        return day
    for pattern in _ANY_DAY:
        if match := pattern.search(text):
            month, number = _month(match["month"]), int(match["day"])
            if month > 12:
                month, number = number, month
            if 1 <= month <= 12 and 1 <= number <= 31:
                return DayOfYear(month, number)
    return next((day for day, pattern in _ENDS_OF_YEAR.items() if re.search(pattern, text)), None)


def year_fraction(day: datetime.date) -> float:
    return (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return next(number for number, names in enumerate(_MONTHS, 1) if re.fullmatch(names, text))
