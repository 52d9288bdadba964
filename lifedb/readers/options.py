"""What the readers are told, and what they give back."""

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict, cast

from lifedb.readers.layout_file import Layout, layout_text, parse_layout
from lifedb.values.errors import WrongCall
from lifedb.values.keys import Period, Sex, parse_sex
from lifedb.values.names import checked_name
from lifedb.values.schedules import Schedules
from lifedb.values.selection import Texts, texts

ABSENT = ("zero", "missing", "grouped")  # "grouped": it lies in the group that starts at the age before


@dataclass(frozen=True)
class ReadOptions:
    """The user's word on what a file omits, or leaves in doubt."""

    kind: str | None = None  # deaths, population, exposure, census, mx, qx or lx
    per: int | None = None  # of `--kind "mx per 1000"`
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
    label: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # role -> label -> what it means
    absent: str | None = None  # what an age without a row is: one of ABSENT
    layout: str | None = None  # the text of a layout file, whose own options are among those above

    def __post_init__(self) -> None:
        for name in (self.place, self.place_code, self.country):
            if name is not None:
                checked_name(name, "place")
        if self.decimal not in (None, ".", ","):
            raise WrongCall("--decimal takes a point or a comma.")
        if self.absent not in (None, *ABSENT):
            raise WrongCall(f"--absent takes {', '.join(ABSENT[:-1])} or {ABSENT[-1]}.")

    def scale_of(self, measure: str | None) -> float | None:
        """The factor that `--kind "mx per 1000"` gives this measure; None if it gives none."""
        return 1 / self.per if self.per and measure == self.kind else None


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
    label: Texts | Mapping[str, Mapping[Any, Any]]
    absent: str | None
    layout: str | Path | None


def read_options(hints: Hints) -> ReadOptions:
    """The hints, checked and parsed."""
    if unknown := sorted(hints.keys() - Hints.__annotations__.keys()):
        raise WrongCall(f"load has no option {unknown[0]!r}. It takes {', '.join(Hints.__annotations__)}.")
    path = hints.get("layout")
    layout = None if path is None else layout_text(path)
    hints = _with_layout(hints, parse_layout(layout))
    sex = hints.get("sex")
    period = hints.get("period")
    rate = re.fullmatch(r"(mx|qx|prevalence) per (10{1,9})", re.sub(r"(?<=[0-9])[ ,_]", "", hints.get("kind") or ""))
    return ReadOptions(
        kind=rate[1] if rate else hints.get("kind"),
        per=int(rate[2]) if rate else None,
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
        label=_labels(hints.get("label")),
        absent=hints.get("absent"),
        layout=layout,
    )


def _with_layout(hints: Hints, layout: Layout) -> Hints:
    """A layout's options, with those given beside it on top."""
    merged = {**layout.hints, **{name: value for name, value in hints.items() if value not in (None, [], (), {})}}
    merged["where"] = {**layout.hints["where"], **(hints.get("where") or {})}
    merged["label"] = {role: dict(meanings) for role, meanings in layout.hints["label"].items()}
    for role, meanings in _labels(hints.get("label")).items():
        merged["label"].setdefault(role, {}).update(meanings)
    # Where the header has still to be found, or the rows counted, the columns' names are what shows the way.
    named = {
        column.role: column.header
        for table in layout.tables
        for column in table.columns
        if column.role not in (None, "other") and column.header
        if table.header_rows is None or merged.get("kind") == "records"
    }
    merged["column"] = {**named, **layout.hints["column"], **(hints.get("column") or {})}
    return cast(Hints, merged)


def _labels(given: Texts | Mapping[str, Mapping[Any, Any]]) -> dict[str, dict[str, str]]:
    """From `"sex:2=female"`, several such, or `{"sex": {2: "female"}}`."""
    labels: dict[str, dict[str, str]] = {}
    if isinstance(given, Mapping):
        for role, meanings in given.items():
            if not isinstance(meanings, Mapping):
                raise WrongCall('label takes "ROLE:TEXT=MEANING", or a mapping such as {"sex": {2: "female"}}.')
            labels[role] = {str(text): str(meaning) for text, meaning in meanings.items()}
        return labels
    for item in texts(given):
        role, _, rest = item.partition(":")
        text, equals, meaning = rest.rpartition("=")
        if not equals:
            raise WrongCall(f"--label takes ROLE:TEXT=MEANING, as in sex:2=female, and not {item!r}.")
        labels.setdefault(role.strip().lower(), {})[text.strip()] = meaning.strip()
    return labels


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
    remarks: list[str] = field(default_factory=list)  # the lines of `layout` that a load prints too

    def named_warnings(self) -> list[str]:
        """The warnings, each with the file's name."""
        return [line if self.name in line else f"{self.name}: {line}" for line in self.warnings]
