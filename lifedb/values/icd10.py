"""ICD-10 codes, as they stand in the names of causes of death."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from lifedb.values.ages import Ints, Mask

OTHER = "other"  # what the named causes leave of all deaths
UNKNOWN = "unknown"  # the cause of a row that names none
NO_CODE = -1
AFTER_LAST_CODE = 2600  # lies in no range, so every list puts it under `other`

_CODE = r"\*?[A-Z][0-9]{2}(?:\.?[0-9][0-9X]?|\.?X)?[*+†]?"
_DASH = r"\s*[-\u2013]\s*"
_RANGE = rf"{_CODE}(?:{_DASH}{_CODE})?"
_RANGES = rf"{_RANGE}(?:\s*[,;_]\s*{_RANGE})*"
# Codes open a name, or close it in brackets. In between, as in "Vitamin B12 deficiency", they are only words.
_CODES_IN_NAME = re.compile(rf"^({_RANGES})(?![\w.])|[(\[]\s*({_RANGES})\s*[)\]]$")
_PARTS_OF_CODE = re.compile(r"([A-Z][0-9]{2})\.?([0-9])?")
_ILL_DEFINED_NAMES = (UNKNOWN, "ill-defined", "ill defined", "unspecified", "not stated")
_OTHER_NAMES = (OTHER, "others", "other causes", "all other causes", "all other", "residual")


class CodeSpan(NamedTuple):
    """Three-character codes by `code_number`, both ends included."""

    first: int
    last: int

    def __str__(self) -> str:
        return "-".join(f"{chr(ord('A') + number // 100)}{number % 100:02}" for number in self)

    @classmethod
    def parse(cls, text: str) -> "CodeSpan":
        """The reverse of `str`."""
        first, last = text.split("-")
        return cls(code_number(first), code_number(last))


def code_number(code: str) -> int:
    """A00 is 0, B00 is 100, and Z99 is 2599."""
    return 100 * (ord(code[0]) - ord("A")) + int(code[1:3])


def cause_name(label: str) -> str:
    """The name under which a cause is stored. A bare code is cut to three characters, and other text is kept.

    >>> [cause_name(label) for label in ("j18", "C34.1", "I00-I99", "Stroke", "")]
    ['J18', 'C34', 'I00-I99', 'Stroke', 'unknown']
    """
    label = label.strip()
    if re.fullmatch(_CODE, label.upper()):
        return label.upper().lstrip("*")[:3]
    return label or UNKNOWN


@lru_cache(maxsize=1 << 14)
def code_span(name: str) -> CodeSpan:
    """From the lowest to the highest code in a cause's name. It decides the cause's place in a cause list."""
    if name.lower() in _ILL_DEFINED_NAMES:
        return CodeSpan(code_number("R99"), code_number("R99"))
    if name.lower() in _OTHER_NAMES:
        return CodeSpan(AFTER_LAST_CODE, AFTER_LAST_CODE)
    ranges = _four_character_ranges(name)
    if not ranges:
        return CodeSpan(NO_CODE, NO_CODE)
    return CodeSpan(min(low for low, _ in ranges) // 10, max(high for _, high in ranges) // 10)


def bare_span(text: str) -> CodeSpan | None:
    """The codes of a text that is nothing but a three-character code, or a range of them."""
    found = re.fullmatch(rf"([A-Z][0-9]{{2}})(?:{_DASH}([A-Z][0-9]{{2}}))?", text.upper())
    span = found and CodeSpan(code_number(found[1]), code_number(found[2] or found[1]))
    return span if span and span.first <= span.last else None


def is_ill_defined(firsts: Ints, lasts: Ints) -> Mask:
    """For spans of codes: R00-R99 without R95, sudden infant death. The whole chapter counts, where it is not split."""
    is_cot_death: Mask = (firsts == code_number("R95")) & (lasts == firsts)
    in_chapter: Mask = (firsts >= code_number("R00")) & (lasts <= code_number("R99"))
    return in_chapter & ~is_cot_death


def overlapping(names: Iterable[str]) -> tuple[str, str] | None:
    """Two causes that share a code, if there are any. Overlaps that only words reveal are not seen."""
    ranges = sorted((low, -high, name) for name in names for low, high in _four_character_ranges(name))
    reached = -1
    reached_by = ""
    for low, negated_high, name in ranges:
        if low <= reached and name != reached_by:
            return reached_by, name
        if -negated_high > reached:
            reached = -negated_high
            reached_by = name
    return None


def _four_character_ranges(name: str) -> list[tuple[int, int]]:
    """As ten times `code_number` plus the fourth character, so that C34.1 and C34.9 stay apart."""
    found = _CODES_IN_NAME.search(name.upper())
    ranges = []
    for text in re.findall(_RANGE, found[1] or found[2]) if found else ():
        ends = _PARTS_OF_CODE.findall(text)
        low_code, low_digit = ends[0]
        high_code, high_digit = ends[-1]
        low = 10 * code_number(low_code) + int(low_digit or 0)
        high = 10 * code_number(high_code) + int(high_digit or 9)
        if low > high:
            return []
        ranges.append((low, high))
    return ranges
