"""The abridged table of Greville (1943), with each of his formulas for q and for L."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from lifedb.methods.abridged.groups import (
    close_below,
    closed_rates,
    grouped_ages,
    in_groups,
    tables_from_formula,
    with_person_years,
)
from lifedb.methods.abridged.person_years import cubic_years, parabola_years
from lifedb.methods.parts import conversions
from lifedb.methods.parts.interpolation import expanded
from lifedb.methods.parts.steps import through
from lifedb.methods.parts.top_ages import merge_top_ages
from lifedb.methods.parts.young_ages import with_young_ages
from lifedb.methods.spec import Options
from lifedb.values.ages import Floats, Mask, widths
from lifedb.values.batches import Counts
from lifedb.values.errors import WrongCall
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables, Result

_FORMULAS: dict[str, Callable[[Floats, Floats, Floats], Floats]] = {
    "greville": conversions.greville_q,
    "greville-exponential": conversions.greville_exponential_q,
    "reed-merrell": lambda m, n, _slope: conversions.reed_merrell_q(m, n),
    "linear": lambda m, n, _slope: conversions.linear_q(m, n),
    "constant-rate": lambda m, n, _slope: conversions.exponential_q(m, n),
}
_SLOPES = {"three-point": conversions.three_point_slope, "five-point": conversions.five_point_slope}
_ESTIMATE = "estimate"
_HIGHEST_K = 0.2  # rates that double in three and a half years
_K_AGES = (70, 89)
_FIRST_FORMULA_AGE = 2


def check(options: Options) -> None:
    k = options["k"]
    try:
        understood = k == _ESTIMATE or 0 <= float(k) <= _HIGHEST_K
    except (TypeError, ValueError):
        understood = False
    if not understood:
        raise WrongCall(f"--k takes a number from 0 up to {_HIGHEST_K}, or the word {_ESTIMATE}, not {k!r}.")
    if options["ages"] and k != _ESTIMATE:
        raise WrongCall(f"--ages goes with --k {_ESTIMATE}.")
    if not _uses_slope(options["q_formula"]) and (k == _ESTIMATE or options["slope"] in _SLOPES):
        raise WrongCall("--k and --slope go with --q-formula greville or greville-exponential.")


def _uses_slope(q_formula: str) -> bool:
    return q_formula.startswith("greville")


def greville(
    counts: Counts,
    *,
    k: float | str = conversions.GREVILLE_K,
    ages: Sequence[int] | None = None,
    q_formula: str = "greville",
    slope: str = "gompertz",
    person_years: str = "rate",
    expand: str | None = None,
) -> Iterator[Result]:
    """Tables on any groups up to ten years wide. Single years are merged first."""
    first, last = ages or _K_AGES

    def with_k(grouped: Counts) -> Iterator[Result]:
        ks = _estimated_k(grouped, first, last) if k == _ESTIMATE else np.full(len(grouped), float(k))
        known = (ks >= 0) & (ks <= _HIGHEST_K)
        yield from grouped.skip(~known, f"the rates at ages {first}-{last} give no usable k; set it with --k")
        usable = grouped.take(known)
        parts = close_below(usable, _invalid(usable, q_formula, ks[known]), _FIRST_FORMULA_AGE)
        yield from through(lambda part: [tabulated(part, ks[np.isin(grouped.rows, part.rows)])], parts)

    def tabulated(part: Counts, ks: Floats) -> LifeTables:
        tables = with_young_ages(_tables(part, q_formula, slope, ks), part.young)
        if person_years != "rate":
            tables = with_person_years(tables, _polynomial_years(tables, cubic=person_years == "cubic"))
        return tables if expand is None else expanded(tables, expand)

    return through(with_k, merge_top_ages(in_groups(counts, grouped_ages(counts.ages))))


def _estimated_k(counts: Counts, first: int, last: int) -> Floats:
    starts = np.asarray(counts.ages[:-1])
    used = (starts >= first) & (starts <= last)
    if used.sum() < 2:
        return np.full(len(counts), np.nan)
    mx = closed_rates(counts)[:, used]
    return conversions.estimate_k(np.where(mx > 0, mx, np.nan), (starts + widths(counts.ages) / 2)[used])


def _invalid(counts: Counts, q_formula: str, k: Floats) -> Mask:
    """The closed groups whose rate is too high for the formula."""
    mx = closed_rates(counts)
    n = widths(counts.ages)
    past_peak = (mx > conversions.greville_peak(n)) & (q_formula == "greville")
    return np.asarray(past_peak | (_FORMULAS[q_formula](mx, n, k[:, None] * mx) >= 1))


def _tables(counts: Counts, q_formula: str, slope: str, k: Floats) -> LifeTables:
    mx = closed_rates(counts)
    n = widths(counts.ages)
    formula = _FORMULAS[q_formula]
    qx = formula(mx, n, k[:, None] * mx)
    if slope in _SLOPES:
        measured = formula(mx, n, _SLOPES[slope](mx, n))
        possible = (measured >= 0) & (measured < 1)
        qx = np.where(possible, measured, qx)
        failed = ~possible & ~np.isnan(measured)
        counts = counts.flagged(Flag.FORMULA_FALLBACK, np.asarray(failed.any(axis=1)))
    tables = tables_from_formula(counts, qx, _FIRST_FORMULA_AGE)
    return tables.with_parameters(k=k) if _uses_slope(q_formula) else tables


def _polynomial_years(tables: LifeTables, *, cubic: bool) -> Floats:
    """L of the closed groups from the survivors around them. NaN below 5, where no polynomial follows l."""
    lx = tables.lx
    n = widths(tables.ages)
    years = np.full((len(tables), len(n)), np.nan)
    years[:, 1:] = parabola_years(lx[:, :-2], lx[:, 1:-1], lx[:, 2:], n[:-1], n[1:])
    if cubic:
        years[:, 1:-1] = cubic_years(lx[:, :-3], lx[:, 1:-2], lx[:, 2:-1], lx[:, 3:], n[:-2], n[1:-1], n[2:])
    years[:, np.asarray(tables.ages[:-1]) < 5] = np.nan
    return years
