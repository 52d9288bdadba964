"""What names a population: its place, sex and period."""

import re
from typing import Literal, NamedTuple, get_args

from lifedb.values.errors import WrongCall
from lifedb.values.limits import FIRST_YEAR, LAST_YEAR

Sex = Literal["female", "male", "both"]
SEXES: tuple[Sex, ...] = get_args(Sex)
PlaceLevel = Literal["country", "subnational", "aggregate", "unknown"]
DEFAULT_DATASET = "default"

_SEX_WORDS: dict[str, Sex] = {
    **dict.fromkeys(("female", "females", "f", "women"), "female"),
    **dict.fromkeys(("male", "males", "m", "men"), "male"),
    **dict.fromkeys(("both", "total"), "both"),
}


def parse_sex(text: str) -> Sex:
    """Read a sex as typed in an option."""
    try:
        return _SEX_WORDS[text.strip().lower()]
    except KeyError:
        raise WrongCall(f"{text!r} is not a sex. Use female, male or both.") from None


class Period(NamedTuple):
    """Whole calendar years, both ends included."""

    first: int
    last: int

    @classmethod
    def parse(cls, text: str | int) -> "Period":
        """Read `2019` or `1929-1931`."""
        match = re.fullmatch(r"\s*([0-9]{1,4})(?:\s*-\s*([0-9]{1,4}))?\s*", str(text))
        if match:
            period = cls(int(match[1]), int(match[2] or match[1]))
            if FIRST_YEAR <= period.first <= period.last <= LAST_YEAR:
                return period
        raise WrongCall(f"{text!r} is not a period. Write it as 2019 or 1929-1931.")

    @property
    def years(self) -> int:
        return self.last - self.first + 1

    @property
    def middle(self) -> float:
        """The central year: 1930 for 1929-1931, and 2019 for 2019."""
        return (self.first + self.last) / 2

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"


class Place(NamedTuple):
    """A place as a file names it. Loading matches it with ISO 3166 and with the stored places.

    `country` is the country that the place lies in, or is. A place at level `subnational` or
    `aggregate` is never taken for the country of the same name or code.
    """

    name: str
    code: str | None = None
    country: str | None = None
    level: PlaceLevel = "unknown"


class PopulationKey(NamedTuple):
    """A population within a dataset."""

    place: Place
    sex: Sex
    period: Period

    def __str__(self) -> str:
        return f"{self.place.name}, {self.sex}, {self.period}"
