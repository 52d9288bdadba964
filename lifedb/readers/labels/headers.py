"""What one header cell, or one title, says."""

import re
from functools import lru_cache
from typing import NamedTuple

from lifedb.readers.context import Context
from lifedb.readers.convention import Convention, DayOfYear
from lifedb.readers.labels.age_labels import parse_age
from lifedb.readers.labels.dates import named_day
from lifedb.readers.labels.key_labels import PERIOD_IN_TEXT, When, parse_period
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

_PER = re.compile(
    r"\b(?:per|por|pour|pro|je|x) ?(million|mil(?:le)?|thousand|100k|(?:1[., ]?000|100|10|1)[., ]?000)\b|\u2030"
)
_PER_WORDS = {"million": 1_000_000, "100k": 100_000}
_THOUSANDS = re.compile(
    r"\b(?:thousands|miles|milliers|milhares|tausend|migliaia|tusental|тыс|in 1[., ]?000|000s)\b|['\u2019(]000\b"
)
# A function of age among other words, as in `Gestorbene [d(x)]`, or with an interval, as in `Q(x, x+1)`.
SYMBOL = re.compile(r"(?<![^\W_])([A-Za-z]) ?\( ?x(?: ?[,;] ?(?:x ?\+ ?)?[0-9n]+)? ?\)")
_SURE_SYMBOLS = {"q": "qx", "Q": "qx", "m": "mx", "l": "lx", "e": "ex", "p": "derived", "L": "derived", "T": "derived"}
_LIKELY_SYMBOLS = {"E": "ex", "a": "ax"}  # unless the words beside them say otherwise
_DATE = re.compile(r"[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/. ](?:[0-9]{1,2}|[a-z]{3,9})[-/. ][0-9]{4}")
_NAMED_AGE = re.compile(r"\bage: ?(.+?)(?= - [^\W\d]|[,;|]|$)", re.IGNORECASE)  # `Deaths - Sex: male - Age: 1-4`
_ABOUT_AGE = {"width", "span", "end", "to", "median", "modal", "mean", "adjusted", "id"}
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
    day: DayOfYear | None = None
    is_value: bool = False  # it says no more than `value` or `count`
    rest: tuple[str, ...] = ()

    @property
    def is_empty(self) -> bool:
        return not (self.measure or self.sex or self.period or self.age or self.marker or self.is_value)


@lru_cache(maxsize=8192)
def parse_header(text: str) -> HeaderMeaning:
    """What a header or a title says, without a look at its neighbours.

    `Deaths 2019 (female)` gives a measure, a period and a sex. What it names twice, it does not give.
    """
    text = text[:300]
    if is_total(text) or is_unknown(text):
        return HeaderMeaning(marker="Total" if is_total(text) else "Unknown")
    if parse_age(text) is not None:
        return HeaderMeaning(age=text)
    when = parse_period(text)
    if isinstance(when, When) and 1500 <= when.period.first < 2300:
        dated = _phrase(text) if when.day else HeaderMeaning()  # `Population 1 July 2019`
        return dated if dated.measure else HeaderMeaning(period=text)
    symbol = words_only(re.split(r" [-\u2013] ", text)[0])  # `nqx - probability of dying ...`
    if symbol in MEASURES and (len(symbol) <= 4 or symbol == words_only(text)) and not _PER.search(plain(text)):
        return HeaderMeaning(measure=MEASURES[symbol])
    if match := SYMBOL.search(text):
        words, letter = _phrase(text.replace(match[0], " ")), match[1]
        measure = _SURE_SYMBOLS.get(letter) or words.measure or _LIKELY_SYMBOLS.get(letter, "derived")
        return words._replace(measure=measure, is_value=False)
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
    per = _PER.search(text)
    thousands = _THOUSANDS.search(text)
    day = named_day(text)
    text = _THOUSANDS.sub(" ", _PER.sub(" ", text))
    text = text if day else _DATE.sub(" ", text)
    periods = set(PERIOD_IN_TEXT.findall(text))
    measures, words = _found(words_only(PERIOD_IN_TEXT.sub(" ", text)).split(), MEASURES)
    sexes, words = _found(words, SEX_WORDS)
    scale = 1000.0 if thousands else 1.0
    if per and per[0].startswith("x") and measures == {"population"}:  # `Population (x 1000)`
        scale = float(_per_how_many(per[1]))
    elif per:
        scale = 1 / _per_how_many(per[1])
        measures = _measures_of_rate(measures)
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


def _per_how_many(unit: str | None) -> int:
    return _PER_WORDS.get(unit or "") or int(re.sub(r"\D", "", unit or "") or 1000)


def _measures_of_rate(named: set[str]) -> set[str]:
    """In `deaths per 1000 population` neither is the measure, and in `qx per 1000 survivors` only the first."""
    rates = {"derived" if name == "births" else name for name in named} - {"deaths", "population"}
    if len(rates) > 1:
        rates.discard("lx")
    return rates or ({"mx"} if "deaths" in named else set())


def _found(words: list[str], meanings: dict[str, str]) -> tuple[set[str], list[str]]:
    """The meanings of the phrases among the words, longest first, and the words left over."""
    found: set[str] = set()
    rest: list[str] = []
    at = 0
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


class Claim(NamedTuple):
    """The role that a header asks for. Of two claims to one role, that with the lower rank has it."""

    role: str
    rank: int


BY_USER = -2
BY_PUBLISHER = -1
BY_A_WORD = 100  # the header only mentions age


def key_role(text: str, context: Context, convention: Convention) -> Claim | None:
    name = words_only(text[:300])
    for role, header in context.options.column.items():
        if same_header(header, text):
            return Claim(role, BY_USER)
    for header, role in convention.roles.items():
        if squeeze(header) == squeeze(name):
            return Claim(role, BY_PUBLISHER)
    if found := KEY_RANKS.get(squeeze(name)) or KEY_RANKS.get(squeeze(re.sub(r"[(\[].*", "", text[:300]))):
        return Claim(*found)
    words = name.split()
    mentions_age = len(words) <= 6 and AGE_WORDS.intersection(words) and parse_header(text).is_empty
    if mentions_age and not _ABOUT_AGE.intersection(words):
        return Claim("age", BY_A_WORD + 1 if "code" in words else BY_A_WORD)
    return None


def same_header(wanted: str, header: str) -> bool:
    return bool(header.strip()) and (squeeze(wanted) or wanted.strip()) == (squeeze(header) or header.strip())
