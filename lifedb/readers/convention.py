"""What a publisher's files mean without saying so."""

import datetime
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from lifedb.values.keys import Place
from lifedb.values.schedules import Kind


class DayOfYear(NamedTuple):
    """A day that comes round every year."""

    month: int
    day: int

    def in_year(self, year: int) -> datetime.date:
        return datetime.date(year, self.month, min(self.day, 28) if self.month == 2 else self.day)


@dataclass(frozen=True)
class Convention:
    """The habits of one publisher. Each field's default is what holds for a file from nobody in particular."""

    name: str = "table"
    roles: Mapping[str, str] = field(default_factory=dict)  # folded header -> role, or "other"
    measure: str | None = None  # of the columns whose header names none
    stated: Mapping[str, str] = field(default_factory=dict)  # role -> label that holds for every row
    defaults: Mapping[str, str] = field(default_factory=dict)  # the same, unless an option says otherwise
    sex_codes: Mapping[str, str] = field(default_factory=dict)
    total_age: str | None = None  # the code for all ages
    place: Callable[[Place], Place] | None = None  # translates the publisher's names and codes
    day: DayOfYear | None = None  # populations were counted on this day of each year
    is_census: bool = False
    decimal: str | None = None
    zeros: Collection[str] = ()  # cells that mean zero
    scale: Mapping[str, float] = field(default_factory=dict)  # measure -> factor
    rounding: float = 0.01  # how far rounding may move each part of a total
    summed: Collection[str] = ()  # headers of columns that are added up unasked
    absent_is_zero: bool = False  # deaths: an age without a row had none
    hides_small_counts: bool = False  # rows with under 10 deaths are left out, so an absent cause need not be zero
    exact_ages: bool = False  # a bare age is a single year, and a closed last group is not open
    ragged_top: bool = False  # the populations share rows, each leaving empty the groups that it lacks
    given_kind: Kind = "given"


def stated_place(place: Place) -> dict[str, str]:
    """A place as the labels of `Convention.stated`."""
    labels = {
        "place": place.name,
        "place_code": place.code,
        "country": place.country,
        "place_level": place.level,
    }
    return {role: label for role, label in labels.items() if label}
