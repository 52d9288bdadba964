"""CELADE's survival curve with six parameters: b0 to b4, and the exponent m. Survivors are per 100000.

Numbers in brackets are the paper's equations.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from lifedb.methods.ax import rule_ax_from_qx
from lifedb.methods.closing import united_nations_e85
from lifedb.methods.models.six_conditions_falling import fit_falling
from lifedb.methods.parts.alternatives import first_good_fit
from lifedb.methods.parts.conversions import Numbers
from lifedb.methods.parts.fitted_models import as_parameters, judged, without_closure_flags
from lifedb.methods.parts.steps import row_by_row
from lifedb.methods.spec import Options, switch
from lifedb.values.ages import Floats, positions
from lifedb.values.batches import Batch
from lifedb.values.errors import CannotCompute, WrongCall
from lifedb.values.flags import Flag
from lifedb.values.life_tables import RADIX, LifeTables, Result

Ages = Sequence[float]

LIMIT_AGE = 105
FIT_AGES = tuple(range(5, 86, 10))
PIVOT_AGES = (1, 5, 25, 45, 85)
TABLE_AGES = (0, 1, *range(5, 86, 5))
CONDITIONS = (*(f"l{age}" for age in PIVOT_AGES), "e0")

_TABLE_AX = np.array([0.25, 1.9, *[2.5] * 16])  # the separation factors that (7) implies
_FIT_EXPONENTS = (0.05, 1.0)
_CONSTRUCTION_EXPONENTS = (0.0, 0.6)
_FEWEST_FIT_AGES = 7


def weight(ages: Ages, m: float) -> Floats:
    """(5): lambda(x) = sqrt(log10(105 - x)) / x^m, for 0 < x < 104."""
    x = np.asarray(ages, dtype=np.float64)
    return np.asarray(np.sqrt(np.log10(LIMIT_AGE - x)) / x**m)


def transformed(ages: Ages, lx: Floats, m: float) -> Floats:
    """(4): z(x) = -10 lambda(x) log10(l(x) / 100000)."""
    return np.asarray(-10 * weight(ages, m) * np.log10(lx / RADIX))


def polynomials(ages: Ages) -> Floats:
    """(3): a row (1, f1, f2, f3, f4) for each age. They are orthogonal over 5, 15, ..., 85."""
    v = (np.asarray(ages, dtype=np.float64) - 45) / 10
    return np.column_stack([v**0, v, 3 * v**2 - 20, (5 * v**3 - 59 * v) / 6, (7 * v**4 - 115 * v**2 + 216) / 12])


def survivors(ages: Ages, b: Floats, m: float) -> Floats:
    """(1) and (2): l(x) = 100000 * 10^(-z / (10 lambda)), with z = b0 + b1 f1 + ... + b4 f4.

    l is 100000 at birth and 0 from age 104.
    """
    x = np.asarray(ages, dtype=np.float64)
    inside = (x > 0) & (x < LIMIT_AGE - 1)
    lx = np.where(x <= 0, RADIX, 0.0)
    living = x[inside].tolist()
    with np.errstate(over="ignore"):  # only on a curve that rises, which `require_falling` refuses
        lx[inside] = RADIX * 10 ** (-(polynomials(living) @ b) / (10 * weight(living, m)))
    return lx


def coefficient_matrix(ages: Ages) -> Floats:
    """The matrix that turns z at these ages into b, by least squares.

    At 5, 15, ..., 85 it is (6). At the five pivots the curve passes through every point, and it is (9).
    """
    return np.asarray(np.linalg.pinv(polynomials(ages)), dtype=np.float64)


def coefficients(ages: Ages, lx: Floats, m: float) -> Floats:
    """b0 to b4 for a trial exponent."""
    return coefficient_matrix(ages) @ transformed(ages, lx, m)


def life_expectancy(lx: Floats) -> float:
    """(7) and (8): e0 from l at 0, 1, 5, 10, ..., 85."""
    total = 0.25 * lx[0] + 2.65 * lx[1] + 4.6 * lx[2] + 5 * lx[3:-1].sum()
    return float((total + lx[-1] * (2.5 + united_nations_e85(lx[-1]))) / RADIX)


def blend(first: Numbers, second: Numbers, share_of_first: float) -> Floats:
    """The paper's stand-in for the exact exponent: a linear mix of the columns of two trials."""
    return np.asarray(share_of_first * first + (1 - share_of_first) * second)


def fit(ages: Ages, lx: Floats, l1: float) -> tuple[Floats, float]:
    """b and m of the least-squares curve that passes through l1, which is not one of the fitted points."""
    return _solve(ages, lx, lambda b, m: survivors([1], b, m)[0] - l1, _FIT_EXPONENTS, f"l1 = {l1:.0f}")


def construct(pivots: Floats, e0: float) -> tuple[Floats, float]:
    """b and m of the curve through l1, l5, l25, l45 and l85 that has this life expectancy."""

    def miss(b: Floats, m: float) -> float:
        return life_expectancy(survivors(TABLE_AGES, b, m)) - e0

    return _solve(PIVOT_AGES, pivots, miss, _CONSTRUCTION_EXPONENTS, f"e0 = {e0:g}")


