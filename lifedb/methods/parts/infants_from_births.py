"""Infant mortality from live births, as offices take it where the census misses infants."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifedb.methods.ax import andreev_kingkade_a0
from lifedb.methods.parts.chance import at_least, at_most
from lifedb.values.ages import Floats
from lifedb.values.batches import Counts, Skipped
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables

# Births of both sexes, or of two years, would give 2; those of one year in two, 0.5.
_BIRTHS_PER_INFANT = (0.6, 1.7)


def infant_q(deaths: Floats, births: Floats, earlier_births: Floats, separation: Floats) -> Floats:
    """q0 = D ((1 - f) / B(t) + f / B(t-1)), and D / B(t) where B(t-1) is missing or zero.

    The separation factor f is the share of the year's infant deaths that befell children born the year before.

    >>> infant_q(np.array(9.0), np.array(3123.0), np.array(3078.0), np.array(0.143107)).round(7)
    np.float64(0.0028879)
    """
    before = np.where(earlier_births > 0, earlier_births, births)
    return deaths * ((1 - separation) / births + separation / before)


def doubt_births(counts: Counts, births: Floats) -> Counts:
    """Flag births that are further from the population under 1 than missed infants or chance would explain."""
    infants = counts.exposure[:, 0]
    fewest, most = _BIRTHS_PER_INFANT
    is_off = (infants > 0) & ((at_most(births) < fewest * infants) | (at_least(births) > most * infants))

    def describe(row: int) -> str:
        return f"There are {births[row]:,.0f} live births, but {infants[row]:,.0f} person-years under age 1."

    return counts.flagged(Flag.BIRTHS_UNLIKE_INFANTS, is_off, describe)


def with_possible_births(counts: Counts) -> Iterator[Counts | Skipped]:
    """The rows in which births can give a q0."""
    if counts.births is None or counts.earlier_births is None:
        raise CannotCompute("no live births are given")
    if counts.ages[:2] != (0, 1):
        raise CannotCompute("births serve for age 0 alone, which is no group of its own in both deaths and population")
    has_none = ~(counts.births > 0)
    fewest = np.fmin(counts.births, np.where(counts.earlier_births > 0, counts.earlier_births, np.nan))
    too_few = (counts.deaths[:, 0] >= fewest) & ~has_none
    yield from counts.skip(has_none, "the live births are zero or missing; try --pool")
    yield from counts.skip(too_few, "there are no more live births than infant deaths; check the unit of the births")
    usable = ~has_none & ~too_few
    if usable.any():
        yield counts.take(usable).flagged(Flag.INFANTS_FROM_BIRTHS)


def with_infants_from_births(tables: LifeTables, counts: Counts, separation: float | None) -> LifeTables:
    """The tables with q0 from births, and with the separation factor as a0.

    Unless it is given, the factor is Andreev and Kingkade's a0 at m0 = D / B: with steady births the two are equal.
    """
    assert counts.births is not None
    assert counts.earlier_births is not None
    deaths = counts.deaths[:, 0]
    qx = tables.qx.copy()
    ax = tables.ax.copy()
    ax[:, 0] = andreev_kingkade_a0(deaths / counts.births, counts.sex) if separation is None else separation
    qx[:, 0] = infant_q(deaths, counts.births, counts.earlier_births, ax[:, 0])
    return replace(tables, qx=qx, ax=ax).flagged(Flag.NO_EARLIER_BIRTHS, ~(counts.earlier_births > 0))
