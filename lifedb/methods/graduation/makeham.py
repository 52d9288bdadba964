"""Graduation by Makeham's law, with a smoother for the young ages that the law does not describe."""

from collections.abc import Iterator, Sequence

import numpy as np

from lifedb.methods.ax import constant_hazard_ax
from lifedb.methods.graduation.from_curve import YEARS, Curve, Observed, graduate, group_rates, require_falling
from lifedb.methods.graduation.makeham_laws import Makeham, king_hardy, yearly_hazard
from lifedb.methods.parts.conversions import Numbers, linear_q
from lifedb.methods.parts.goodness import deviance_residuals
from lifedb.methods.parts.penalised_poisson import PoissonModel
from lifedb.methods.parts.smoother import differences, whittaker
from lifedb.values.ages import Floats, is_single_years
from lifedb.values.batches import Counts, Skipped
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.life_tables import Result

_KING_HARDY_AGES = (21, 80)
_KING_HARDY_LAW_FROM = 31
_LATE_START_LAST_AGE = 95  # where the runs end if the data start after 21
_SHORTEST_RUN = 3
_LIKELIHOOD_AGES = (30, 100)
_SMOOTHED_FROM = 3
_OVERLAP = 5  # the smoother sees this many ages of the law, to meet it without a step
_SMOOTHING = 1000
_ORDER = 3
_FEWEST_DEATHS_FOR_LOGS = 5


def makeham(
    counts: Counts, *, fit: str = "king-hardy", ages: Sequence[int] | None = None, ax: str | None = None
) -> Iterator[Result]:
    """Makeham's law at adult ages, fitted by King and Hardy's sums or by likelihood, and a smoother below.

    Where the sums give no usable table, the likelihood stands in, with a flag.
    """

    def by_likelihood(batch: Counts, usual_ax: str) -> Iterator[Result]:
        return graduate(batch, lambda seen: _by_likelihood(seen, ages or _LIKELIHOOD_AGES, ax or usual_ax))

    if fit == "likelihood":
        yield from by_likelihood(counts, "constant-rate")
        return
    for result in graduate(counts, lambda seen: _by_king_hardy(seen, ages, ax or "half")):
        if isinstance(result, Skipped):
            failed = counts.take(np.isin(counts.rows, result.rows))
            yield from by_likelihood(failed.flagged(Flag.FORMULA_FALLBACK), "half")
        else:
            yield result


def _by_king_hardy(seen: Observed, ages: Sequence[int] | None, ax: str) -> Curve:
    first, last = ages or _KING_HARDY_AGES
    if not ages and seen.first_age > first:
        last = _LATE_START_LAST_AGE
    first, last = max(first, seen.first_age), min(last, seen.yearly.ages[-1])
    run = (last - first + 1) // 4
    if run < _SHORTEST_RUN:
        raise CannotCompute("there are too few ages for four runs")
    law = king_hardy(seen.log_survivors(range(first, first + 4 * run)), first)
    return _spliced(seen, law, max(first, _KING_HARDY_LAW_FROM), ax)


def _by_likelihood(seen: Observed, ages: Sequence[int], ax: str) -> Curve:
    law = fit_likelihood(seen.counts, ages, ax)
    start = min(age for age in seen.counts.ages if age >= ages[0])
    observed = seen.log_survivors(range(start, start + 1))
    return _spliced(seen, law._replace(K=(observed - law.log_survivors(YEARS[[start]]))[0]), start, ax)


