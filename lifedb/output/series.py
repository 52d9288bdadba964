"""What pictures are drawn from, and how many series are named and shared out among panels."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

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
        said = (SEX_NAMES[self.sex] if part == "sex" else getattr(self, part) for part in parts)
        text = ", ".join(filter(None, said))
        return text.capitalize() if text.startswith(SEX_NAMES[self.sex]) and "place" not in parts else text


class Named(Protocol):
    @property
    def name(self) -> Name: ...


Series = TypeVar("Series", bound=Named)


@dataclass(frozen=True)
class Curve:
    """One column of a table by age. `observed` holds the ages and death rates of the counts behind it."""

    name: Name
    period: Period
    is_projected: bool
    e0: float
    ages: Grid
    values: Floats
    observed: tuple[Grid, Floats] | None = None


class Estimate(NamedTuple):
    """Limits that are not known are NaN."""

    period: Period
    is_projected: bool
    e0: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Trend:
    name: Name
    estimates: Sequence[Estimate]


@dataclass(frozen=True)
class Profile:
    """Signed values by age. `remark` sums them up."""

    name: Name
    ages: Grid
    values: Floats
    remark: str = ""


def varying(series: Iterable[Named]) -> list[str]:
    """The parts of their names in which the series differ."""
    names = [one.name for one in series]
    return [part for part in Name._fields if len({getattr(name, part) for name in names}) > 1]


def common_words(series: Sequence[Named]) -> str:
    differing = varying(series)
    return series[0].name.words([part for part in Name._fields if part not in differing])


def in_order(series: Iterable[Series]) -> list[Series]:
    """By place and sex, and otherwise as they came."""
    return sorted(series, key=lambda one: (one.name.place.casefold(), SEXES.index(one.name.sex)))


def grouped(series: Iterable[Series], parts: Sequence[str]) -> dict[str, list[Series]]:
    """The series under the words for these parts of their names."""
    groups: dict[str, list[Series]] = defaultdict(list)
    for one in series:
        groups[one.name.words(parts)].append(one)
    return groups


def panel_parts(series: Sequence[Named], most_in_panel: int) -> list[str]:
    """What gets a panel of its own: nothing while the lines are few, then sex, then what else thins them out."""
    differing = varying(series)
    if len(series) <= _FEW or len(differing) == 1:
        return []
    parts = [part for part in differing if part == "sex"]
    for part in ("place", "period" if len(series) <= most_in_panel * 3 and "method" in differing else "method"):
        wider = [name for name in differing if name in (*parts, part)]
        is_crowded = max(map(len, grouped(series, parts).values())) > _FEW
        if is_crowded and len(wider) < len(differing) and len(grouped(series, wider)) <= _MOST_SPLITS:
            parts = wider
    return parts
