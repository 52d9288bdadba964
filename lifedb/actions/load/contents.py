"""What a load held, in a line for each file and kind, so that a slip in reading it shows at once."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from lifedb.values.ages import Grid, labels
from lifedb.values.keys import SEXES, Period, Sex
from lifedb.values.schedules import Schedules

_MOST_LINES = 12  # beyond it, the files of a kind share a line


@dataclass
class _Held:
    places: dict[str, None] = field(default_factory=dict)
    periods: set[Period] = field(default_factory=set)
    sexes: set[Sex] = field(default_factory=set)
    grids: dict[Grid, None] = field(default_factory=dict)
    columns: dict[str, None] = field(default_factory=dict)  # of life tables, which have no total
    causes: set[str] = field(default_factory=set)
    totals: defaultdict[Sex, float] = field(default_factory=lambda: defaultdict(float))

    def add(self, other: "_Held") -> None:
        self.places |= other.places
        self.periods |= other.periods
        self.sexes |= other.sexes
        self.grids |= other.grids
        self.columns |= other.columns
        self.causes |= other.causes
        for sex, total in other.totals.items():
            self.totals[sex] += total

    def __str__(self) -> str:
        places = abridged(self.places, 2)
        if len(self.places) > 4:
            places = f"{len(self.places):,} places ({places})"
        periods = abridged([str(period) for period in sorted(self.periods)], 1)
        ages = abridged([abridged(labels(grid), 2) for grid in self.grids], 1, " or ")
        sexes = [sex for sex in SEXES if sex in self.sexes]
        if self.causes:
            amounts = f"{len(self.causes):,} in all ({abridged(sorted(self.causes), 2)})"
        elif self.totals:
            amounts = "total " + ", ".join(f"{self.totals[sex]:,.0f} {sex}" for sex in sexes)
        else:
            amounts = f"{', '.join(sexes)}; columns {', '.join(self.columns)}"
        by_age = "all ages" if set(self.grids) == {(0,)} else f"ages {ages}"
        return f"{places}; {periods}; {by_age}; {amounts}"


class Contents:
    def __init__(self) -> None:
        self._held: defaultdict[tuple[str, str], _Held] = defaultdict(_Held)

    def add(self, file: str, batch: Schedules) -> None:
        places, sexes, periods = zip(*batch.keys, strict=True)
        held = _Held(dict.fromkeys(place.name for place in places), set(periods), set(sexes), {batch.ages: None})
        if batch.by_cause is not None:
            held.causes.update(*(one.causes for one in batch.by_cause))
        elif "count" in batch.values:
            sums = np.nansum(batch.values["count"], axis=1)
            if batch.unknown_age is not None:
                sums = sums + np.nan_to_num(batch.unknown_age)
            by_sex = np.bincount([SEXES.index(sex) for sex in sexes], sums, len(SEXES))
            held.totals.update(zip(SEXES, by_sex.tolist(), strict=True))
        else:
            held.columns = dict.fromkeys(batch.values)
        self._held[file, batch.kind].add(held)

    def lines(self) -> list[str]:
        if len(self._held) <= _MOST_LINES:
            return [f"{file}, {kind.replace('_', ' ')}: {held}" for (file, kind), held in self._held.items()]
        by_kind: defaultdict[str, _Held] = defaultdict(_Held)
        for (_, kind), held in self._held.items():
            by_kind[kind].add(held)
        files = Counter(kind for _, kind in self._held)
        return [f"{files[kind]} of the files, {kind.replace('_', ' ')}: {held}" for kind, held in by_kind.items()]


def abridged(items: Collection[str], first: int, separator: str = ", ") -> str:
    """The first few items and the last."""
    listed = list(items)
    return separator.join(listed if len(listed) <= first + 2 else [*listed[:first], "...", listed[-1]])