def fit_likelihood(counts: Counts, ages: Sequence[int], ax: str = "constant-rate") -> Makeham:
    """The law, with a >= 0 and K = 0, of highest Poisson likelihood in the closed groups starting in `ages`.

    `counts` is one population. With `ax` `constant-rate`, the rate of a year of age is the integral of the
    force; with `half`, it is 2q / (2 - q).
    """
    from scipy.optimize import least_squares

    deaths, exposure = counts.deaths[0], counts.exposure[0]
    starts = np.asarray(counts.ages)
    used = (starts >= ages[0]) & (starts <= ages[1]) & (starts < starts[-1]) & (exposure > 0)
    if (deaths[used] > 0).sum() < 4:
        raise CannotCompute(f"Makeham's law needs deaths in four age groups from {ages[0]} to {ages[1]}")
    # The level is taken at the mean age at death, where it hardly depends on the slope.
    centre = np.average(starts[used], weights=deaths[used])
    rate = deaths[used].sum() / exposure[used].sum()

    def law(point: Floats) -> Makeham:
        constant, level, slope = point  # the first two relative to the overall rate
        return Makeham.from_force(constant * rate, rate * np.exp(level - slope * centre), np.exp(slope))

    def residuals(point: Floats) -> Floats:
        rates = group_rates(*_qx_and_ax(yearly_hazard(law(point), YEARS), ax), counts.ages)
        return deviance_residuals(deaths[used], (exposure * rates)[used])

    bounds = ([0, -10, 0.01], [2, 10, 0.3])
    found = least_squares(residuals, [0.03, 0.5, 0.09], bounds=bounds, x_scale=[0.03, 0.3, 0.01], ftol=1e-11)
    if not found.success or found.active_mask[1:].any():
        raise CannotCompute("mortality does not rise with age as Makeham's law requires")
    return law(found.x)


def _qx_and_ax(hazard: Floats, ax: str) -> tuple[Floats, Numbers]:
    return -np.expm1(-hazard), 0.5 if ax == "half" else constant_hazard_ax(hazard, np.ones(1))


def _spliced(seen: Observed, law: Makeham, law_from: int, ax: str) -> Curve:
    """The law from the age `law_from` on, and the smoothed crude q below it."""
    first = seen.first_age
    if law_from > seen.yearly.ages[-1]:
        raise CannotCompute(f"the law would start at age {law_from}, above the last deaths")
    qx, law_ax = _qx_and_ax(yearly_hazard(law, YEARS), ax)
    require_falling(qx[law_from:], law_from)
    young, young_free, flags = _young_qx(seen, law_from)
    qx[first:law_from] = young
    parameters = law._asdict() | {"a": law.a, "b": law.b, "law_from": law_from}
    return Curve(qx, parameters, 3 + young_free, ax=np.where(law_from > YEARS, 0.5, law_ax), flags=flags)


def _young_qx(seen: Observed, law_from: int) -> tuple[Floats, float, int]:
    """q below the law, the number of free parameters that it spends, and any flags."""
    first = seen.first_age
    counts = seen.counts
    qx = seen.yearly.qx[0, : law_from - first].copy()
    groups = sum(age < law_from for age in counts.ages)
    start, end = max(first, _SMOOTHED_FROM), min(law_from + _OVERLAP, seen.table.ages[-1])
    if not is_single_years(counts.ages) or start >= law_from or end - start <= _ORDER:
        return qx, groups, 0
    span = slice(start - first, end - first)
    try:
        smoothed, free = smooth_young_ages(counts.deaths[0, span], counts.exposure[0, span])
    except CannotCompute:
        return qx, groups, Flag.FORMULA_FALLBACK
    qx[start - first :] = smoothed[: law_from - start]
    return qx, start - first + free, 0


def smooth_young_ages(deaths: Floats, exposure: Floats) -> tuple[Floats, float]:
    """A stand-in for Salvia's freehand curve: q at each age, and its effective number of parameters.

    ln q is smoothed by Whittaker's method, weighted by the deaths. Where some age has very few, that would
    overstate mortality, and the Poisson form of the same smoother is used.
    """
    roughness = differences(YEARS[: len(deaths)], _ORDER)
    if deaths.min() >= _FEWEST_DEATHS_FOR_LOGS:
        log_qx = whittaker(np.log(linear_q(deaths / exposure, 1)), deaths, _SMOOTHING, _ORDER)
        weights = np.diag(deaths)
        hat = np.linalg.solve(weights + _SMOOTHING * roughness.T @ roughness, weights)
        return np.exp(log_qx), float(np.trace(hat))
    if np.count_nonzero(deaths) < _ORDER:
        raise CannotCompute("there are too few deaths at young ages to smooth them")
    found = PoissonModel(deaths, np.diag(exposure), roughness).fit(_SMOOTHING)
    return linear_q(np.exp(found.coefficients), 1), found.free_parameters


def sampling_error(qx: Floats, deaths: Floats, population: Floats) -> Floats:
    """sqrt(q (1 - q) / N), with N = P + D/2. Salvia kept his freehand curve within three times this of q."""
    return np.sqrt(qx * (1 - qx) / (population + deaths / 2))
