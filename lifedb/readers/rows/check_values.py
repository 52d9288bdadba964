"""Values that are impossible, and rates that disagree with the counts beside them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from lifedb.readers.columns import Labels, group
from lifedb.readers.labels.age_labels import Span
from lifedb.readers.labels.key_labels import When
from lifedb.readers.labels.words import COUNTS
from lifedb.readers.layout.records import Records
from lifedb.readers.rows.totals import cell_name
from lifedb.values.ages import Floats, Grid, Mask
from lifedb.values.errors import BadInput
from lifedb.values.limits import MAX_COUNT

_MAX_RATE_WARNINGS = 100
_LOWEST_RATE_FROM_80 = 0.05  # below that of the longest-lived countries
_FEWEST_TO_JUDGE_A_COHORT = 200


def check_values(records: Records) -> Records:
    """Refuse what is negative, infinite or too large. The fraction `h` becomes ax."""
    refusals = []
    for measure, values in records.values.items():
        highest = 1 if measure in ("qx", "h") else MAX_COUNT
        lowest = -MAX_COUNT if measure == "logit" else 0
        if np.fmin.reduce(values, initial=0) >= lowest and np.fmax.reduce(values, initial=0) <= highest:
            continue
        remedy = f"Correct it. {_advice_on_unit(measure, values)}" if measure == "qx" else "Correct it."
        for bad, problem, advice in (
            (
                values < lowest,
                f"{measure} cannot be negative",
                "Correct it, or leave it empty if it is missing.",
            ),
            (values > highest, f"{measure} cannot be above {highest:g}", remedy),
        ):
            try:
                records.refuse(bad, measure, problem, advice)
            except BadInput as refusal:
                refusals.append(refusal)
    if len(refusals) == 1:
        raise refusals[0]
    if refusals:
        raise BadInput(sorted((f for r in refusals for f in r.faults), key=lambda fault: fault.line or 0))
    values_by_name = dict(records.values)
    if "h" in values_by_name:
        values_by_name.setdefault("ax", 1 - values_by_name.pop("h"))
    return replace(records, values=values_by_name)


def _advice_on_unit(measure: str, values: Floats) -> str:
    highest = np.fmax.reduce(values, initial=0)
    unit = next((unit for unit in (1000, 100_000) if highest <= 1.5 * unit), 1_000_000)
    return f"If it is per {unit}, or per some other number, say so with --kind '{measure} per {unit}'."


def warn_of_missing(records: Records) -> None:
    for measure, values in records.values.items():
        if measure in COUNTS and not records.convention.exact_ages and np.isnan(values.sum()):
            missing = np.isnan(values) & records.labels["age"].where(lambda age: isinstance(age, Span))
            if missing.any():
                row = int(missing.argmax())
                count = int(missing.sum())
                records.context.warn(
                    f"Line {records.line(row)} ({cell_name(records, row)}) has no {measure}"
                    f"{f', nor have {count - 1:,} more cells' if count > 1 else ''}. Missing is never taken as zero; "
                    "if a mark such as - means none, name it with --zero."
                )


def warn_of_half_cohorts(records: Records, ages: Grid, people: Floats) -> None:
    """A mean population by year of birth has at age 0 only the half of a cohort that is born by mid-year."""
    if ages[:2] != (0, 1) or len(ages) < 3:
        return
    next_cohort = people[:, 1] / (ages[2] - 1)
    large = next_cohort >= _FEWEST_TO_JUDGE_A_COHORT
    shares = people[large, 0] / next_cohort[large]
    if np.count_nonzero(np.abs(shares - 0.5) < 0.1) > len(shares) / 2 >= len(people) / 4:
        records.context.warn(
            "Age 0 holds about half as many people as a year of the next age. That is so where ages go by year of "
            "birth, and it would double infant mortality. Load a population by age at the last birthday.",
        )


def warn_of_summed_years(records: Records) -> None:
    """Pooled files often add up each year's population, which must not be multiplied by the years again."""
    periods = records.labels["period"]
    years = _lengths(periods)
    if not (years > 1).any() or "exposure" in records.values or not {"deaths", "population"} <= set(records.values):
        return
    old = records.labels["age"].where(lambda age: isinstance(age, Span) and age.start >= 80)
    rows = np.flatnonzero(old & (years > 1)[periods.codes])
    rows = rows[~np.isnan(records.values["deaths"][rows] + records.values["population"][rows])]
    deaths = records.values["deaths"][rows].sum()
    people = records.values["population"][rows]
    exposure = people @ years[periods.codes[rows]]
    if deaths >= 100 and people.sum() < deaths / _LOWEST_RATE_FROM_80 < exposure:
        records.context.warn(
            f"From age 80 on, only {deaths / exposure:.1%} die in a year. The population was taken as that of "
            "mid-period; if it is the sum over the period's years, load the file with --kind exposure."
        )


