"""One person's age at death: a number, a number with its unit, or the label of a group."""

import math
import re
from collections.abc import Collection
from itertools import pairwise
from typing import Literal

from lifedb.readers.labels.age_labels import OPEN, Span, parse_age
from lifedb.readers.labels.numbers import is_missing
from lifedb.readers.labels.words import is_unknown, plain
from lifedb.values.limits import MAX_AGE

AgeAtDeath = Span | Literal["unknown"]

OPEN_AGE = 110
_UNITS_IN_A_YEAR = {
    r"y|a|j|yrs?|years?|anos?|ans?|annees?|jahren?|jahre?|anni": 1.0,
    r"m|mos?|mths?|months?|mes|meses|mois|monate?n?|mesi": 12.0,
    r"w|wks?|weeks?|semanas?|semaines?|wochen?": 52.0,
    r"d|days?|dias?|jours?|tage?n?|giorni": 365.0,
    r"h|hrs?|hours?|horas?|heures?|stunden?|ore": 365.0 * 24,
    r"mins?|minutes?|minutos?|minuten|seconds?|segundos?": 365.0 * 24 * 60,
}
_NUMBER = r"(?:[0-9]+(?:[.,][0-9]+)?|[.,][0-9]+)(?:e[-+]?[0-9]{1,2})?"
_UNDER = r"(?:<|under|less than|menor(?:es)?(?: de)?|menos de|moins d.)"
_WITH_UNIT = re.compile(rf"({_NUMBER}) ?([a-z]+)\.?")
_WITH_SEVERAL_UNITS = re.compile(r"([0-9]+)([a-z]+| [a-z]{2,})(?:,? ?(?:y |and |e )?[0-9]+ ?[a-z]+)+")  # `2y 3m`
_RANGE_WITH_UNIT = re.compile(r"(?:de )?([0-9]+) ?([a-z]{3,})? ?(?:-|to| a|bis) ?([0-9]+) ?([a-z]+)")
_UNDER_WITH_UNIT = re.compile(rf"{_UNDER} ?([0-9]+|una?|uma?) ?([a-z]+)")
_OPEN_RANGE = re.compile(r"(?:de )?([0-9]+) ?(?:-|to|a) ?([0-9]+\D+)")  # `85 a 100 años o más`
_NOT_KNOWN = re.compile(r"999+(?:\.0+)?|sin (?:registro|informacion)")


def units_in_a_year(text: str) -> float | None:
    """None unless the text names one unit of time, as `days` and `Edad en meses` do."""
    text = re.sub(r"\(e?s\)", "", plain(text))
    words = re.findall(r"[a-z]+", text)
    words = words if len(words) == 1 else [word for word in words if len(word) > 2]
    named = {count for forms, count in _UNITS_IN_A_YEAR.items() for word in words if re.fullmatch(forms, word)}
    if named and re.match(_UNDER, text):  # `Under a month` does not say in what, but the age is 0
        return math.inf
    return named.pop() if len(named) == 1 else None


def is_not_known(text: str) -> bool:
    return is_missing(text) or is_unknown(text) or bool(_NOT_KNOWN.fullmatch(plain(text)))


def age_at_death(text: str, units: float = 1.0) -> AgeAtDeath | None:
    """None if the text is no age. A bare number counts `units` to the year."""
    if is_not_known(text):
        return Span(0, 1) if units >= 365 else "unknown"  # some days, but not how many
    text = plain(text)
    if re.fullmatch(_NUMBER, text):
        return _single_year(text, units)
    if span := _in_small_units(text):
        return span
    match = _WITH_UNIT.fullmatch(text) or _WITH_SEVERAL_UNITS.fullmatch(text)
    if match and (own := units_in_a_year(match[2])):
        return _single_year(match[1], own)
    return _group(text)


def _single_year(number: str, units: float) -> Span | None:
    years = float(number.replace(",", ".")) / units
    return Span(int(years), int(years) + 1) if years <= MAX_AGE else None


def _in_small_units(text: str) -> Span | None:
    """`Menor de 1 mes`, `7-27 days`, `28 días a 11 meses`."""
    if (match := _UNDER_WITH_UNIT.fullmatch(text)) and (units := units_in_a_year(match[2]) or 0) > 1:
        return Span(0, max(math.ceil(int(match[1]) / units), 1) if match[1].isdigit() else 1)
    if (match := _RANGE_WITH_UNIT.fullmatch(text)) and (units := units_in_a_year(match[4]) or 0):
        first_units = units_in_a_year(match[2] or match[4]) or 0
        if first_units > 1:
            start = int(int(match[1]) / first_units)
            end = int(match[3]) + 1 if units == 1 else math.ceil(int(match[3]) / units)
            return Span(start, max(end, start + 1)) if start < MAX_AGE else None
    return None


def _group(text: str) -> AgeAtDeath | None:
    age = parse_age(text)
    if isinstance(age, Span):
        return Span(age.start, age.end or age.start + 1)
    if (match := _OPEN_RANGE.fullmatch(text)) and isinstance(top := parse_age(match[2]), Span) and top.end == OPEN:
        return Span(int(match[1]), OPEN)
    return "unknown" if age == "unknown" else None


def age_groups(found: Collection[Span]) -> list[Span]:
    """The finest groups from 0 on that cut none of these ages: single years, if that is what they are."""
    wide = [span for span in found if span.end != span.start + 1]
    if all(span.end == OPEN for span in wide):
        starts = list(range(min([OPEN_AGE, *(span.start for span in wide)]) + 1))
    else:
        edges = {span.start for span in found} | {span.end or OPEN for span in found} - {OPEN}
        edges |= {0, 1, *range(5, max(edges), 5)}  # where nobody died
        starts = sorted(age for age in edges if not any(span.start < age < (span.end or OPEN) for span in wide))
    return [Span(start, end) for start, end in pairwise([*starts, OPEN])]
