"""Batches: populations of one sex that are computed together, a row each."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lifedb.values.ages import Floats, Grid, Ints, Mask, regroup
from lifedb.values.flags import WARNING_BITS, Flag, caution
from lifedb.values.keys import Sex


@dataclass(frozen=True)
class Skipped:
    """Rows that got no table, and why."""

    rows: Ints
    reason: str


@dataclass(frozen=True, kw_only=True)
class Rowwise:
    """A record whose arrays all have one row per population."""

    def take(self, which: Mask | Ints) -> Self:
        """The same record for some of the rows."""
        if which.dtype == np.bool_ and which.all():
            return self
        return replace(self, **{f.name: _take(getattr(self, f.name), which) for f in fields(self)})


def _take(value: Any, which: Mask | Ints) -> Any:
    if isinstance(value, np.ndarray):
        return value[which]
    if isinstance(value, Rowwise):
        return value.take(which)
    if isinstance(value, dict):
        return {name: _take(item, which) for name, item in value.items()}
    return value


@dataclass(frozen=True, kw_only=True)
class Batch(Rowwise):
    """`rows` tells the caller which population each row is, however the batch is split later."""

    sex: Sex
    rows: Ints
    flags: Ints
    details: Mapping[Flag, NDArray[np.object_]] = field(default_factory=dict)  # each row's own sentence, or None

    def __len__(self) -> int:
        return len(self.rows)

    def flagged(self, flag: Flag, where: Mask | bool = True, detail: Callable[[int], str] | None = None) -> Self:
        """Flag the marked rows. `detail` gives a sentence on one of them, from its position in this batch."""
        if not np.any(where):
            return self
        flags = self.flags | np.where(where, int(flag), 0)
        if detail is None:
            return replace(self, flags=flags)
        sentences = self.details[flag].copy() if flag in self.details else np.full(len(self), None)
        marked = np.flatnonzero(np.broadcast_to(where, len(self)))
        sentences[marked] = [detail(row) for row in marked.tolist()]
        return replace(self, flags=flags, details={**self.details, flag: sentences})

    def unflagged(self, flags: Flag, where: Mask | bool = True) -> Self:
        """Take these flags, and the sentences on them, from the marked rows."""
        details = {
            flag: np.where(where, np.array(None), sentences) if flag & flags else sentences
            for flag, sentences in self.details.items()
        }
        return replace(self, flags=self.flags & ~np.where(where, int(flags), 0), details=details)

    def details_by_row(self) -> list[dict[str, str]]:
        """For each row, its own sentences by the name of their flag."""
        found: list[dict[str, str]] = [{} for _ in range(len(self))]
        for flag, sentences in self.details.items():
            name = flag.stored_name
            for row in np.flatnonzero(self.has_flag(flag) & sentences.astype(bool)).tolist():
                found[row][name] = sentences[row]
        return found

    def cautions(self) -> list[str | None]:
        """For each row, its warnings in words; None if it has none."""
        warnings = (self.flags & WARNING_BITS).tolist()
        usual = {bits: caution(bits, {}) for bits in set(warnings)}
        return [
            caution(bits, details) if details else usual[bits]
            for bits, details in zip(warnings, self.details_by_row(), strict=True)
        ]

    def renumbered(self, rows: Ints) -> Self:
        return replace(self, rows=rows)

    def has_flag(self, flag: Flag) -> Mask:
        return np.asarray(self.flags & int(flag) != 0)

    def split_by(self, label: Ints) -> Iterator[tuple[int, Self]]:
        """The parts that share a label, such as the position at which their tables end."""
        for value in np.unique(label):
            yield int(value), self.take(label == value)

    def skip(self, where: Mask, reason: str | Callable[[int], str]) -> Iterator[Skipped]:
        """Skips for the marked rows. `reason` may be a function of a row's position in this batch."""
        if callable(reason):
            yield from (Skipped(self.rows[[i]], reason(int(i))) for i in np.flatnonzero(where))
        elif where.any():
            yield Skipped(self.rows[where], reason)


@dataclass(frozen=True, kw_only=True)
class YoungAges(Rowwise):
    """Given values for the groups below the first age of the counts. Each has mx or qx; NaN if not given."""

    ages: Grid
    mx: Floats
    qx: Floats
    ax: Floats


@dataclass(frozen=True, kw_only=True)
class Counts(Batch):
    """Deaths and person-years on one grid. No value is negative, or missing outside a history; zeros are common."""

    ages: Grid
    deaths: Floats
    exposure: Floats
    young: YoungAges | None = None
    by_sex: Mapping[Sex, "Counts"] = field(default_factory=dict)  # for methods that need both sexes
    births: Floats | None = None  # live births in the period, if they are to give infant mortality
    earlier_births: Floats | None = None  # the same a year earlier; NaN if they are not stored
    has_open_rate: bool = True  # False where the open group's counts were made to fit a life expectancy there

    @classmethod
    def of(cls, sex: Sex, ages: Grid, deaths: Any, exposure: Any) -> "Counts":
        """A batch from one schedule, or from 2-D arrays."""
        deaths, exposure = (np.atleast_2d(np.asarray(a, dtype=np.float64)) for a in (deaths, exposure))
        rows = np.arange(len(deaths))
        return cls(sex=sex, rows=rows, flags=rows * 0, ages=tuple(ages), deaths=deaths, exposure=exposure)

    @property
    def mx(self) -> Floats:
        """Death rates; NaN where nobody was exposed."""
        out = np.full_like(self.deaths, np.nan)
        return np.divide(self.deaths, self.exposure, out=out, where=self.exposure > 0)

    def regrouped(self, ages: Grid) -> "Counts":
        """The same counts in coarser groups, or with an earlier open group."""
        return replace(
            self,
            ages=ages,
            deaths=regroup(self.deaths, self.ages, ages),
            exposure=regroup(self.exposure, self.ages, ages),
            by_sex={sex: counts.regrouped(ages) for sex, counts in self.by_sex.items()},
        )


@dataclass(frozen=True, kw_only=True)
class Given(Batch):
    """Columns of somebody's life table. NaN where a value, or a whole column, was not given."""

    ages: Grid
    mx: Floats
    qx: Floats
    lx: Floats
    ax: Floats
    ex: Floats
