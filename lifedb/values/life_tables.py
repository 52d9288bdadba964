"""Life tables. qx and ax define one; every other column follows by identity, so none can disagree."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from lifedb.values.ages import Floats, Grid, Mask, positions, regroup, sum_from, widths
from lifedb.values.batches import Batch, Rowwise, Skipped
from lifedb.values.flags import Flag

RADIX = 100_000.0
Z95 = 1.959963984540054
# Where ex in the open group comes from: the source's own word, 1/M of an observed rate, or anything else.
Closure = Literal["given", "rate", "model"]


@dataclass(frozen=True, kw_only=True)
class Profile(Rowwise):
    """A parameter with a value for each of several ages or years."""

    by: Literal["age", "year"]
    index: tuple[int, ...]
    values: Floats


@dataclass(frozen=True, kw_only=True)
class Fit(Rowwise):
    """Deaths seen, and deaths expected under a graduation, on the grid of the counts."""

    ages: Grid
    observed: Floats
    expected: Floats


@dataclass(frozen=True, kw_only=True)
class LifeTables(Batch):
    """Tables on one grid. In the open group qx is 1, and ax is the life expectancy."""

    ages: Grid
    qx: Floats
    ax: Floats
    ex_se: Floats | None = None  # standard error of ex; NaN where it is not reliable
    e0_limits: Floats | None = None  # lower and upper prediction limit of a forecast
    parameters: Mapping[str, Floats | Profile] = field(default_factory=dict)
    fit: Fit | None = None
    closure: Closure = "model"

    @classmethod
    def from_qx(cls, batch: Batch, ages: Grid, qx: Floats, ax: Floats, open_ex: Floats) -> "LifeTables":
        """Tables for the rows of `batch`, from qx and ax of the closed groups and ex of the open one."""
        all_qx, all_ax = np.ones((len(batch), len(ages))), np.empty((len(batch), len(ages)))
        all_qx[:, :-1], all_ax[:, :-1], all_ax[:, -1] = qx, ax, open_ex
        return cls(
            sex=batch.sex, rows=batch.rows, flags=batch.flags, details=batch.details, ages=ages, qx=all_qx, ax=all_ax
        )

    @classmethod
    def from_mx(cls, batch: Batch, ages: Grid, mx: Floats, ax: Floats) -> "LifeTables":
        """The same from mx of all groups and ax of the closed ones. The open group is closed by 1/m."""
        return cls.from_qx(batch, ages, qx_from_mx(mx[:, :-1], ax, widths(ages)), ax, 1 / mx[:, -1])

    @cached_property
    def lx(self) -> Floats:
        lx = np.empty_like(self.qx)
        lx[:, 0] = RADIX
        np.subtract(1, self.qx[:, :-1], out=lx[:, 1:])
        return np.cumprod(lx, axis=1, out=lx)

    @property
    def dx(self) -> Floats:
        return self.lx * self.qx

    @property
    def mx(self) -> Floats:
        return self.dx / self.person_years

    @property
    def person_years(self) -> Floats:
        lived = 1 - self.qx
        lived *= np.append(widths(self.ages), 0)
        lived += self.ax * self.qx
        lived *= self.lx
        return lived

    @cached_property
    def ex(self) -> Floats:
        above = sum_from(self.person_years)
        return np.divide(above, self.lx, out=above)

    def with_parameters(self, **parameters: Floats | Profile) -> "LifeTables":
        """Add fitted numbers: an array with one value per row, or a `Profile`."""
        return self._keeping_columns(replace(self, parameters={**self.parameters, **parameters}))

    def with_errors(self, ex_se: Floats) -> "LifeTables":
        return self._keeping_columns(replace(self, ex_se=ex_se))

    def closed_by(self, closure: Closure) -> "LifeTables":
        return self._keeping_columns(replace(self, closure=closure))

    def flagged(self, flag: Flag, where: Mask | bool = True, detail: Callable[[int], str] | None = None) -> Self:
        return self._keeping_columns(super().flagged(flag, where, detail))

    def unflagged(self, flags: Flag, where: Mask | bool = True) -> Self:
        return self._keeping_columns(super().unflagged(flags, where))

    def _keeping_columns(self, copy: Self) -> Self:
        """Hand lx and ex on to a copy with the same qx and ax, to spare computing them again."""
        vars(copy).update({name: vars(self)[name] for name in ("lx", "ex") if name in vars(self)})
        return copy

    def regrouped(self, ages: Grid) -> "LifeTables":
        """The same tables on fewer ages. Survivors and life expectancy at those ages do not change."""
        if ages == self.ages:
            return self
        kept = positions(self.ages, ages)
        lx, dx = self.lx[:, kept], regroup(self.dx, self.ages, ages)
        # A mean over those who die stays inside its group; a difference of person-years may not.
        start = np.asarray(ages)[np.searchsorted(ages, self.ages, side="right") - 1]
        lived = regroup(self.dx * (self.ax + (np.asarray(self.ages) - start)), self.ages, ages)
        half = np.broadcast_to(np.append(widths(ages) / 2, np.nan), dx.shape)
        qx = dx / lx
        qx[:, -1] = 1
        return replace(
            self,
            ages=ages,
            qx=qx,
            ax=np.divide(lived, dx, out=half.copy(), where=dx > 0),
            ex_se=None if self.ex_se is None else self.ex_se[:, kept],
        )


Result = LifeTables | Skipped


def qx_from_mx(mx: Floats, ax: Floats, n: Floats) -> Floats:
    """q = n m / (1 + (n - a) m). It passes 1 when a m does."""
    return n * mx / (1 + (n - ax) * mx)


def mx_from_qx(qx: Floats, ax: Floats, n: Floats) -> Floats:
    return qx / (n - (n - ax) * qx)
