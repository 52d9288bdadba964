"""What the labels of periods, sexes and places mean."""

import datetime
import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import Literal, NamedTuple

from lifedb.readers.labels.dates import named_day
from lifedb.readers.labels.words import SEX_WORDS, is_total, is_unknown, phrases, plain, words_only
from lifedb.values.keys import Period
from lifedb.values.limits import FIRST_YEAR, LAST_YEAR


class When(NamedTuple):
    """A period, and the day within it if the label names one."""

    period: Period
    day: datetime.date | None = None
    before_change: bool = False  # `1925-`: the old territory, as it stood at the end of 1924

    def __str__(self) -> str:
        return str(self.day or self.period)


Time = When | Literal["total", "unknown"]

_YEAR = r"(?:1[5-9]|2[0-2])[0-9]{2}"
PERIOD_IN_TEXT = re.compile(rf"(?<![0-9]){_YEAR}(?: ?(?:-|/|_|to|a|bis) ?(?:{_YEAR}|[0-9]{{2}}))?(?![0-9])")
_AROUND_A_YEAR = re.compile(
    r"^'|^(?:year|ano|annee|jahr) |^(?:mid[- ]|yr?|x)(?=[0-9]{4}$)"
    r"| ?(?:\*+|\([a-z0-9 ]*\)|\[[a-z0-9 ]*\])$|(?<=[0-9]{4}) ?(?:[per]/?|jj00|provisional|preliminar)$"
)
_SHORT_SEXES = {"f": "female", "w": "female", "h": "male", "v": "male", "man": "male", "mann": "male"}
_BOTH_SEXES = phrases(
    """t, b, mf, hm, persons, people, all people, both genders, all genders, both sexes combined, men and women,
    women and men, male and female, males and females, hombres y mujeres, homens e mulheres, hommes et femmes,
    totaal mannen en vrouwen, mannen en vrouwen, begge kjønn, bada konen"""
)


@lru_cache(maxsize=4096)
def parse_period(label: str) -> Time | None:
    if is_total(label):
        return "total"
    if is_unknown(label):
        return "unknown"
    text = _AROUND_A_YEAR.sub("", plain(label.rstrip("¹²³⁴⁵⁶⁷⁸⁹")))
    if match := re.fullmatch(r"([0-9]{4})([+-])", text):
        return _when(int(match[1]), int(match[1]), before_change=match[2] == "-")
    if match := re.fullmatch(r"([0-9]{1,4}|[12][., ][0-9]{3})(?:[.,]0{1,2})?", text):
        year = int(re.sub("[., ]", "", match[1]))
        return _when(year, year)
    if match := re.fullmatch(r"([0-9]{4}) ?(?:-+|/|_|to|al?|bis) ?([0-9]{4}|[0-9]{2})", text):
        first, last = int(match[1]), int(match[2])
        if len(match[2]) == 4:
            return _when(first, last)
        return _when(first, first + (last - first) % 100) if 0 < (last - first) % 100 <= 20 else None
    if re.fullmatch(r"[12]\.[0-9]{1,3}0*e\+?0?3", text):
        return _when(round(float(text)), round(float(text)))
    day = _date(text)
    return None if day is None else When(Period(day.year, day.year), day)


def may_be_split_year(label: str) -> bool:
    """`2018/19` is the usual way to write twelve months that straddle New Year; `2018-2019` is two years."""
    when = parse_period(label)
    is_two_years = isinstance(when, When) and when.period.years == 2
    return is_two_years and bool(re.search(r"/|- ?[0-9]{2}(?![0-9])", plain(label)))


def _when(first: int, last: int, before_change: bool = False) -> When | None:
    return When(Period(first, last), None, before_change) if FIRST_YEAR <= first <= last <= LAST_YEAR else None


def _date(text: str) -> datetime.date | None:
    """A date whose day and month cannot be confused."""
    if match := re.fullmatch(r"([0-9]{4})-([0-9]{2})-([0-9]{2})(?:[ t]00:00:00)?", text):
        year, month, day = map(int, match.groups())
    elif match := re.fullmatch(r"([0-9]{1,2})([./-])([0-9]{1,2})\2([0-9]{4})", text):
        day, month, year = int(match[1]), int(match[3]), int(match[4])
        if month > 12:
            day, month = month, day
        elif day <= 12 and day != month and match[2] != ".":
            return None
    elif len(text) < 30 and (named := named_day(text)) and (match := re.search(rf"\b{_YEAR}$", text)):
        year, (month, day) = int(match[0]), named
    else:
        return None
    try:
        return datetime.date(year, month, day)
    except ValueError:
        return None


def parse_sex_label(label: str, others: Collection[str] = ()) -> str | None:
    """female, male, both or unknown. `others` are the folded labels beside it: M is `mujer` beside H or V."""
    word = re.sub(r"^(?:[0-9]|sex[eo]?) (?=[a-z]{4})", "", words_only(label))  # `1 - Male`, `Sexe féminin`
    if word == "m":
        return "female" if "h" in others or "v" in others else "male"
    if is_total(word) or word in _BOTH_SEXES:
        return "both"
    if is_unknown(word) or word in ("u", "i"):
        return "unknown"
    return SEX_WORDS.get(word) or _SHORT_SEXES.get(word)


def clean_name(text: str) -> str:
    """A name without padding, colour codes, or the apostrophe with which an export guards a formula."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", re.sub(r"\x1b\[[0-9;]*m|[\ufeff\u200b]", "", text)).strip("\0")
    text = " ".join(text.split())
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(("=", "+", "-", "@")) else text
