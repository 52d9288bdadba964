"""From stored schedules to the batches that methods take."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from lifedb.actions.compute.jobs import CountsInputs, Refs
from lifedb.values.ages import Floats, Grid, labels, regroup, shared
from lifedb.values.batches import Batch, Counts, Given, Skipped, YoungAges
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.keys import SEXES
from lifedb.values.schedules import GIVEN_COLUMNS, Schedules, SchedulesById

_YEARLY = 1.01  # the most years between dated counts that still make an ordinary exposure


def shape_of(inputs: CountsInputs) -> Hashable:
    """Inputs with equal shapes can be stacked into one batch."""
    return (
        len(inputs.deaths),
        len(inputs.exposure),
        len(inputs.by_sex),
        tuple([ref[1:3] for ref in inputs.schedules()]),
    )


def assemble_counts(batch: Batch, inputs: Sequence[CountsInputs], bank: SchedulesById) -> Iterator[Counts | Skipped]:
    """Add up, spread unknown ages, and meet on shared ages. A missing count skips its population."""
    counts = _add_up(batch, inputs, bank)
    if inputs[0].by_sex:
        female, male = (
            counts if sex == batch.sex else _add_up(replace(batch, sex=sex), [one.by_sex[i] for one in inputs], bank)
            for i, sex in enumerate(SEXES[:2])
        )
        if female.ages == male.ages == counts.ages:
            counts = replace(counts, by_sex={"female": female, "male": male})
    problems = [
        (np.isnan(counts.deaths), counts.ages, "deaths are missing {}; load deaths that cover them"),
        (
            np.isnan(counts.exposure),
            counts.ages,
            "the population is missing {}; load a population or exposures that cover them",
        ),
    ]
    if inputs[0].young:
        young = _young_ages(bank.stack([one.young.id for one in inputs if one.young]), counts.ages[0])
        counts = replace(counts, young=young)
        problems.append(
            (np.isnan(young.mx) & np.isnan(young.qx), (*young.ages, counts.ages[0]), "no mx or qx is given {}")
        )
    usable = np.ones(len(batch), dtype=bool)
    for missing, ages, reason in problems:
        affected = missing.any(axis=1) & usable
        for row in np.flatnonzero(affected):
            where = (
                "at all ages" if missing[row].all() else "at ages " + _span(ages, missing[row].nonzero()[0].tolist())
            )
            yield Skipped(batch.rows[[row]], reason.format(where))
        usable &= ~affected
    if usable.any():
        yield counts.take(usable)


def _span(ages: Grid, positions: list[int]) -> str:
    return ", ".join(labels(ages)[position] for position in positions[:4]) + " and more" * (len(positions) > 4)


def assemble_given(batch: Batch, ids: Sequence[int], bank: SchedulesById) -> Given:
    stacked = bank.stack(ids)
    return Given(sex=batch.sex, rows=batch.rows, flags=batch.flags, ages=stacked.ages, **_given_columns(stacked))


def _given_columns(stacked: Schedules) -> dict[str, Floats]:
    return {name: stacked.column(name) for name in GIVEN_COLUMNS}


def _young_ages(stacked: Schedules, start: int) -> YoungAges:
    given, n = _given_columns(stacked), sum(age < start for age in stacked.ages)
    from_survivors = np.full_like(given["lx"], np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        from_survivors[:, :-1] = 1 - given["lx"][:, 1:] / given["lx"][:, :-1]
    qx = np.where(np.isnan(given["qx"]), from_survivors, given["qx"])
    return YoungAges(ages=stacked.ages[:n], mx=given["mx"][:, :n], qx=qx[:, :n], ax=given["ax"][:, :n])


def _add_up(batch: Batch, inputs: Sequence[CountsInputs], bank: SchedulesById) -> Counts:
    deaths, exposure = (
        _stack([one.deaths for one in inputs], bank),
        _stack([one.exposure for one in inputs], bank),
    )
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
    totals = [[regroup(_spread(part), part.ages, ages) for part in parts] for parts in (deaths, exposure)]
    total_deaths, total_exposure = (sum(parts[1:], parts[0]) for parts in totals)
    return Counts(
        sex=batch.sex,
        rows=batch.rows,
        flags=batch.flags,
        ages=ages,
        deaths=total_deaths,
        exposure=total_exposure,
    )


def _stack(rows: Sequence[Refs], bank: SchedulesById) -> list[Schedules]:
    """A batch for each term of the sum, with mid-period populations turned into person-years."""
    parts = []
    for refs in zip(*rows, strict=True):
        part = bank.stack([ref.id for ref in refs])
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
