"""Counts that stand in for given rates, so that a method which fits deaths and people can take those rates.

They are the life table's own dx and Lx. A fit then weights each age by its share of all deaths.
"""

from collections.abc import Iterator

import numpy as np

from lifedb.methods.official.published import published
from lifedb.methods.parts.steps import through
from lifedb.methods.parts.validity import end_at_certain_death, keep_valid
from lifedb.values.ages import Floats, is_single_years
from lifedb.values.batches import Counts, Given, Skipped
from lifedb.values.flags import Flag
from lifedb.values.life_tables import RADIX, LifeTables

_SMOOTH_AGES = (30, 90)
_FEWEST_DIFFERENCES = 10
_DEATHS = (300, 1e6)  # the range of the stand-in population's deaths
_MEDIAN_SQUARE = 0.4549  # of a standard normal variable


def stand_in_counts(given: Given) -> list[Counts | Skipped]:
    with np.errstate(all="ignore"):
        results = through(keep_valid, through(end_at_certain_death, published(given)))
        return [result if isinstance(result, Skipped) else _as_counts(result) for result in results]


def _as_counts(tables: LifeTables) -> Counts:
    scale = np.fromiter(_apparent_deaths(tables), dtype=np.float64)[:, None] / RADIX
    counts = Counts(
        sex=tables.sex,
        rows=tables.rows,
        flags=tables.flags,
        details=tables.details,
        ages=tables.ages,
        deaths=scale * tables.dx,
        exposure=scale * tables.person_years,
        has_open_rate=tables.closure == "rate",
    )
    return counts.flagged(Flag.RATES_ONLY)


def _apparent_deaths(tables: LifeTables) -> Iterator[float]:
    """For each table, the number of deaths whose chance would make its adult rates as rough as they are.

    A smoother needs it to tell noise from shape. The variance of ln m is 1 / deaths, and second differences
    by single years hold little else. Age groups give no such measure, and get the radix.
    """
    ages = np.asarray(tables.ages[:-1])
    adult = np.flatnonzero((ages >= _SMOOTH_AGES[0]) & (ages <= _SMOOTH_AGES[1]))
    for mx, dx in zip(tables.mx[:, adult], tables.dx[:, adult], strict=True):
        variance = 1 / dx[:-2] + 4 / dx[1:-1] + 1 / dx[2:]
        squares: Floats = np.diff(np.log(mx), 2) ** 2 / variance
        squares = squares[np.isfinite(squares)]
        if len(squares) < _FEWEST_DIFFERENCES or not is_single_years(tuple(ages[adult])):
            yield RADIX
        else:
            yield float(np.clip(RADIX * _MEDIAN_SQUARE / np.median(squares), *_DEATHS))
