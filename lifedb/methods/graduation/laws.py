"""Graduation by a law of mortality: Gompertz, Kannisto, Siler (1979), Heligman and Pollard (1980)."""

from collections.abc import Iterator, Sequence

import numpy as np

from lifedb.methods.graduation.from_rates import graduated_tables, groups_within, why_too_few_groups
from lifedb.methods.graduation.law_curves import GOMPERTZ, HELIGMAN_POLLARD, KANNISTO, SILER, Law
from lifedb.methods.parts.goodness import deviance_residuals
from lifedb.methods.parts.least_squares import least_squares
from lifedb.methods.parts.top_ages import merge_top_ages
from lifedb.values.ages import Floats, Grid, Ints, Mask
from lifedb.values.batches import Counts, Skipped
from lifedb.values.flags import Flag
from lifedb.values.life_tables import Result

_MIN_DEATHS_PER_PARAMETER = 5
_OPEN_GROUP_YEARS = 20
_ROWS_AT_ONCE = 500  # keeps the search's arrays small enough for the processor's cache
_LAST_AGE_AT_LEAST = 50


def gompertz(counts: Counts, *, ages: Sequence[int]) -> Iterator[Result]:
    """m = A exp(B t), with t = age - origin."""
    return _graduate(counts, GOMPERTZ, ages)


def kannisto(counts: Counts, *, ages: Sequence[int]) -> Iterator[Result]:
    """m = A exp(B t) / (1 + A exp(B t)), with t = age - origin."""
    return _graduate(counts, KANNISTO, ages)


def siler(counts: Counts, *, ages: Sequence[int]) -> Iterator[Result]:
    """m = A exp(-B x) + C + D exp(E x)."""
    return _graduate(counts, SILER, ages)


def heligman_pollard(counts: Counts, *, ages: Sequence[int], fit: str) -> Iterator[Result]:
    """q / (1 - q) = A^((x + B)^C) + D exp(-E ln(x / F)^2) + G H^x."""
    return _graduate(counts, HELIGMAN_POLLARD, ages, by_log_ratios=fit == "least-squares")


def _graduate(counts: Counts, law: Law, ages: Sequence[int], by_log_ratios: bool = False) -> Iterator[Result]:
    """Fit the law to the groups in the range: by Poisson likelihood, or by the squares of ln(fitted q / observed q)."""
    for part in merge_top_ages(counts):
        if isinstance(part, Skipped):
            yield part
            continue
        within = groups_within(part.ages, ages)
        if unfit := _why_grid_is_unfit(law, part.ages, within, ages):
            yield Skipped(part.rows, unfit)
            continue
        needed = _MIN_DEATHS_PER_PARAMETER * len(law.bounds)
        few = part.deaths[:, within].sum(axis=1) < needed
        yield from part.skip(few, f"the fit needs {needed} deaths from age {ages[0]} to {ages[1]}; try --pool")
        enough = part.take(~few)
        for _, piece in enough.split_by(np.arange(len(enough)) // _ROWS_AT_ONCE):
            yield from _fitted(piece, law, within, by_log_ratios)


def _why_grid_is_unfit(law: Law, grid: Grid, within: Mask, ages: Sequence[int]) -> str | None:
    if within.sum() <= len(law.bounds):
        return why_too_few_groups(within, ages, len(law.bounds) + 1)
    first, last = np.asarray(grid)[within][[0, -1]]
    if law.spans_all_life and (first > 1 or last < _LAST_AGE_AT_LEAST):
        return f"this law runs from infancy to old age, but the fitted groups start at {first} to {last}"
    return None


def _fitted(counts: Counts, law: Law, within: Mask, by_log_ratios: bool) -> Iterator[Result]:
    groups = _Groups(counts.ages, within, law)
    deaths, exposure = counts.deaths[:, within], counts.exposure[:, within]
    # A group without deaths has no log ratio, and leaving it out would bias the curve upward.
    has_ratios = np.asarray((deaths > 0).all(axis=1) & by_log_ratios)
    parameters = _best_parameters(groups, deaths, exposure, has_ratios)
    failed = np.asarray(np.isnan(parameters).any(axis=1))
    yield from counts.skip(failed, "the fit does not settle from any of its starts")
    if failed.all():
        return
    counts = counts.flagged(Flag.FORMULA_FALLBACK, by_log_ratios & ~has_ratios).take(~failed)
    parameters = parameters[~failed]
    tables = graduated_tables(counts, within, groups.rates(parameters), len(law.bounds))
    fitted = dict(zip(law.bounds, parameters.T, strict=True))
    tables = tables.with_parameters(**fitted)
    if not law.spans_all_life:
        tables = tables.with_parameters(origin=np.full(len(tables), float(groups.origin)))
        flattest, _steepest = law.bounds["B"]
        tables = tables.flagged(Flag.POOR_FIT, fitted["B"] < 1.01 * flattest)  # no rise with age
    yield tables


class _Groups:
    """A law's death rates in the fitted age groups."""

    def __init__(self, grid: Grid, within: Mask, law: Law) -> None:
        starts = np.asarray(grid)[within]
        end = np.append(grid[1:], grid[-1] + _OPEN_GROUP_YEARS)[within][-1]
        self.law = law
        self.origin = 0 if law.spans_all_life else int(starts[0]) - 1
        self._years = np.arange(starts[0], end, dtype=np.float64) - self.origin
        self._firsts = starts - starts[0]  # the position in `_years` at which each group starts
        self._first_of_year = np.repeat(self._firsts, np.diff(np.append(starts, end)))

    def rates(self, parameters: Floats) -> Floats:
        """A wide group's rate is the mean over its years, weighted by those who survive to each."""
        rates = self.law.rates(self._years, *np.moveaxis(parameters, -1, 0)[..., None])
        if len(self._years) == len(self._firsts):
            return rates
        hazard = np.minimum(rates, 20)
        before = np.cumsum(hazard, axis=-1) - hazard
        alive = np.exp(before[..., self._first_of_year] - before - hazard / 2)
        died, lived = (np.add.reduceat(values, self._firsts, axis=-1) for values in (alive * rates, alive))
        return np.asarray(died / lived)


def _best_parameters(groups: _Groups, deaths: Floats, exposure: Floats, by_log_ratios: Mask) -> Floats:
    """For each row the best of the fits from all starts; NaN if none settles."""
    starts = np.log(groups.law.starts)
    low, high = np.log(list(groups.law.bounds.values())).T
    observed = _log_q(deaths / exposure)

    def residuals(points: Floats, problems: Ints) -> Floats:
        rows = problems // len(starts)
        rates = groups.rates(np.exp(points))
        ratios = by_log_ratios[rows]
        if ratios.all():
            return _log_q(rates) - observed[rows, None]
        poisson = deviance_residuals(deaths[rows, None], exposure[rows, None] * rates)
        poisson[ratios] = _log_q(rates[ratios]) - observed[rows[ratios], None]
        return poisson

    points, loss = least_squares(residuals, np.tile(starts, (len(deaths), 1)), low, high)
    points[np.isinf(loss)] = np.nan
    best = loss.reshape(len(deaths), -1).argmin(axis=1)
    return np.asarray(np.exp(points[np.arange(len(deaths)) * len(starts) + best]))


def _log_q(mx: Floats) -> Floats:
    """The logarithm of the one-year probability of dying at this rate."""
    return np.log(mx / (1 + mx / 2))
