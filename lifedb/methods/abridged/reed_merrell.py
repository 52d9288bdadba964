"""The abridged table of Reed and Merrell (1939)."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from lifedb.methods.abridged import person_years
from lifedb.methods.abridged.groups import (
    close_below,
    closed_rates,
    grouped_ages,
    in_groups,
    tables_from_formula,
    with_person_years,
)
from lifedb.methods.parts import conversions
from lifedb.methods.parts.steps import through
from lifedb.methods.parts.top_ages import merge_top_ages
from lifedb.methods.parts.young_ages import with_young_ages
from lifedb.methods.spec import Options
from lifedb.values.ages import Floats, Grid, labels, widths
from lifedb.values.batches import Counts, Skipped
from lifedb.values.errors import WrongCall
from lifedb.values.flags import Flag
from lifedb.values.life_tables import RADIX, LifeTables, Result

_FORMULAS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "reed-merrell": conversions.reed_merrell_q,
    "linear": conversions.linear_q,
    "constant-rate": conversions.exponential_q,
}
# By a group's first age and width: its own formula, and the highest rate that the paper tabulates.
_FIRST_YEARS = {
    (0, 1): (conversions.reed_merrell_q0, 0.2),
    (1, 1): (conversions.reed_merrell_q1, 0.1),
    (1, 4): (conversions.reed_merrell_q1_4, 0.04),
}
_LOWEST_INFANT_RATE = 0.03  # no US table of 1901-1930 comes near it
_RUN_OUT = RADIX / 100  # RM 17 and 18 suppose that hardly anybody reaches the open group


def check(options: Options) -> None:
    if options["width"] not in (5, 10):
        raise WrongCall(f"--width takes 5 or 10, not {options['width']}.")


def reed_merrell(
    counts: Counts, *, q_formula: str = "reed-merrell", width: int = 5, as_published: bool = False
) -> Iterator[Result]:
    """Tables in groups of five or ten years. Single years are merged first."""
    formula = _FORMULAS[q_formula]
    from_age = 2 if as_published else 5
    ages = grouped_ages(counts.ages)

    def ended_where_valid(grouped: Counts) -> Iterator[Result]:
        invalid = formula(closed_rates(grouped), widths(grouped.ages)) >= 1
        return through(tabulated, close_below(grouped, invalid, from_age))

    def tabulated(part: Counts) -> Iterable[Result]:
        tables = tables_from_formula(part, formula(closed_rates(part), widths(part.ages)), from_age)
        tables = with_young_ages(tables, part.young)
        return _as_published(tables, part) if as_published else [tables]

    return through(ended_where_valid, merge_top_ages(in_groups(counts, _by_tens(ages) if width == 10 else ages)))


def _by_tens(ages: Grid) -> Grid:
    """The paper's groups 5-14, 15-24, ..., unless the data come as 10-19, 20-29, ..."""
    if not any(age % 10 == 5 for age in ages if age > 5):
        return ages
    return tuple(age for age in ages if age <= max(5, ages[0]) or age % 10 == 5)


def _as_published(tables: LifeTables, counts: Counts) -> Iterator[Result]:
    """Redo the first years and all person-years by the paper's own equations."""
    ages = tables.ages
    age_5_at = ages.index(5) if 5 in ages else 0
    if ages[:age_5_at] not in ((0, 1), (0, 1, 2)) or set(widths(ages[age_5_at:])) not in ({5}, {10}):
        needs = "groups 0, 1-4 (or 1 and 2-4) and then five or ten years"
        yield Skipped(tables.rows, f"the published equations need {needs}; drop --as-published")
        return
    mx = counts.mx if counts.young is None else np.hstack([counts.young.mx, counts.mx])
    formulas, limits = zip(*(_FIRST_YEARS[ages[i], ages[i + 1] - ages[i]] for i in (0, 1)), strict=True)
    beyond = ~(mx[:, :2] <= limits)

    def reason(row: int) -> str:
        group = int(beyond[row].argmax())
        needs = f"a death rate of at most {limits[group]} at age {labels(ages)[group]}"
        return f"the published equations need {needs}; drop --as-published"

    unfit = np.asarray(beyond.any(axis=1))
    yield from tables.skip(unfit, reason)
    qx = tables.qx.copy()
    for group, formula in enumerate(formulas):
        qx[:, group] = formula(mx[:, group])
    tables = replace(tables, qx=qx).flagged(Flag.OUTSIDE_METHOD_RANGE, mx[:, 0] < _LOWEST_INFANT_RATE)
    yield _with_published_years(tables.take(~unfit), age_5_at)


def _with_published_years(tables: LifeTables, age_5_at: int) -> LifeTables:
    """Person-years by RM 12 to 18. `age_5_at` is the position of age 5."""
    lx = tables.lx
    at = dict(zip(tables.ages, lx.T, strict=True))
    years = np.empty_like(lx)
    years[:, 0] = person_years.reed_merrell_years_0(at[0], at[1])
    if 2 in at:
        years[:, 1] = person_years.reed_merrell_years_1(at[1], at[2])
        years[:, 2] = person_years.reed_merrell_years_2_4(at[0], at[2], at[5])
    else:
        years[:, 1] = person_years.reed_merrell_years_1_4(at[0], at[1], at[5])
    if 10 in at:
        years[:, age_5_at] = person_years.reed_merrell_years_5_9(at[0], at[5], at[10])
        total = person_years.five_year_total(lx[:, age_5_at:])
    else:
        total = person_years.ten_year_total(lx[:, age_5_at:])
    years[:, -total.shape[1] :] = -np.diff(total, axis=1, append=0)

    runs_out = (lx[:, -1] <= _RUN_OUT) & (years[:, -1] > 0)
    years[~runs_out, -2] = np.nan
    ax = tables.ax.copy()
    ax[runs_out, -1] = years[runs_out, -1] / lx[runs_out, -1]
    return with_person_years(replace(tables, ax=ax).flagged(Flag.FORMULA_FALLBACK, ~runs_out), years[:, :-1])
