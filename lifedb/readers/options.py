"""What the readers are told, and what they give back."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from lifedb.values.errors import WrongCall
from lifedb.values.keys import Period, Sex
from lifedb.values.names import checked_name
from lifedb.values.schedules import Schedules


@dataclass(frozen=True)
class ReadOptions:
    """The user's word on what a file omits, or leaves in doubt."""

    kind: str | None = None  # deaths, population, exposure, census, mx, qx or lx
    place: str | None = None
    place_code: str | None = None
    country: str | None = None
    sex: Sex | None = None
    period: Period | None = None
    date: datetime.date | None = None  # the day on which a population was counted
    column: Mapping[str, str] = field(default_factory=dict)  # role -> header
    sheet: Sequence[str] = ()
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)  # header -> values to keep
    sum: Sequence[str] = ()  # headers of columns to add up over
    decimal: str | None = None  # "." or ","
    encoding: str | None = None
    zero: Sequence[str] = ()  # cells that stand for a count of none

    def __post_init__(self) -> None:
        for name in (self.place, self.place_code, self.country):
            if name is not None:
                checked_name(name, "place")
        if self.decimal not in (None, ".", ","):
            raise WrongCall("--decimal takes a point or a comma.")


@dataclass
class Reading:
    """One file, understood. `warnings` and `layout` are complete once `schedules` is used up."""

    name: str
    sha256: str
    size: int
    format: str
    schedules: Iterable[Schedules]
    layout: list[str] = field(default_factory=list)  # how it was understood, a line each
    warnings: list[str] = field(default_factory=list)

    def named_warnings(self) -> list[str]:
        """The warnings, each with the file's name."""
        return [line if self.name in line else f"{self.name}: {line}" for line in self.warnings]
