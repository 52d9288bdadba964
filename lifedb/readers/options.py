"""What the readers are told, and what they give back."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypedDict

from lifedb.values.errors import WrongCall
from lifedb.values.keys import Period, Sex, parse_sex
from lifedb.values.names import checked_name
from lifedb.values.schedules import Schedules
from lifedb.values.selection import Texts, texts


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


class Hints(TypedDict, total=False):
    """The keywords that supply what a file omits, or settle what it leaves in doubt: the options of `load`."""

    kind: str | None
    place: str | None
    place_code: str | None
    country: str | None
    sex: str | None
    period: str | int | None
    date: str | datetime.date | None
    column: Mapping[str, str] | None
    sheet: Texts
    where: Mapping[str, Texts] | None
    sum: Texts
    decimal: str | None
    encoding: str | None
    zero: Texts


def read_options(hints: Hints) -> ReadOptions:
    """The hints, checked and parsed."""
    if unknown := sorted(hints.keys() - Hints.__annotations__.keys()):
        raise WrongCall(f"load has no option {unknown[0]!r}. It takes {', '.join(Hints.__annotations__)}.")
    sex = hints.get("sex")
    period = hints.get("period")
    return ReadOptions(
        kind=hints.get("kind"),
        place=_text(hints.get("place")),
        place_code=_text(hints.get("place_code")),
        country=_text(hints.get("country")),
        sex=None if sex is None else parse_sex(sex),
        period=None if period is None else Period.parse(period),
        date=_day(hints.get("date")),
        column=dict(hints.get("column") or {}),
        sheet=texts(hints.get("sheet")),
        where={header: texts(values) for header, values in (hints.get("where") or {}).items()},
        sum=texts(hints.get("sum")),
        decimal=hints.get("decimal"),
        encoding=hints.get("encoding"),
        zero=texts(hints.get("zero")),
    )


def _text(value: object) -> str | None:
    """A place's code may be given as a number."""
    return None if value is None else str(value)


def _day(date: str | datetime.date | None) -> datetime.date | None:
    try:
        return datetime.date.fromisoformat(date) if isinstance(date, str) else date
    except ValueError:
        raise WrongCall(f"--date takes a day such as 2020-03-15, not {date!r}.") from None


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
