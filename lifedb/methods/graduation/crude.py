"""Salvia's crude table, and the measures by which he compares tables."""

from collections.abc import Iterator

import numpy as np

from lifedb.methods.abridged.groups import close_below, closed_rates
from lifedb.methods.parts.conversions import linear_q
from lifedb.methods.parts.steps import through
from lifedb.methods.parts.top_ages import merge_top_ages
from lifedb.methods.parts.young_ages import with_young_ages
from lifedb.values.ages import Floats, Grid, is_single_years, sum_from
from lifedb.values.batches import Counts
from lifedb.values.errors import CannotCompute
from lifedb.values.life_tables import LifeTables, Result


def crude(counts: Counts) -> Iterator[Result]:
    """q = 2m / (2 + m) at every age, infancy included. The table closes where m reaches 2."""
    if not is_single_years(counts.ages):
        raise CannotCompute("the crude table needs single years of age; for groups use direct")

    def closed_in_time(pooled: Counts) -> Iterator[Result]:
        return through(_tables, close_below(pooled, closed_rates(pooled) >= 2))

    yield from through(closed_in_time, merge_top_ages(counts))


def _tables(counts: Counts) -> Iterator[Result]:
    qx = linear_q(closed_rates(counts), 1)
    tables = LifeTables.from_qx(counts, counts.ages, qx, np.full_like(qx, 0.5), 1 / counts.mx[:, -1])
    yield with_young_ages(tables, counts.young)


def qx_from_deaths(dx: Floats) -> Floats:
    """q = d(x) / (d(x) + d(x+1) + ...), for life-table deaths on any scale. It is 1 once nobody is left."""
    lx = sum_from(dx)
    return np.divide(dx, lx, out=np.ones_like(dx), where=lx > 0)


def life_expectancies(lx: Floats) -> Floats:
    """e(x) = (l(x) + l(x+1) + ...) / l(x) - 0.5, from survivors at every age until they run out."""
    return sum_from(lx) / lx - 0.5


def ten_year_qx(lx: Floats) -> Floats:
    """1 - l(x+10) / l(x), from survivors at every age."""
    return 1 - lx[..., 10:] / lx[..., :-10]


def median_age(ages: Grid, lx: Floats) -> float:
    """The age at which half the radix is left, linear between ages. NaN if more reach the last age."""
    return float(np.interp(-lx[0] / 2, -lx, ages, right=np.nan))
