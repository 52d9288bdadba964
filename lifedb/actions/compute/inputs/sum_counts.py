"""From the numbers of stored schedules to `Counts`: add them up, spread unknown ages, and meet on shared ages."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lifedb.actions.compute.inputs.find_counts import CountRefs, Refs
from lifedb.methods.parts.infants_from_births import doubt_births
from lifedb.methods.parts.missing_open_group import with_open_group
from lifedb.values.ages import Floats, Grid, Mask, labels, regroup, shared
from lifedb.values.batches import Batch, Counts, Skipped, YoungAges
from lifedb.values.catalog import ScheduleRef
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.keys import Sex
from lifedb.values.schedules import Schedules, SchedulesById

_YEARLY = 1.01  # the most years between dated counts that still make an ordinary exposure
_MOST_AGES_NAMED = 4


def sum_counts(
    batch: Batch, refs: Sequence[CountRefs], numbers: SchedulesById, *, allows_gaps: bool = False
) -> Iterator[Counts | Skipped]:
    """`refs` has an entry for each row of the batch, all of one shape.

    A missing count skips its population, unless the method `allows_gaps`. It then stays NaN.
    """
    counts = add_up(batch, refs, numbers)
    if refs[0].by_sex:
        counts = _with_each_sex(counts, batch, refs, numbers)
    counts = with_given_children(counts, [one.young for one in refs], numbers)
    if refs[0].births:
        counts = _with_births(counts, refs, numbers)
    for part in with_open_group(counts):
        yield from [part] if allows_gaps else without_gaps(part)


def with_given_children(counts: Counts, given: Sequence[ScheduleRef | None], numbers: SchedulesById) -> Counts:
    """`given` has, for all the rows or for none, the values of the ages below the counts."""
    ids = [ref.id for ref in given if ref]
    return replace(counts, young=_young_ages(numbers.stack(ids), counts.ages[0])) if ids else counts


def without_gaps(counts: Counts) -> Iterator[Counts | Skipped]:
    gaps = [
        (np.isnan(counts.deaths), counts.ages, "deaths are missing {}; load deaths that cover them"),
        (
            np.isnan(counts.exposure),
            counts.ages,
            "the population is missing {}; load a population or exposures that cover them",
        ),
    ]
    if young := counts.young:
        gaps.append((np.isnan(young.mx) & np.isnan(young.qx), (*young.ages, counts.ages[0]), "no mx or qx is given {}"))
    usable = np.ones(len(counts), dtype=bool)
    for missing, ages, reason in gaps:
        affected = missing.any(axis=1) & usable
        for row in np.flatnonzero(affected):
            yield Skipped(counts.rows[[row]], reason.format(_at_ages(ages, missing[row])))
        usable &= ~affected
    if usable.any():
        yield counts.take(usable)


def _with_each_sex(counts: Counts, batch: Batch, refs: Sequence[CountRefs], numbers: SchedulesById) -> Counts:
    sexes: tuple[Sex, ...] = ("female", "male")
    by_sex = {}
    for position, sex in enumerate(sexes):
        if sex == batch.sex:
            by_sex[sex] = counts
        else:
            by_sex[sex] = add_up(replace(batch, sex=sex), [one.by_sex[position] for one in refs], numbers)
    on_same_ages = all(one.ages == counts.ages for one in by_sex.values())
    return replace(counts, by_sex=by_sex) if on_same_ages else counts


def _with_births(counts: Counts, refs: Sequence[CountRefs], numbers: SchedulesById) -> Counts:
    """The births also stand in for the population under 1, which is not trusted and may be missing."""
    births = _total(_stack([one.births for one in refs], numbers), (0,))[:, 0]
    earlier = np.full(len(counts), np.nan)
    if refs[0].earlier_births:
        earlier = _total(_stack([one.earlier_births for one in refs], numbers), (0,))[:, 0]
    exposure = counts.exposure.copy()
    if counts.ages[:2] == (0, 1):
        counts = doubt_births(counts, births)
        exposure[:, 0] = np.nan_to_num(births)
    return replace(counts, exposure=exposure, births=births, earlier_births=earlier)


def _at_ages(ages: Grid, marked: Mask) -> str:
    if marked.all():
        return "at all ages"
    groups = [labels(ages)[position] for position in np.flatnonzero(marked)]
    named = "at ages " + ", ".join(groups[:_MOST_AGES_NAMED])
    return f"{named} and more" if len(groups) > _MOST_AGES_NAMED else named


def _young_ages(given: Schedules, start: int) -> YoungAges:
    """The given values below the age at which the counts start."""
    n = sum(age < start for age in given.ages)
    lx = given.column("lx")
    from_survivors = np.full_like(lx, np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        from_survivors[:, :-1] = 1 - lx[:, 1:] / lx[:, :-1]
    qx = np.where(np.isnan(given.column("qx")), from_survivors, given.column("qx"))
    return YoungAges(ages=given.ages[:n], mx=given.column("mx")[:, :n], qx=qx[:, :n], ax=given.column("ax")[:, :n])


def add_up(batch: Batch, refs: Sequence[CountRefs], numbers: SchedulesById) -> Counts:
    deaths = _stack([one.deaths for one in refs], numbers)
    exposure = _stack([one.exposure for one in refs], numbers)
    grids = {part.ages for part in deaths + exposure}
    ages = shared(*grids)
    if not ages or (len(ages) == 1 and min(map(len, grids)) > 1):
        raise CannotCompute("the age groups of the deaths and of the population have no boundaries in common")
    batch = batch.flagged(Flag.GRIDS_DIFFER, ages not in grids)
    for part in deaths + exposure:
        if part.unknown_age is not None:
            batch = batch.flagged(Flag.UNKNOWN_AGES_SPREAD, part.unknown_age > 0)
        if part.count_gap is not None:
            batch = batch.flagged(Flag.INTERPOLATED_EXPOSURE, part.count_gap > _YEARLY)
    return Counts(
        sex=batch.sex,
        rows=batch.rows,
        flags=batch.flags,
        ages=ages,
        deaths=_total(deaths, ages),
        exposure=_total(exposure, ages),
    )


def _stack(rows: Sequence[Refs], numbers: SchedulesById) -> list[Schedules]:
    """A batch for each term of the sum, with mid-period populations turned into person-years."""
    parts = []
    for refs in zip(*rows, strict=True):
        part = numbers.stack([ref.id for ref in refs])
        if part.kind == "population":
            years = np.array([ref.years for ref in refs], dtype=np.float64)
            unknown = None if part.unknown_age is None else part.unknown_age * years
            part = replace(part, values={"count": part.values["count"] * years[:, None]}, unknown_age=unknown)
        parts.append(part)
    return parts


def _spread(part: Schedules) -> Floats:
    """Share the counts of unknown age out pro rata. If no age is known, every age is missing."""
    counts = part.values["count"]
    if part.unknown_age is None or not (part.unknown_age > 0).any():
        return counts
    known = np.nansum(counts, axis=1)
    share = np.divide(part.unknown_age, known, out=np.full_like(known, np.nan), where=known > 0)
    return np.asarray(counts * (1 + np.where(part.unknown_age > 0, share, 0))[:, None])


def _total(parts: Sequence[Schedules], ages: Grid) -> Floats:
    first, *others = (regroup(_spread(part), part.ages, ages) for part in parts)
    return sum(others, first)
