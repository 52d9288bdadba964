"""The life table of a population that registers only some of its deaths: m = D / (completeness P) from age 5."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lifedb.methods.ax import tables_from_rates
from lifedb.methods.incomplete.completeness import (
    FEWEST_POINTS,
    FITTED_AGES,
    Estimates,
    estimate_completeness,
    fitted_ages,
    in_five_year_groups,
)
from lifedb.methods.models.log_quadratic import model_children
from lifedb.methods.parts.top_ages import merge_top_ages
from lifedb.methods.parts.young_ages import with_young_ages
from lifedb.methods.spec import Options
from lifedb.values.ages import Floats, Mask, labels
from lifedb.values.batches import Counts, Skipped
from lifedb.values.censuses import FIRST_ADJUSTED_AGE, CensusCounts
from lifedb.values.errors import CannotCompute, WrongCall
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables, Result

_LOWEST_SOUND = 0.6
_DISAGREEMENT = 0.1  # of the estimate that is used
_SOUND_YEARS = (4, 15)  # between the censuses


def check(options: Options) -> None:
    if len(fitted_ages(options["ages"])) < FEWEST_POINTS:
        raise WrongCall("--ages must hold at least five of the ages 5, 10, 15, ..., as 40..60 does.")
    if options["completeness"] is not None and (options["fit"], tuple(options["ages"])) != ("ggb", FITTED_AGES):
        raise WrongCall("--fit and --ages say how to estimate completeness, so they do not go with --completeness.")


def adjusted(
    counts: Counts,
    *,
    fit: str = "ggb",
    ages: Sequence[int] = FITTED_AGES,
    completeness: float | None = None,
    q5: float | None = None,
) -> Iterator[Result]:
    """Tables without limits, which would leave out the error of the completeness."""
    if completeness is not None:
        yield from _corrected(counts, {"completeness": np.full(len(counts), completeness)}, q5)
        return
    if not isinstance(counts, CensusCounts):
        raise CannotCompute("there are neither two censuses nor a value for --completeness")
    grouped = in_five_year_groups(counts.between, ages)
    empty = (grouped.first == 0) | (grouped.second == 0)
    peopled = ~empty.any(axis=1)
    yield from counts.skip(~peopled, lambda i: f"a census has nobody aged {labels(grouped.ages)[empty[i].argmax()]}")
    counts = counts.take(peopled)

    estimates = estimate_completeness(counts.between, ages)
    found = estimates.by_fit[fit] > 0
    yield from counts.skip(
        ~found, "the deaths and censuses give no completeness; see `lifedb plot completeness`, and try other --ages"
    )
    years = counts.between.years
    counts = counts.flagged(Flag.ESTIMATES_DISAGREE, _disagree(estimates, fit), lambda i: _listed(estimates, i))
    counts = counts.flagged(
        Flag.OUTSIDE_METHOD_RANGE,
        (years < _SOUND_YEARS[0]) | (years > _SOUND_YEARS[1]),
        lambda i: f"The censuses are {years[i]:.3g} years apart, and the methods are meant for about 5 to 10.",
    )
    parameters = {name: values[found] for name, values in _parameters(estimates, fit).items()}
    yield from _corrected(counts.take(found), parameters, q5)


def _disagree(estimates: Estimates, fit: str) -> Mask:
    used = estimates.by_fit[fit]
    others = np.array([*estimates.by_fit.values(), estimates.younger])
    return np.asarray((np.abs(others - used) > _DISAGREEMENT * used).any(axis=0))


def _listed(estimates: Estimates, row: int) -> str:
    by_name = estimates.by_fit | {"ggb at ages 15-55": estimates.younger}
    listed = ", ".join(f"{values[row]:.0%} by {name}" for name, values in by_name.items() if np.isfinite(values[row]))
    return f"The estimates of completeness disagree: {listed}."


def _parameters(estimates: Estimates, fit: str) -> dict[str, Floats]:
    return {
        "completeness": estimates.by_fit[fit],
        **{name.replace("-", "_"): values for name, values in estimates.by_fit.items()},
        "ggb_15_55": estimates.younger,
        "census_ratio": estimates.balance.census_ratio,
    }


def _corrected(counts: Counts, parameters: dict[str, Floats], q5: float | None) -> Iterator[Result]:
    completeness = parameters["completeness"]
    adult_ages = tuple(age for age in counts.ages if age >= FIRST_ADJUSTED_AGE)
    if not adult_ages:
        raise CannotCompute(f"no age group starts at {FIRST_ADJUSTED_AGE} or above")
    if q5 is not None and adult_ages[0] != FIRST_ADJUSTED_AGE:
        raise CannotCompute(f"--q5 covers the ages below 5, but the counts go on only from {adult_ages[0]}")
    adults = counts.regrouped(adult_ages)
    adults = replace(adults, deaths=adults.deaths / np.minimum(completeness, 1)[:, None])
    adults = adults.flagged(Flag.LOW_COMPLETENESS, completeness < _LOWEST_SOUND)
    adults = adults.flagged(Flag.NOT_ADJUSTED, completeness > 1)
    for part in merge_top_ages(adults):
        if isinstance(part, Skipped):
            yield part
            continue
        kept = np.isin(adults.rows, part.rows)
        tables = tables_from_rates(part, part.ages, part.deaths / part.exposure)
        tables = tables.with_parameters(**{name: values[kept] for name, values in parameters.items()})
        yield _with_children(tables, part, q5)


def _with_children(tables: LifeTables, counts: Counts, q5: float | None) -> LifeTables:
    """Children's deaths are registered less fully than adults', so their counts are never used."""
    if q5 is not None:
        return with_young_ages(tables, model_children(tables, q5))
    if counts.young is not None:
        return with_young_ages(tables, counts.young)
    return tables.flagged(Flag.CHILDREN_LEFT_OUT)
