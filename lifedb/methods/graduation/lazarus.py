"""Graduation by the law of Lazarus, drawn through six points of the crude table."""

from collections.abc import Iterator, Sequence

import numpy as np

from lifedb.methods.graduation.from_curve import YEARS, Curve, Observed, graduate
from lifedb.methods.graduation.makeham_laws import lazarus_through, yearly_hazard
from lifedb.methods.spec import Options
from lifedb.values.batches import Counts
from lifedb.values.errors import CannotCompute, WrongCall
from lifedb.values.life_tables import Result


def check(options: Options) -> None:
    first, last = options["ages"]
    if (last - first) % 5:
        raise WrongCall("--ages must span a multiple of five years, such as 0..60, to hold six evenly spaced ages.")


def lazarus(counts: Counts, *, ages: Sequence[int] = (0, 60)) -> Iterator[Result]:
    """The law from the first of the six ages on, and the crude table below it."""
    start, last = ages
    step = (last - start) // 5

    def curve(seen: Observed) -> Curve:
        law = lazarus_through(seen.log_survivors(range(start, last + 1, step)), start, step)
        if not (law.c1 > 1 and law.G1 < 0):
            raise CannotCompute("on the curve through the six points, mortality does not rise at old ages")
        qx = -np.expm1(-yearly_hazard(law, YEARS))
        qx[seen.first_age : start] = seen.yearly.qx[0, : start - seen.first_age]
        # K only sets the radix, so that five constants shape the rates.
        return Curve(qx, law._asdict(), 5 + sum(age < start for age in seen.counts.ages))

    return graduate(counts, curve)
