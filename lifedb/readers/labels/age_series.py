"""Ages in words that lifedb does not know, told by how their numbers follow each other.

No one label shows that `100+ xyz` or `DrAa5` is an age. A whole column or row of them does, when its numbers
cover a lifetime with no gap and no overlap.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

from lifedb.readers.labels.age_labels import OPEN, Span, parse_age
from lifedb.readers.labels.headers import parse_header
from lifedb.readers.labels.words import plain
from lifedb.values.limits import MAX_AGE

_FEWEST_AGES = 8
_ADULT = 45  # months of infancy, and most lists of codes, stop short of it
_USUAL_STEPS = {1, 4, 5, 10}
_SHORTER_THAN_YEARS = re.compile(
    r"\b(?:hours?|days?|weeks?|months?|horas?|dias?|semanas?|mes(?:es|e|i)?|jours?|semaines?|mois|tage?n?|wochen?"
    r"|monate?n?|giorn[oi]|dag\w*|maand\w*|manad\w*|дн\w+|месяц\w*)\b"
)
_PACKED = re.compile(r"(\D*?[^\W\d_])[ _.:-]*([0-9]{1,3}(?:[-_][0-9]{1,3}|[ _]?(?:\+|plus|p))?)(\D*)")


class PackedAge(NamedTuple):
    age: str
    words: str  # the rest of the header, which may name a measure or a sex


def ages_by_their_numbers(labels: Iterable[str]) -> dict[str, str]:
    """The meaning of each label that has an age's numbers but unknown words. Empty unless all of them fit."""
    labels = list(dict.fromkeys(labels))
    known = {age for label in labels if isinstance(age := parse_age(label), Span)}
    unknown = [label for label in labels if parse_age(label) is None and re.search("[0-9]", label)]
    guessed = {label: span for label in unknown if (span := _numbers_in(label))}
    if not guessed or len(known) + len(guessed) < _FEWEST_AGES:
        return {}
    first, span = next(iter(guessed.items()))
    others = [*known, *(other for label, other in guessed.items() if label != first)]
    if span.end is None and 0 < span.start == min(other.start for other in others):  # `up to 1`, before `1-4`
        guessed[first] = Span(0, span.start)
    if not _fit_together(list(guessed.values()), known):
        return {}
    return {label: str(span) for label, span in guessed.items()}


def ages_in_headers(headers: Mapping[int, str]) -> dict[int, PackedAge]:
    """The headers, by position, that are ages in unknown words, or ages packed with other words as in `pop_m_5_9`."""
    families: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for position, header in headers.items():
        if (match := _PACKED.fullmatch(header[:100])) and parse_header(header).age is None:
            families[f"{match[1]} {match[3]}".strip()][position] = match[2]
    packed = {
        position: PackedAge(age, words)
        for words, family in families.items()
        if _is_series(family.values()) and not _SHORTER_THAN_YEARS.search(plain(words))
        for position, age in family.items()
    }
    rest = {
        position: header
        for position, header in headers.items()
        if position not in packed and (parse_age(header) or parse_header(header).is_empty)
    }
    guessed = ages_by_their_numbers([*rest.values(), *(one.age for one in packed.values())])
    is_numbering = not any(re.search("[-+]", age) or age == "0" for age in guessed.values()) and len(guessed) > 2
    if is_numbering:  # V1, V2, V3
        return packed
    return packed | {position: PackedAge(guessed[header], "") for position, header in rest.items() if header in guessed}


def _is_series(labels: Collection[str]) -> bool:
    """Whether the numbers are ages, rather than those of columns, which run 1, 2, 3."""
    spans = [age for label in labels if isinstance(age := parse_age(label), Span)]
    if len(spans) < max(len(labels), _FEWEST_AGES):
        return False
    starts = sorted({span.start for span in spans})
    steps = {b - a for a, b in pairwise(starts)}
    return starts[-1] >= _ADULT and steps <= _USUAL_STEPS and (starts[0] == 0 or steps != {1})


def _numbers_in(label: str) -> Span | None:
    text = plain(label)
    numbers = [int(number) for number in re.findall("[0-9]+", text[:60])]
    has_words = re.search(r"[^\W\d_]|^\.", text)  # some indent with a point
    if not has_words or len(text) > 40 or len(numbers) > 2 or _SHORTER_THAN_YEARS.search(text):
        return None
    if not numbers or max(numbers) > MAX_AGE or re.search("[0-9][.,][0-9]", text):
        return None
    if len(numbers) == 2:
        return Span(numbers[0], numbers[1] + 1) if numbers[0] < numbers[1] else None
    return Span(numbers[0], OPEN if "+" in text else None)


def _fit_together(guessed: list[Span], known: set[Span]) -> bool:
    """Whether each guess fills exactly the room that its neighbours leave."""
    starts = sorted({span.start for span in (*guessed, *known)})
    if starts[-1] < _ADULT or len(starts) < len({span.start for span in known}) + len(guessed):
        return False
    following = dict(pairwise(starts))
    for span in guessed:
        step = following.get(span.start, span.start + 1) - span.start
        if span.end is None and step not in _USUAL_STEPS:
            return False
        if span.end is not None and following.get(span.start, span.end) not in (span.end, span.end - 1):
            return False
        if any(other.start < span.start < (other.end or 0) for other in known):
            return False
    return True
