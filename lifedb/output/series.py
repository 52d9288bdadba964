"""What pictures are drawn from, and how many series are named and shared out among panels."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from lifedb.values.ages import Floats, Grid
from lifedb.values.keys import SEXES, Period

SEX_NAMES = {"female": "females", "male": "males", "both": "both sexes"}
_FEW = 4  # series that share a panel whatever they are
_MOST_SPLITS = 12


class Name(NamedTuple):
    """What sets a series apart. `method` is empty for the preferred tables."""

    place: str
    sex: str
    period: str
    method: str

    def words(self, parts: Iterable[str]) -> str:
        """These parts of the name, as in `Chile, females`."""
        said = (SEX_NAMES[self.sex] if part == "sex" else getattr(self, part) for part in parts)
        return ", ".join(filter(None, said))

    def label(self, parts: Sequence[str]) -> str:
        """`words`, as a label that stands alone. A leading sex gets a capital; a user's name is left as it is."""
        text = self.words(parts)
        return text[0].upper() + text[1:] if parts and parts[0] == "sex" else text


class Named(Protocol):
    @property
    def name(self) -> Name: ...


NamedSeries = TypeVar("NamedSeries", bound=Named)


@dataclass(frozen=True)
class AgeCurve:
    """One column of a table by age. `observed` holds the ages and death rates of the counts behind it."""

    name: Name
    period: Period
    is_projected: bool
    e0: float
    ages: Grid
    values: Floats
    observed: tuple[Grid, Floats] | None = None


@dataclass(frozen=True)
class CohortCurve:
    """The survivors of one birth cohort. An incomplete one stops where the period tables do."""

    name: Name
    birth_year: int
    e0: float
    ages: Grid
    survivors: Floats
    projected_from_age: int | None
    is_complete: bool


class Estimate(NamedTuple):
    """Limits that are not known are NaN. `method` keeps the projections of different methods apart."""

    period: Period
    is_projected: bool
    e0: float
    lower: float
    upper: float
    method: str = ""


@dataclass(frozen=True)
class Trend:
    name: Name
    estimates: Sequence[Estimate]


@dataclass(frozen=True)
class AgeProfile:
    """Signed values by age. `remark` sums them up, and `caution` says why they may mislead."""

    name: Name
    ages: Grid
    values: Floats
    remark: str = ""
    caution: str | None = None


def varying(series: Iterable[Named]) -> list[str]:
    """The parts of their names in which the series differ."""
    names = [one.name for one in series]
    return [part for part in Name._fields if len({getattr(name, part) for name in names}) > 1]


def headline(subject: str, series: Sequence[Named]) -> str:
    """The subject, with what all the series have in common."""
    differing = varying(series)
    common = series[0].name.words([part for part in Name._fields if part not in differing])
    return f"{subject}: {common}" if common else subject


def in_order(series: Iterable[NamedSeries]) -> list[NamedSeries]:
    """By place and sex, and otherwise as they came."""

    def key(one: NamedSeries) -> tuple[str, int]:
        numbers_padded = re.sub("[0-9]+", lambda digits: digits[0].zfill(12), one.name.place.casefold())
        return numbers_padded, SEXES.index(one.name.sex)

    return sorted(series, key=key)


def grouped(series: Iterable[NamedSeries], parts: Sequence[str]) -> dict[str, list[NamedSeries]]:
    """The series under the words for these parts of their names."""
    groups: dict[str, list[NamedSeries]] = defaultdict(list)
    for one in series:
        groups[one.name.label(parts)].append(one)
    return groups


def panel_parts(series: Sequence[Named], most_in_panel: int) -> list[str]:
    """What gets a panel of its own: nothing while the lines are few, then sex, then what else thins them out."""
    differing = varying(series)
    if len(series) <= _FEW or len(differing) == 1:
        return []
    parts = [part for part in differing if part == "sex"]
    for part in ("place", "method"):
        wider = [name for name in differing if name in (*parts, part)]
        is_crowded = max(map(len, grouped(series, parts).values())) > most_in_panel
        if is_crowded and len(wider) < len(differing) and len(grouped(series, wider)) <= _MOST_SPLITS:
            parts = wider
    return parts


def _edges(ages: Grid) -> Floats:
    """The open group is drawn as wide as the one before it."""
    return np.array([*ages, ages[-1] + (ages[-1] - ages[-2] if len(ages) > 1 else 1)], dtype=np.float64)


def middles(ages: Grid) -> Floats:
    edges = _edges(ages)
    return (edges[:-1] + edges[1:]) / 2


def age_cells(ages: Grid, low: float, high: float) -> Floats:
    """The corners of a rectangle for each age group, age first."""
    return np.array([[(a, low), (b, low), (b, high), (a, high)] for a, b in pairwise(_edges(ages).tolist())])