def _solve(
    ages: Ages, lx: Floats, miss: Callable[[Floats, float], float], bracket: tuple[float, float], target: str
) -> tuple[Floats, float]:
    from scipy.optimize import brentq

    matrix = coefficient_matrix(ages)

    def miss_at(m: float) -> float:
        return miss(matrix @ transformed(ages, lx, m), m)

    low, high = bracket
    if not -np.inf < miss_at(low) * miss_at(high) <= 0:
        raise CannotCompute(f"no exponent from {low:g} to {high:g} gives {target} with these survivors")
    m = float(brentq(miss_at, low, high, xtol=1e-13))
    b = matrix @ transformed(ages, lx, m)
    require_falling(b, m)
    return b, m


def require_falling(b: Floats, m: float) -> None:
    """Refuse a curve that rises between any two whole ages. Nothing in the model prevents it."""
    lx = survivors(range(LIMIT_AGE - 1), b, m)
    rises = lx[1:] > lx[:-1]
    if rises.any():
        raise CannotCompute(f"survivors on the curve rise after age {rises.argmax()}; the model suits high mortality")


def check(options: Options) -> None:
    missing = [switch(name) for name in CONDITIONS if options[name] is None]
    if len(missing) == len(CONDITIONS):
        return
    if missing:
        raise WrongCall(f"A construction needs all six conditions. Add {', '.join(missing)}.")
    if not (np.diff([RADIX, *(options[name] for name in CONDITIONS[:-1]), 1]) < 0).all():
        raise WrongCall("--l1, --l5, --l25, --l45 and --l85 must fall in that order, from below 100000 to above 1.")


def six_conditions(source: Batch, *, fit: str = "auto", **conditions: float | None) -> Iterator[Result]:
    """The table that meets the `CONDITIONS` if they are given, else the curve fitted to the source table.

    With `fit` `auto`, a fit that always falls stands in where the paper's fails or fits poorly.
    """
    if isinstance(source, LifeTables) and conditions.get("e0") is None:
        yield from row_by_row(source, lambda single: judged(_fitted(single, fit), single))
        return
    *pivots, e0 = np.array([conditions[name] for name in CONDITIONS], dtype=np.float64)
    b, m = construct(np.array(pivots), e0)
    yield from row_by_row(source, lambda single: [_table(single, b, m)])


def _fitted(source: LifeTables, how: str) -> LifeTables:
    ages = [age for age in FIT_AGES if age in source.ages]
    if source.ages[:2] != (0, 1) or 5 not in ages or len(ages) < _FEWEST_FIT_AGES:
        raise CannotCompute("the fit needs survivors from birth at ages 1 and 5, and at six of 15, 25, ..., 85")
    batch = without_closure_flags(source).flagged(Flag.GRIDS_DIFFER, len(ages) < len(FIT_AGES))

    def as_in_the_paper() -> LifeTables:
        return _table(batch, *fit(ages, source.lx[0, positions(source.ages, ages)], source.lx[0, 1]))

    def always_falling() -> LifeTables:
        b, m = fit_falling(_hazard_matrix, dict(zip(source.ages, source.lx[0] / RADIX, strict=True)))
        return _table_closed_by_curve(batch, b, m).flagged(Flag.FORMULA_FALLBACK)

    if how == "paper":
        return as_in_the_paper()
    return first_good_fit([as_in_the_paper, always_falling], lambda table: table, source)


def _hazard_matrix(m: float) -> Floats:
    """The matrix that turns b into -ln l at the ages 0 to 103."""
    ages = range(1, LIMIT_AGE - 1)
    return np.vstack([np.zeros(5), polynomials(ages) * np.log(10) / (10 * weight(ages, m))[:, None]])


def _table_closed_by_curve(single: Batch, b: Floats, m: float) -> LifeTables:
    """The paper's closure and half widths suit only high mortality, so here the curve gives the person-years."""
    qx = -np.expm1(-np.diff(_hazard_matrix(m) @ b))
    ages = tuple(range(LIMIT_AGE - 1))
    yearly = LifeTables.from_qx(single, ages, qx, rule_ax_from_qx(ages, qx[None], single.sex), np.array([0.5]))
    return _with_constants(yearly.regrouped(TABLE_AGES), b, m).with_parameters(falling_fit=np.ones(1))


def _table(single: Batch, b: Floats, m: float) -> LifeTables:
    lx = survivors(TABLE_AGES, b, m)
    if lx[-1] <= 1:
        raise CannotCompute("fewer than 1 in 100000 reach age 85, where the model closes its table")
    table = LifeTables.from_qx(single, TABLE_AGES, 1 - lx[1:] / lx[:-1], _TABLE_AX, united_nations_e85(lx[-1:]))
    return _with_constants(table, b, m)


def _with_constants(table: LifeTables, b: Floats, m: float) -> LifeTables:
    return table.with_parameters(**as_parameters({"m": m} | {f"b{j}": value for j, value in enumerate(b)}))
