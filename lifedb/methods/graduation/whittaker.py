"""Whittaker-Henderson graduation of the logarithm of the death rates."""

from collections.abc import Iterator, Sequence

import numpy as np

from lifedb.methods.graduation.from_rates import graduated_tables, groups_within, one_at_a_time, why_too_few_groups
from lifedb.methods.parts.penalised_poisson import PoissonModel, Smoothed, best_smoothing
from lifedb.methods.parts.smoother import differences, smooth
from lifedb.values.ages import Floats, widths
from lifedb.values.batches import Counts
from lifedb.values.errors import CannotCompute
from lifedb.values.life_tables import LifeTables, Result

_OPEN_GROUP_WIDTH = 4.0  # those in an open group from 95 on are on average about two years past its start
_MIN_DEATHS = 20


def whittaker_tables(
    counts: Counts, *, ages: Sequence[int], smoothing: float | None, order: int, fit: str
) -> Iterator[Result]:
    """Smooth the rates in the range. Without `smoothing`, it is chosen by marginal likelihood."""
    return one_at_a_time(counts, lambda one: _smoothed(one, ages, smoothing, order, fit))


def _smoothed(counts: Counts, ages: Sequence[int], smoothing: float | None, order: int, fit: str) -> LifeTables:
    within = groups_within(counts.ages, ages)
    if within.sum() < order + 2:
        raise CannotCompute(why_too_few_groups(within, ages, order + 2))
    deaths, exposure = counts.deaths[0, within], counts.exposure[0, within]
    if deaths.sum() < _MIN_DEATHS or np.count_nonzero(deaths) <= order:
        raise CannotCompute(f"there are too few deaths from age {ages[0]} to {ages[1]} to smooth; try --pool")
    middles = np.asarray(counts.ages) + np.append(widths(counts.ages), _OPEN_GROUP_WIDTH) / 2
    roughness = differences(middles[within], order)
    if fit == "poisson":
        found = PoissonModel(deaths, np.diag(exposure), roughness).fit(smoothing)
    else:
        found = _by_least_squares(deaths, exposure, roughness, smoothing)
    tables = graduated_tables(counts, within, np.exp(found.coefficients)[None], found.free_parameters)
    return tables.with_parameters(smoothing=np.array([found.smoothing]))


def _by_least_squares(deaths: Floats, exposure: Floats, roughness: Floats, smoothing: float | None) -> Smoothed:
    """The classic form: ln m weighted by the deaths."""
    if not deaths.all():
        raise CannotCompute("an age without deaths has no logarithm of its rate; use --fit poisson")
    observed = np.log(deaths / exposure)

    def fit(smoothing: float, _start: Floats | None) -> Smoothed:
        smoothed = smooth(observed, deaths, smoothing, roughness)
        misfit = float(deaths @ (observed - smoothed) ** 2 + smoothing * np.sum((roughness @ smoothed) ** 2))
        return Smoothed(smoothed, smoothing, np.diag(deaths), smoothing * roughness.T @ roughness, misfit)

    return best_smoothing(fit, len(roughness)) if smoothing is None else fit(smoothing, None)
