"""The period life table of the Human Mortality Database, by version 6 of its Methods Protocol."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lifedb.methods.ax import andreev_kingkade_a0, constant_hazard_ax
from lifedb.methods.intervals import chiang_standard_errors, supports_intervals
from lifedb.methods.parts.kannisto import fit_kannisto, kannisto_rates
from lifedb.values.ages import Floats, Ints, is_single_years, sum_from
from lifedb.values.batches import Counts
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables, Result

AGES = tuple(range(111))
FIRST_FITTED = 80
LAST_OBSERVED = 95
LOWEST_OPEN_AGE = 90
_FEW_DEATHS = 100
_SINCE_80 = np.arange(0.5, len(AGES) - FIRST_FITTED, dtype=np.float64)


class _Curve(NamedTuple):
    """Fitted rates from age 80 to 110+, and the parameters behind them."""

    rates: Floats
    parameters: dict[str, Floats]


def hmd(counts: Counts) -> Iterator[Result]:
    """Observed rates up to the age Y at which deaths become few, and Kannisto's curve from there to 110+."""
    if counts.ages[0] != 0 or not is_single_years(counts.ages) or counts.ages[-1] < LOWEST_OPEN_AGE:
        raise CannotCompute(f"hmd needs single years from age 0 to at least {LOWEST_OPEN_AGE}+; use direct")
    counts = counts.regrouped(counts.ages[: len(AGES)])
    counts = counts.flagged(Flag.EXTRAPOLATED_OLD_AGES, len(counts.ages) < len(AGES))
    paired = np.full(len(counts), bool(counts.by_sex))
    for one in counts.by_sex.values():
        paired &= ~np.isnan(one.deaths.sum(axis=1) + one.exposure.sum(axis=1))
    if paired.any():
        yield from _tables(counts.take(paired), paired=True)
    if not paired.all():
        yield from _tables(counts.take(~paired).flagged(Flag.ONE_SEX_ONLY), paired=False)


def _tables(counts: Counts, *, paired: bool) -> Iterator[Result]:
    """With `paired`, the counts of females and males together decide where smoothing starts."""
    sexes = list(counts.by_sex.values()) if paired else [counts]
    smoothed_from = np.min([_first_age_with_few_deaths(one) for one in sexes], axis=0)
    combines = paired and counts.sex == "both"
    curve = _combined_curve(counts.by_sex["female"], counts.by_sex["male"]) if combines else _curve(counts)

    mx = np.empty((len(counts), len(AGES)))
    mx[:, : len(counts.ages)] = counts.mx
    smoothed = np.asarray(AGES) >= smoothed_from[:, None]
    np.copyto(mx[:, FIRST_FITTED:], curve.rates, where=smoothed[:, FIRST_FITTED:])

    ax = np.full((len(counts), len(AGES) - 1), 0.5)
    ax[:, 0] = _combined_a0(sexes, mx[:, 0]) if combines else andreev_kingkade_a0(mx[:, 0], counts.sex)
    too_high = ax * mx[:, :-1] >= 1
    ax[too_high] = constant_hazard_ax(mx[:, :-1][too_high], np.ones(1))

    tables = LifeTables.from_mx(counts.flagged(Flag.AX_FALLBACK, too_high.any(axis=1)), AGES, mx, ax)
    tables = tables.with_errors(_standard_errors(tables, counts, smoothed_from))
    tables = tables.with_parameters(smoothed_from=smoothed_from.astype(np.float64), **curve.parameters)
    unfitted = np.isnan(curve.rates[:, 0])
    undefined = np.asarray(np.isnan(mx).any(axis=1))
    yield from counts.skip(unfitted, "too few deaths or people above age 80 to fit Kannisto's curve; use direct")
    yield from counts.skip(
        undefined & ~unfitted,
        lambda i: f"the population is zero at age {np.isnan(mx[i]).argmax()}; use direct --abridge",
    )
    yield tables.take(~undefined)


def _first_age_with_few_deaths(counts: Counts) -> Ints:
    few = counts.deaths[:, FIRST_FITTED : LAST_OBSERVED + 1] <= _FEW_DEATHS
    few[:, -1] = True
    return np.asarray(FIRST_FITTED + few.argmax(axis=1))


def _fitted_ages(counts: Counts) -> slice:
    """The protocol fits 110+ as if it were age 110. An earlier open group is too wide for that."""
    return slice(FIRST_FITTED, len(AGES) if len(counts.ages) == len(AGES) else len(counts.ages) - 1)


def _curve(counts: Counts) -> _Curve:
    deaths, exposure = (np.ascontiguousarray(a[:, _fitted_ages(counts)]) for a in (counts.deaths, counts.exposure))
    level, slope = fit_kannisto(deaths, exposure, _SINCE_80[: deaths.shape[1]])
    return _Curve(kannisto_rates(level, slope, _SINCE_80), {"kannisto_a": np.exp(level), "kannisto_b": slope})


def _combined_curve(female: Counts, male: Counts) -> _Curve:
    """The two sexes' curves, weighted by a female share whose logit is quadratic in age."""
    women, men = (one.exposure[:, _fitted_ages(one)] for one in (female, male))
    both = (women > 0) & (men > 0)
    weight = np.where(both, women + men, 0)
    logit = np.log(np.divide(women, men, out=np.ones_like(women), where=both))
    powers = np.vander(_SINCE_80 / 10, 3)
    seen = powers[: women.shape[1]]
    normal = np.einsum("ij,jk->ik", weight, (seen[:, :, None] * seen[:, None, :]).reshape(-1, 9)).reshape(-1, 3, 3)
    normal[both.sum(axis=1) < 3] = np.nan
    coefficients = np.linalg.solve(normal, np.einsum("ij,jk->ik", weight * logit, seen)[:, :, None])[:, :, 0]
    share = 1 / (1 + np.exp(-np.einsum("ik,jk->ij", coefficients, powers)))
    return _Curve(share * _curve(female).rates + (1 - share) * _curve(male).rates, {})


def _combined_a0(sexes: list[Counts], m0: Floats) -> Floats:
    """The two sexes' a0, weighted by their infant deaths."""
    deaths = np.sum([one.deaths[:, 0] for one in sexes], axis=0)
    lived = np.sum(
        [one.deaths[:, 0] * andreev_kingkade_a0(one.deaths[:, 0] / one.exposure[:, 0], one.sex) for one in sexes],
        axis=0,
    )
    return np.asarray(np.divide(lived, deaths, out=andreev_kingkade_a0(m0, "both"), where=deaths > 0))


def _standard_errors(tables: LifeTables, counts: Counts, smoothed_from: Ints) -> Floats:
    """Chiang's errors, with the smoothed ages taken as one open group. The protocol itself gives none."""
    rows = np.arange(len(counts))
    deaths = np.zeros_like(tables.qx)
    deaths[:, : len(counts.ages)] = counts.deaths
    deaths[rows, smoothed_from] = sum_from(deaths[:, FIRST_FITTED:])[rows, smoothed_from - FIRST_FITTED]
    errors = chiang_standard_errors(tables, deaths, open_at=smoothed_from)
    errors[~supports_intervals(counts)] = np.nan
    return errors
