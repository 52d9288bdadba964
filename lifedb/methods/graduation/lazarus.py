"""Graduation by the law of Lazarus, drawn through six points of the crude table."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from lifedb.methods.graduation.from_curve import YEARS, Curve, Observed, curve_table, graduate
from lifedb.methods.graduation.makeham_laws import Lazarus, lazarus_through, lazarus_through_any, yearly_hazard
from lifedb.methods.parts.alternatives import first_good_fit
from lifedb.methods.spec import Options
from lifedb.values.batches import Counts
from lifedb.values.errors import CannotCompute, WrongCall
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables, Result

SALVIAS_AGES = (0, 60)
# Salvia remarks that uneven ages would serve childhood better. These were chosen on real populations.
UNEVEN_AGES = (
    (0, 1, 5, 30, 60, 85),
    (0, 1, 5, 40, 60, 80),
    (0, 1, 3, 20, 60, 85),
    (0, 1, 5, 15, 60, 85),
    (0, 1, 2, 10, 55, 80),
    (0, 1, 5, 25, 50, 65),
)
# Where infants die as often as in his day, his curve is kept while it is this close, though it misses q0.
_HIGH_INFANT_MORTALITY = 0.05
_MOST_YEARS_OFF = 1.0


def check(options: Options) -> None:
    ages = options["ages"]
    if len(ages) == 2 and (ages[1] - ages[0]) % 5:
        raise WrongCall("--ages must span a multiple of five years, such as 0..60, to hold six evenly spaced ages.")


def lazarus(counts: Counts, *, ages: Sequence[int] = SALVIAS_AGES, fit: str = "auto") -> Iterator[Result]:
    """The law from the first of six ages on, and the crude table below it.

    `ages` are the six, or the first and last of six evenly spaced ones. With `fit` `auto`, uneven ages stand in
    where Salvia's give no curve or a poor one.
    """
    if len(ages) == 6:
        return graduate(counts, lambda seen: _through_uneven(seen, ages))
    if fit == "paper" or tuple(ages) != SALVIAS_AGES:
        return graduate(counts, lambda seen: _through_even(seen, *ages))
    return graduate(counts, _through_any_that_fit)


def _through_any_that_fit(seen: Observed) -> Curve:
    def stand_in(ages: Sequence[int]) -> Curve:
        return replace(_through_uneven(seen, ages), flags=Flag.FORMULA_FALLBACK)

    def table_of(curve: Curve) -> LifeTables:
        return curve_table(seen, curve)

    salvias = partial(_through_even, seen, *SALVIAS_AGES)
    if seen.table.qx[0, 0] > _HIGH_INFANT_MORTALITY:
        with suppress(CannotCompute):
            if abs(table_of(salvias()).ex[0, 0] - seen.table.ex[0, 0]) <= _MOST_YEARS_OFF:
                return salvias()
    return first_good_fit([salvias, *(partial(stand_in, ages) for ages in UNEVEN_AGES)], table_of, seen.table)


def _through_even(seen: Observed, first: int, last: int) -> Curve:
    step = (last - first) // 5
    return _curve(seen, lazarus_through(seen.log_survivors(range(first, last + 1, step)), first, step), first)


def _through_uneven(seen: Observed, ages: Sequence[int]) -> Curve:
    curve = _curve(seen, lazarus_through_any(seen.log_survivors(ages), ages), ages[0])
    used = {f"age_{number}": float(age) for number, age in enumerate(ages, start=1)}
    return replace(curve, parameters=curve.parameters | used)


def _curve(seen: Observed, law: Lazarus, start: int) -> Curve:
    if not (law.c1 > 1 and law.G1 < 0):
        raise CannotCompute("on the curve through the six points, mortality does not rise at old ages")
    qx = -np.expm1(-yearly_hazard(law, YEARS))
    qx[seen.first_age : start] = seen.yearly.qx[0, : start - seen.first_age]
    # K only sets the radix, so that five constants shape the rates.
    return Curve(qx, law._asdict(), 5 + sum(age < start for age in seen.counts.ages))
