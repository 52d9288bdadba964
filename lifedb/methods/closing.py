"""Closures: other ways than a method's own to find life expectancy in the open group."""

from collections.abc import Iterator

import numpy as np

from lifedb.methods.parts.old_ages import close_calibrated, close_kannisto, with_open_ex
from lifedb.values.ages import Floats
from lifedb.values.batches import Counts
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables, Result

EARLY_OPEN_AGE = 80


def coale_demeny_e80(l80: Floats) -> Floats:
    """Coale and Demeny (1966): L(80+) = l(80) (3.725 + 0.0000625 l(80)), on radix 100000."""
    return 3.725 + 0.0000625 * l80


def united_nations_e85(l85: Floats) -> Floats:
    """United Nations (1956): L(85+) = l(85) log10 l(85), on radix 100000."""
    return np.log10(l85)


def close(tables: LifeTables, rule: str, counts: Counts | None, extend_to: int | None) -> Iterator[Result]:
    """Close the tables by `rule`. `counts` are those behind the same rows, if the method had any."""
    # The calibrated rule corrects an observed rate. On a modelled one it would correct what is not wrong.
    if tables.closure == "given" or (rule == "calibrated" and counts is None and tables.closure != "rate"):
        yield tables.flagged(Flag.CLOSE_NOT_APPLIED)
    elif rule == "coale-demeny":
        yield _close_from_survivors(tables, 80, rule)
    elif rule == "un":
        yield _close_from_survivors(tables, 85, rule)
    elif rule == "calibrated":
        yield from close_calibrated(tables, counts)
    else:
        yield from close_kannisto(tables, counts, extend_to)


def _close_from_survivors(tables: LifeTables, age: int, rule: str) -> LifeTables:
    """Both formulas hold at one age only, and for survivors counted from birth."""
    if age not in tables.ages or tables.ages[0] != 0:
        return tables.flagged(Flag.CLOSE_NOT_APPLIED)
    cut = tables.regrouped(tables.ages[: tables.ages.index(age) + 1])
    open_ex = (coale_demeny_e80 if rule == "coale-demeny" else united_nations_e85)(cut.lx[:, -1])
    return with_open_ex(cut, open_ex, open_ex > 0)