def _lengths(periods: Labels[Any]) -> Floats:
    """The years in each distinct period."""
    return np.array([when.period.years if isinstance(when, When) else np.nan for when in periods.items])


def counts_and_given(records: Records) -> Iterator[Records]:
    """The counts, and the life-table columns, as separate records."""
    counts = {m: v for m, v in records.values.items() if m in COUNTS}
    given = {m: v for m, v in records.values.items() if m not in COUNTS and not np.isnan(v).all()}
    has_table = bool({"mx", "qx", "lx"}.intersection(given))
    if not counts:
        yield _usable_table(records)
    elif not has_table:
        yield replace(records, values=counts)
    elif "deaths" in counts and len(counts) > 1:
        young = _only_given(records, counts, given)
        _check_own_rates(records)
        yield replace(records, values=counts).keep(~young)
        yield _usable_table(replace(records, values=given).keep(young))
    else:
        if "deaths" in counts and {"qx", "lx"}.intersection(given):
            records.context.warn("Deaths without a population were taken for the life table's dx, and not stored.")
        else:
            yield replace(records, values=counts)
        yield _usable_table(replace(records, values=given))


def _usable_table(records: Records) -> Records:
    if not {"mx", "qx", "lx"}.intersection(records.values):
        held = "life expectancy" if "ex" in records.values else " and ".join(records.values)
        problem = f"it holds {held} alone, from which no life table can be made"
        raise records.context.unusable(problem, "Load deaths and populations, or mx, qx or lx by age.")
    if "mx" in records.values and records.convention.given_kind == "given":
        below_80 = records.labels["age"].where(lambda age: isinstance(age, Span) and age.start < 80)
        rates = records.values["mx"][below_80]
        if np.count_nonzero(rates > 1.5) > np.count_nonzero(rates > 0) / 5:
            problem = "this is far too high for deaths per person-year"
            records.refuse(
                below_80 & (records.values["mx"] > 1.5), "mx", problem, _advice_on_unit("mx", records.values["mx"])
            )
    return records


def _only_given(records: Records, counts: dict[str, Floats], given: dict[str, Floats]) -> Mask:
    """The rows below a population's first counts, in the populations that give rates there instead."""
    counted = ~np.logical_and.reduce([np.isnan(v) for v in counts.values()])
    rated = ~np.logical_and.reduce([np.isnan(v) for v in given.values()])
    if not (rated & ~counted).any():
        return np.zeros(len(records), bool)
    populations, first = group([records.labels[role] for role in ("place", "sex", "period")], len(records))
    ages = records.labels["age"]
    start = np.array([age.start if isinstance(age, Span) else np.inf for age in ages.items])[ages.codes]
    first_counted = np.full(len(first), np.inf)
    np.minimum.at(first_counted, populations[counted], start[counted])
    young = start < first_counted[populations]
    return np.asarray(young & np.isin(populations, populations[young & rated]))


def _check_own_rates(records: Records) -> None:
    records.context.note("the file's own rates are checked against its counts, and not stored")
    if "mx" not in records.values:
        return
    periods = records.labels["period"]
    values = records.values
    years = _lengths(periods)
    exposure = values.get("population", np.nan) * years[periods.codes]
    exposure = np.where(np.isnan(values.get("exposure", exposure)), exposure, values.get("exposure", exposure))
    with np.errstate(all="ignore"):
        expected = values["deaths"] / exposure
        printed = values["mx"]
        ratios = (printed / expected)[(expected > 0) & (printed > 0) & np.isfinite(expected)]
        typical = float(np.median(ratios)) if len(ratios) else 1
        unit = next((unit for unit in (1e2, 1e3, 1e4, 1e5) if 0.5 < typical / unit < 2), 1)
        known = printed[~np.isnan(printed)]
        digits = next((d for d in range(13) if np.allclose(np.round(known, d), known, 1e-13, 0)), 13)
        wrong = np.abs(printed - unit * expected) > 10.0**-digits + 1e-4 * printed
    for row in np.flatnonzero(wrong & np.isfinite(expected))[: _MAX_RATE_WARNINGS + 1].tolist():
        records.context.warn(
            f"Line {records.line(row)} ({cell_name(records, row)}) gives the rate {printed[row]:.7g}, but its "
            f"counts give {unit * expected[row]:.{min(digits, 9)}f}. The counts were stored.",
            topic="rates",
            limit=_MAX_RATE_WARNINGS,
        )
