"""What an age label means: `<1`, `1 a 4 años`, `85 y más`, `Y_GE85`, or `1-4` that Excel made a date."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from lifedb.readers.labels.words import is_total, is_unknown, plain
from lifedb.values.limits import MAX_AGE

OPEN = MAX_AGE + 1


class Span(NamedTuple):
    """Ages from `start` up to, not including, `end`. A bare start age has no end; an open group has OPEN."""

    start: int
    end: int | None = None

    def __str__(self) -> str:
        if self.end == OPEN:
            return f"{self.start}+"
        if self.end is None or self.end == self.start + 1:
            return str(self.start)
        return f"{self.start}-{self.end - 1}"


# "rest" is an open group whose label does not say where it starts.
Age = Span | Literal["total", "unknown", "rest"]

_NOISE = re.compile(
    r"(?:-(?=jahrig|year))?\b(?:years?(?:-olds?)?|yrs?|y(?=$)|olds?|of age|aged?|ages"
    r"|anos?|de edad|de idade|edad|ans?|jahren?|jahre?|jahrige|j|cumplidos|completos|revolus"
    r"|ann[io]|jaar|a?ar|lata?|rok|vuotta|лет|года?)\b\.?|[歳岁세]"
)
_MORE = (
    r"\+|plus|over|onwards?|(?:and|or|&)[ _]?(?:over|older|above|more|up|upwards?|\+)|[yo] ?(?:mas|\+|mayores)"
    r"|(?:e|ou) (?:mais|\+)|(?:et|ou) (?:plus|\+)|(?:und|oder|u\.) ?(?:mehr|alter|aelter|daruber)|en adelante"
    r"|e (?:piu|oltre)|(?:of|en) (?:ouder|meer)|(?:och|og|eller) (?:[ae]ldre|over|derover|mer)|i wiecej"
    r"|и (?:более|старше)|以上|이상"
    r"|-|- ?w|- ?max|p"
)
_FROM = r"(?:de |von |from |entre )?"
_N = r"([0-9]{1,3})"
_BARE = re.compile(rf"{_FROM}{_N}(?:[.,]0*)?")
_RANGE = re.compile(rf"{_FROM}{_N} ?(?:-+|to|t|a|bis|ate|_|\.\.+|through|y|e|et) ?{_N}")
_HALF_OPEN = re.compile(
    rf"{_FROM}{_N} ?(?:bis unter|- ?unter|to under|and under|a menos de|a moins de|tot|(?:-|to) ?<) ?{_N}"
)
_BRACKETS = re.compile(rf"\[{_N} ?[,;-] ?(?:{_N} ?[)\[]|inf ?[)\[\]])")
# A sort key as in `02_1 a 9`, a spreadsheet's apostrophe, points that indent, and a footnote's stars.
_AROUND_AN_AGE = re.compile(r"^[0-9]{2}_(?=[a-z]|[0-9]+ )|^'|^\.+(?=.*[a-z+])|\*+$")
_REMARK = re.compile(r" ?(?:\[note [0-9]+\]|\((?:years?|open)\))$")
_UNDER = re.compile(
    rf"(?:<|under|less than|below|meno(?:r|res|s)?(?: de| di| que)?|moins d[e']|unter|y_lt|jonger dan|до) ?{_N}"
)
_OPEN = re.compile(rf"{_FROM}{_N}[ _]*(?:{_MORE})|(?:>=|\u2265|y_ge|ab|\+) ?{_N}")
_OVER = re.compile(rf"(?:>|over|more than|mas de|mayores de|mais de|plus de|uber|y_gt) ?{_N}")

_MONTHS = {
    **dict.fromkeys(("jan", "ene"), 1),
    **dict.fromkeys(("feb", "fev"), 2),
    **dict.fromkeys(("apr", "abr", "avr"), 4),
    **dict.fromkeys(("may", "mai"), 5),
    **dict.fromkeys(("sep", "set"), 9),
    **dict.fromkeys(("oct", "out", "okt"), 10),
}
_GROUPS_LIKE_DATES = {(1, 4), (2, 4), (1, 9), (5, 9), (1, 14), (5, 14), (10, 14), (10, 19)}


@lru_cache(maxsize=4096)
def parse_age(label: str) -> Age | None:
    """None if the label is no age, or lies beyond the oldest that lifedb takes."""
    if len(label) > 60:
        return None
    text = _REMARK.sub("", _AROUND_AN_AGE.sub("", plain(label)))
    if is_total(text) or text.endswith(", all ages"):
        return "total"
    if is_unknown(text) or text.endswith(", not stated"):
        return "unknown"
    if text in ("y_open", "open-ended age class"):
        return "rest"
    if text in ("infant", "infants"):
        return Span(0, 1)
    span = _span(text) or _span(plain(label)) or _undo_date(text)
    if span is None or span.start > MAX_AGE or (span.end is not None and span.end <= span.start):
        return None
    return span if span.end is None else Span(span.start, min(span.end, OPEN))


def _span(text: str) -> Span | None:
    text = re.sub(r"^(?:y|age_?)(?=[0-9])|^age at (?:time of )?death,|^=?\"|\"$", "", text).replace("\u2019", "'")
    text = re.sub(r"\b(?:un|uno|um|une|one|einem)\b", "1", re.sub(r"(?<=[0-9])(?=[a-z])", " ", text))
    text = " ".join(_NOISE.sub(" ", text).split()).removesuffix(".")
    if match := _BARE.fullmatch(text):
        return Span(int(match[1]))
    if match := _RANGE.fullmatch(text):
        return Span(int(match[1]), int(match[2]) + 1)
    if match := _HALF_OPEN.fullmatch(text) or _BRACKETS.fullmatch(text):
        return Span(int(match[1]), int(match[2] or OPEN))
    if match := _UNDER.fullmatch(text):
        return Span(0, int(match[1]))
    if match := _OPEN.fullmatch(text):
        return Span(int(match[1] or match[2]), OPEN)
    if match := _OVER.fullmatch(text):  # "over 85" is said for 85+, and "over 84" too
        age = int(match[1])
        return Span(age + 1 if age % 5 == 4 else age, OPEN)
    if re.fullmatch(r"[0-9](?:\.[0-9]+)? e\+?0?[0-2]", text):
        number = float(text.replace(" ", ""))
        return Span(int(number)) if number.is_integer() else None
    return None


def _undo_date(text: str) -> Span | None:
    """A spreadsheet reads `1-4` as a day and a month, and `10-14` as that or as a month and a year."""
    text = re.sub(r"[ t]0?0:00(?::00)?$", "", text)
    if not re.fullmatch(r"(?:[0-9]{1,4}|[a-z]{3,9})(?:[-/. ]+(?:[0-9]{1,4}|[a-z]{3,9})){1,2}\.?", text):
        return None
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    if len(parts) == 2 and all(part.isdigit() for part in parts):
        return None
    numbers = [int(part) if part.isdigit() else _MONTHS.get(part[:3], 0) for part in parts]
    if len(numbers) == 2:
        pairs = [(numbers[0], numbers[1] % 100)]
    else:
        year, a, b = numbers if numbers[0] > 31 else numbers[::-1]
        pairs = [(a, b), *([(max(a, b), year % 100)] if 1 in (a, b) else [])]
    groups = [(min(pair), max(pair)) for pair in pairs]
    return next((Span(low, high + 1) for low, high in groups if (low, high) in _GROUPS_LIKE_DATES), None)
