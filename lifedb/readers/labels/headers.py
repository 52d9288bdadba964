"""What one header cell, or one title, says."""

import re
from functools import lru_cache
from typing import NamedTuple

from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.age_labels import parse_age
from lifedb.readers.labels.key_labels import PERIOD_IN_TEXT, When, named_day, parse_period
from lifedb.readers.labels.words import (
    AGE_WORDS,
    FILLERS,
    KEY_RANKS,
    MEASURES,
    SEX_WORDS,
    TOTALS,
    VALUE_HEADERS,
    is_total,
    is_unknown,
    plain,
    squeeze,
    words_only,
)

_PER = re.compile(r"\b(?:per|por|pour|pro|je|x) ?(mil(?:le)?|thousand|1[., ]?000|100[., ]?000|100k)\b|\u2030")
_THOUSANDS = re.compile(r"\b(?:thousands|miles|milliers|milhares|tausend|in 1[., ]?000|000s)\b")
_DATE = re.compile(r"[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/. ](?:[0-9]{1,2}|[a-z]{3,9})[-/. ][0-9]{4}")
_NAMED_AGE = re.compile(r"\bage: ?(.+?)(?= - [^\W\d]|[,;|]|$)", re.IGNORECASE)  # `Deaths - Sex: male - Age: 1-4`
_LONGEST_PHRASE = 9
SEX_LETTERS = frozenset("fhmvw")


class HeaderMeaning(NamedTuple):
    """`PopFemale 2019` has a measure, a sex and a period. `rest` holds the words that are none of these."""

    measure: str | None = None
    sex: str | None = None
    period: str | None = None
    age: str | None = None
    marker: str | None = None  # "Total" or "Unknown", of whatever the columns beside it differ in
    scale: float = 1.0
    day: tuple[int, int] | None = None
    is_value: bool = False  # it says no more than `value` or `count`
    rest: tuple[str, ...] = ()

    @property
    def is_empty(self) -> bool:
        return not (self.measure or self.sex or self.period or self.age or self.marker or self.is_value)


@lru_cache(maxsize=8192)
def parse_header(text: str) -> HeaderMeaning:
    text = text[:300]
    if is_total(text) or is_unknown(text):
        return HeaderMeaning(marker="Total" if is_total(text) else "Unknown")
    if parse_age(text) is not None:
        return HeaderMeaning(age=text)
    when = parse_period(text)
    if isinstance(when, When) and 1500 <= when.period.first < 2300:
        return HeaderMeaning(period=text)
    symbol = words_only(re.split(r" [-\u2013] ", text)[0])  # `nqx - probability of dying ...`
    if symbol in MEASURES and (len(symbol) <= 4 or symbol == words_only(text)) and not _PER.search(plain(text)):
        return HeaderMeaning(measure=MEASURES[symbol])
    if match := re.fullmatch(r"([^\W\d_]+)[ _.]*([0-9<].*)", text.strip()):  # `deaths_1_4`
        first = _phrase(match[1])
        if (first.measure or first.sex) and parse_age(match[2]) is not None:
            return first._replace(age=match[2])
        if match[1].lower() in SEX_LETTERS and parse_age(match[2]) is not None:  # `F0`; only its neighbours explain M
            return HeaderMeaning(age=match[2], rest=(match[1].lower(),))
    if (match := _NAMED_AGE.search(text)) and parse_age(match[1]) is not None:
        return _phrase(text.replace(match[0], " "))._replace(age=match[1])
    return _phrase(text)


def _phrase(text: str) -> HeaderMeaning:
    text = plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text))
    text = re.sub(r"\b(deaths?|pop)(?=(?:male|female|total)s?\b)", r"\1 ", text)
    per, thousands, day = _PER.search(text), _THOUSANDS.search(text), named_day(text)
    text = _THOUSANDS.sub(" ", _PER.sub(" ", text))
    text = text if day else _DATE.sub(" ", text)
    periods = set(PERIOD_IN_TEXT.findall(text))
    measures, words = _found(words_only(PERIOD_IN_TEXT.sub(" ", text)).split(), MEASURES)
    sexes, words = _found(words, SEX_WORDS)
    scale = 1000.0 if thousands else 1.0
    if per:
        scale = 1e-5 if re.sub(r"\D", "", per[1] or "") in ("100000", "100") else 1e-3
        measures = (measures - {"deaths", "population"}) or ({"mx"} if "deaths" in measures else set())
    return HeaderMeaning(
        measure=measures.pop() if len(measures) == 1 else None,
        sex=sexes.pop() if len(sexes) == 1 else None,
        period=periods.pop() if len(periods) == 1 else None,
        marker="Total" if TOTALS.intersection(words) - FILLERS else None,
        scale=scale,
        day=day,
        is_value=bool(words) and VALUE_HEADERS.issuperset(set(words) - {"obs"}),
        rest=tuple(word for word in words if word not in FILLERS and word not in TOTALS),
    )


def _found(words: list[str], meanings: dict[str, str]) -> tuple[set[str], list[str]]:
    """The meanings of the phrases among the words, longest first, and the words left over."""
    found, rest, at = set(), [], 0
    while at < len(words):
        for end in range(min(at + _LONGEST_PHRASE, len(words)), at, -1):
            if meaning := meanings.get(" ".join(words[at:end])):
                found.add(meaning)
                at = end
                break
        else:
            rest.append(words[at])
            at += 1
    return found, rest


def key_role(text: str, context: Context, convention: Convention) -> tuple[str, int] | None:
    """The role that a header asks for, and its rank: of two with one role, the lower rank has it."""
    name = words_only(text[:300])
    for role, header in context.options.column.items():
        if same_header(header, text):
            return role, -2
    for header, role in convention.roles.items():
        if squeeze(header) == squeeze(name):
            return role, -1
    if found := KEY_RANKS.get(squeeze(name)) or KEY_RANKS.get(squeeze(re.sub(r"[(\[].*", "", text[:300]))):
        return found
    words = name.split()
    if len(words) <= 6 and AGE_WORDS.intersection(words) and parse_header(text).is_empty:
        about_age = {"width", "span", "end", "to", "median", "modal", "mean", "adjusted", "id"}
        return None if about_age.intersection(words) else ("age", 101 if "code" in words else 100)
    return None


def same_header(wanted: str, header: str) -> bool:
    return bool(header.strip()) and (squeeze(wanted) or wanted.strip()) == (squeeze(header) or header.strip())
