"""Which populations a command is about."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypedDict

from lifedb.values.errors import WrongCall
from lifedb.values.keys import Period, Sex, parse_sex

Texts = str | Iterable[str] | None
Periods = str | int | Iterable[str | int] | None


class SelectionKeywords(TypedDict, total=False):
    """The keywords that choose populations. Each takes one value or several; none means all."""

    dataset: Texts
    place: Texts
    sex: Texts
    period: Periods


class PeriodPattern(NamedTuple):
    """One period as stored, or every period within a range of years."""

    first: int
    last: int
    is_range: bool

    @classmethod
    def parse(cls, text: str | int) -> "PeriodPattern":
        match = re.fullmatch(r"\s*([0-9]{1,4})?\s*\.\.\s*([0-9]{1,4})?\s*", str(text))
        if not match:
            return cls(*Period.parse(text), is_range=False)
        first, last = int(match[1] or 0), int(match[2] or 9999)
        if first > last:
            raise WrongCall(f"The range {text} runs backwards. Write it as {last}..{first}.")
        return cls(first, last, is_range=True)

    def matches(self, first: int, last: int) -> bool:
        if self.is_range:
            return self.first <= first and last <= self.last
        return (first, last) == (self.first, self.last)


@dataclass(frozen=True)
class Selection:
    datasets: tuple[str, ...] = ()
    places: tuple[str, ...] = ()
    sexes: tuple[Sex, ...] = ()
    periods: tuple[PeriodPattern, ...] = ()

    @classmethod
    def of(cls, dataset: Texts = None, place: Texts = None, sex: Texts = None, period: Periods = None) -> "Selection":
        return cls(
            texts(dataset),
            texts(place),
            tuple(map(parse_sex, texts(sex))),
            tuple(map(PeriodPattern.parse, texts(period))),
        )

    def has_sex(self, sex: str) -> bool:
        return not self.sexes or sex in self.sexes

    def has_period(self, first: int, last: int) -> bool:
        return not self.periods or any(pattern.matches(first, last) for pattern in self.periods)


def texts(value: Periods) -> tuple[str, ...]:
    """None, one value or several, as a tuple of text."""
    if value is None:
        return ()
    if isinstance(value, str | Period) or not isinstance(value, Iterable):
        return (str(value),)
    return tuple(str(item) for item in value)


def parse_years(value: Periods, option: str = "--years") -> list[int]:
    """Read `1985,1990`, `2020..2040` or a list of years."""
    years: set[int] = set()
    for part in ",".join(texts(value)).split(","):
        match = re.fullmatch(r"\s*([1-9][0-9]{0,3})\s*(?:\.\.\s*([1-9][0-9]{0,3})\s*)?", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise WrongCall(f"{option} takes years such as 1985,1990 or 2020..2040, not {part!r}.")
        years.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return sorted(years)
