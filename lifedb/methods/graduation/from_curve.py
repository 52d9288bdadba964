"""What Salvia's graduations share: the crude table that they start from, and the table that they end in."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifedb.methods.ax import lacks_infant_group
from lifedb.methods.graduation.crude import crude
from lifedb.methods.official.direct import direct
from lifedb.methods.parts.fitted_models import as_parameters, judged
from lifedb.methods.parts.goodness import with_fit
from lifedb.methods.parts.interpolation import monotone_cubic_survivors, with_yearly_survivors
from lifedb.methods.parts.steps import row_by_row
from lifedb.methods.parts.young_ages import with_young_ages
from lifedb.values.ages import Floats, is_single_years, regroup
from lifedb.values.batches import Counts, Skipped
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.life_tables import RADIX, LifeTables, Profile, Result

SALVIA_RADIX = 1e6
LAST_AGE = 120  # curves are followed this far; nobody survives it
YEARS = np.arange(LAST_AGE + 1.0)

_HIGHEST_OPEN_AGE = 115
_YOUNGEST_OPEN_AGE = 65
_WELL_OBSERVED_AGE = 100
_NOBODY = 1e-30  # a share of survivors below which their ratios are rounding error


@dataclass(frozen=True)
class Observed:
    """One population: its counts, its ungraduated table, and that table by single years."""

    counts: Counts
    table: LifeTables
    yearly: LifeTables

    @property
    def first_age(self) -> int:
        return self.counts.ages[0]

    def log_survivors(self, ages: Sequence[int]) -> Floats:
        """log10 l on Salvia's radix, to which his constants refer."""
        if ages[0] < self.first_age or ages[-1] > self.yearly.ages[-1]:
            reach = f"{self.first_age} to {self.yearly.ages[-1]}"
            raise CannotCompute(f"the fit needs ages {ages[0]} to {ages[-1]}, and the data reach from {reach}")
        lx: Floats = self.yearly.lx[0, np.asarray(ages) - self.first_age]
        return np.log10(lx * (SALVIA_RADIX / RADIX))


@dataclass(frozen=True)
class Curve:
    """A graduation. Its arrays run over `YEARS`; what they hold below the first observed age is ignored."""

    qx: Floats
    parameters: dict[str, float]
    free_parameters: float
    ax: Floats | float = 0.5
    components: tuple[Floats, ...] = ()  # deaths, on any one scale
    flags: int = 0


def graduate(counts: Counts, fit: Callable[[Observed], Curve]) -> Iterator[Result]:
    """Fit a curve to each population, and give its table by single years up to the data's open age."""

    def compute(single: Counts) -> Iterable[Result]:
        seen = observe(single)
        curve = fit(seen)
        for result in judged(curve_table(seen, curve), seen.table):
            if isinstance(result, Skipped):
                yield result
            else:
                yield with_young_ages(with_fit(result, seen.counts, curve.free_parameters), single.young)

    return row_by_row(counts, compute)


def observe(single: Counts) -> Observed:
    """The crude table of single years; for groups, the ordinary table and an interpolation of it."""
    ages = tuple(age for age in single.ages if age <= _HIGHEST_OPEN_AGE) or single.ages[:1]
    counts = replace(single.regrouped(ages), young=None)
    (table,) = (crude if is_single_years(ages) else direct)(counts)
    if isinstance(table, Skipped):
        raise CannotCompute(table.reason)
    if table.ages[-1] < _YOUNGEST_OPEN_AGE or len(table.ages) < 5:
        raise CannotCompute(f"a graduation needs five age groups or more, and deaths above age {_YOUNGEST_OPEN_AGE}")
    if is_single_years(table.ages):
        return Observed(counts, table, table)
    lx = monotone_cubic_survivors(table.ages, np.maximum(table.lx, _NOBODY))
    return Observed(counts, table, with_yearly_survivors(table, lx))


def group_rates(qx: Floats, ax: Floats | float, ages: tuple[int, ...]) -> Floats:
    """Death rates of the groups that start at `ages`, from qx over `YEARS` along the last axis."""
    first = ages[0]
    years = tuple(range(first, LAST_AGE + 1))
    lived = (1 - (1 - ax) * qx)[..., first:]
    qx = qx[..., first:]
    lx = np.ones_like(qx)
    lx[..., 1:] = np.cumprod(1 - qx[..., :-1], axis=-1)
    lx = np.maximum(lx, np.finfo(float).tiny ** 0.5)
    return regroup(lx * qx, years, ages) / regroup(lx * lived, years, ages)


def curve_table(seen: Observed, curve: Curve) -> LifeTables:
    """The curve by single years, up to the open age of the data or until nobody is left."""
    first = seen.first_age
    open_age = seen.counts.ages[-1]
    qx = curve.qx[first:].copy()
    ax = np.broadcast_to(curve.ax, YEARS.shape)[first:]
    qx[-1] = 1
    end = int(((np.cumprod(1 - qx) < _NOBODY) | (qx > 1 - 1e-9)).argmax())
    require_falling(qx[:end], first)
    batch = replace(seen.counts, flags=seen.counts.flags | curve.flags)
    table = LifeTables.from_qx(batch, tuple(range(first, first + end + 1)), qx[:end], ax[:end], ax[end : end + 1])
    # Within a first group such as 0-4 the data cannot say how deaths are spread.
    inside_first = range(1, seen.counts.ages[1] if lacks_infant_group(seen.counts.ages) else 0)
    table = table.regrouped(tuple(age for age in table.ages if age <= open_age and age not in inside_first))
    if inside_first:
        ax = np.hstack([seen.table.ax[:, :1], table.ax[:, 1:]])
        table = replace(table, ax=ax).flagged(Flag.NO_INFANT_GROUP)
    return (
        table.flagged(Flag.CLOSED_EARLY, first + end < open_age)
        .flagged(Flag.EXTRAPOLATED_OLD_AGES, seen.table.ages[-1] < min(_WELL_OBSERVED_AGE, first + end))
        .flagged(Flag.SPLIT_GROUPS, not is_single_years(seen.counts.ages))
        .with_parameters(**as_parameters(curve.parameters), **_component_profiles(curve, table))
    )


def require_falling(qx: Floats, first_age: int) -> None:
    if not (qx >= 0).all():
        raise CannotCompute(f"survivors on the fitted curve rise at age {first_age + (qx >= 0).argmin()}")


def _component_profiles(curve: Curve, table: LifeTables) -> Mapping[str, Profile]:
    """Each component's deaths in the table's groups, scaled so that together they are its dx."""
    parts = [regroup(part, tuple(range(LAST_AGE + 1)), table.ages) for part in curve.components]
    total = np.sum(parts)
    return {
        f"component_{number}": Profile(by="age", index=table.ages, values=RADIX * part[None] / total)
        for number, part in enumerate(parts, start=1)
    }
