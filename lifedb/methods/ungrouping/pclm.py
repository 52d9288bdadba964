"""A single-year table from grouped counts, by the penalised composite link model."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from lifedb.methods.ax import lacks_infant_group, tables_from_rates
from lifedb.methods.graduation.from_rates import one_at_a_time
from lifedb.methods.parts.goodness import with_fit
from lifedb.methods.parts.old_ages import close_calibrated
from lifedb.methods.parts.penalised_poisson import PoissonModel
from lifedb.methods.parts.smoother import differences
from lifedb.methods.parts.young_ages import with_young_ages
from lifedb.methods.ungrouping.infants import with_infant_group
from lifedb.methods.ungrouping.splitting import SPRAGUE_MIN_GROUPS, membership, pclm, splines, sprague
from lifedb.values.ages import Floats, Grid, is_single_years, regroup, widths
from lifedb.values.batches import Counts
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables, Profile, Result

_OPEN_AGE = 110
_LOWEST_OPEN_AGE = 65
_LOWEST_LAST_RATE = 0.1  # real populations have about 0.7
_MIN_GROUPS = 4
_MIN_DEATHS = 50
_LARGEST_BEND = 2.0
_POPULATION_SMOOTHING = 10.0
_POPULATION_SCALE = 1e6  # so that the split follows the shape of a population, whatever its size


def pclm_tables(counts: Counts, *, smoothing: float | None, populations: str) -> Iterator[Result]:
    """Split the population first; then find the smooth rates that give the deaths seen in each group."""
    return one_at_a_time(counts, lambda one: _ungrouped(one, smoothing, populations))


def _ungrouped(given: Counts, smoothing: float | None, populations: str) -> LifeTables:
    _require_enough(given)
    counts = with_infant_group(given) if lacks_infant_group(given.ages) else given
    ages = tuple(range(counts.ages[0], max(counts.ages[-1], _OPEN_AGE) + 1))
    exposure, fell_back = _single_year_exposure(counts, ages, populations)

    # No smooth curve reaches the infant rate, which therefore stays as it is.
    kept = int(ages[0] == 0)
    shape = _usual_shape(np.asarray(ages[kept:]))
    basis = splines(len(shape))
    model = PoissonModel(
        counts.deaths[0, kept:],
        membership(_years_in_groups(counts.ages, ages)[kept:]) * exposure[kept:] * shape,
        differences(np.arange(basis.shape[1], dtype=np.float64), 2),
        basis,
    )
    found = model.fit(smoothing)
    mx = np.append(counts.mx[0, :kept], shape * model.values(found.coefficients))
    mx, exposure = _with_calibrated_tail(counts, ages, mx, exposure)
    if mx[-1] < _LOWEST_LAST_RATE:
        raise CannotCompute(f"the old-age death rates do not rise enough to be carried on to age {ages[-1]}")

    # The fit is judged on the population's own age structure, which a table's grouped rates do not have.
    grouped_rates = regroup(mx * exposure, ages, given.ages) / given.exposure
    judged = with_fit(tables_from_rates(given, given.ages, grouped_rates), given, found.free_parameters + kept)
    tables = replace(tables_from_rates(counts, ages, mx[None]), fit=judged.fit, parameters=judged.parameters)
    tables = tables.with_parameters(
        smoothing=np.array([found.smoothing]),
        deaths=Profile(by="age", index=ages, values=(mx * exposure)[None]),
        exposure=Profile(by="age", index=ages, values=exposure[None]),
    )
    tables = tables.flagged(Flag.SPLIT_GROUPS, not is_single_years(counts.ages))
    tables = tables.flagged(Flag.EXTRAPOLATED_OLD_AGES, counts.ages[-1] < ages[-1])
    return with_young_ages(tables.flagged(Flag.FORMULA_FALLBACK, fell_back), counts.young)


def _require_enough(counts: Counts) -> None:
    if counts.ages[-1] < _LOWEST_OPEN_AGE:
        raise CannotCompute(f"an open group from age {counts.ages[-1]} is too wide to split into single years")
    if len(counts.ages) < _MIN_GROUPS:
        raise CannotCompute(f"splitting needs {_MIN_GROUPS} age groups, and the data have {len(counts.ages)}")
    if counts.deaths.sum() < _MIN_DEATHS or np.count_nonzero(counts.deaths) < _MIN_GROUPS:
        raise CannotCompute("there are too few deaths to split into single years; try --pool")


def _usual_shape(ages: Floats) -> Floats:
    """What a straight line on the log scale lacks: the fall through childhood, and levelling off near 100.

    Smoothing draws the rates toward this shape times an exponential, which matters only where data are thin.
    """
    childhood = 1 + 15 * np.exp(-0.2 * ages) / np.maximum(ages, 1) ** 0.7
    return np.asarray(childhood / (1 + np.exp(0.11 * (ages - 102))))


def _with_calibrated_tail(counts: Counts, ages: Grid, mx: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Bend the rates within the open group to the calibrated closure's life expectancy, where that applies.

    How many of the open group are very old is a guess, and a poor one when it starts early. So the rates
    follow the closure, and the population is tilted until they give the same deaths as before.
    """
    wanted = _open_ex(counts)
    if wanted is None:
        return mx, exposure
    start = ages.index(counts.ages[-1])
    rates = mx[start:]
    people = exposure[start:]
    years = np.arange(len(ages) - start) + 0.5

    def bent(amount: float) -> Floats:
        return np.asarray(rates * np.exp(amount * np.tanh(years / 15)))

    def open_ex(amount: float) -> float:
        return float(tables_from_rates(counts, ages[start:], bent(amount)[None]).ex[0, 0])

    def tilted(amount: float) -> Floats:
        weights = people * np.exp(amount * years / 10)
        return np.asarray(weights * people.sum() / weights.sum())

    bend = _root(lambda amount: wanted - open_ex(amount))
    tilt = None if bend is None else _root(lambda amount: float(bent(bend) @ tilted(amount) - rates @ people))
    if bend is None or tilt is None:
        return mx, exposure
    return np.append(mx[:start], bent(bend)), np.append(exposure[:start], tilted(tilt))


def _open_ex(counts: Counts) -> float | None:
    """The best estimate of life expectancy in the open group, or None if the curve's own is as good."""
    if not counts.has_open_rate:
        return float(1 / counts.mx[0, -1])
    if counts.ages[-1] - 5 not in counts.ages:
        return None
    (closed,) = close_calibrated(tables_from_rates(counts, counts.ages, counts.mx), counts)
    return None if closed.has_flag(Flag.CLOSE_NOT_APPLIED)[0] else float(closed.ax[0, -1])


def _root(rising: Callable[[float], float]) -> float | None:
    """Where a rising function is zero, if that is within the largest bend."""
    if not rising(-_LARGEST_BEND) < 0 < rising(_LARGEST_BEND):
        return None
    return float(brentq(rising, -_LARGEST_BEND, _LARGEST_BEND))


def _years_in_groups(groups: Grid, ages: Grid) -> Floats:
    return widths((*groups, ages[-1] + 1))


def _single_year_exposure(counts: Counts, ages: Grid, populations: str) -> tuple[Floats, bool]:
    """Exposure by single year with each group's total kept, and whether Sprague's formula failed."""
    totals = counts.exposure[0]
    years = _years_in_groups(counts.ages, ages)
    if len(totals) == len(ages):
        return totals, False
    exposure = pclm(totals * _POPULATION_SCALE / totals.sum(), years, _POPULATION_SMOOTHING)
    fives = tuple(range(ages[0], counts.ages[-1] + 1, 5))
    fell_back = False
    suits_sprague = len(fives) > SPRAGUE_MIN_GROUPS and set(fives) <= set(counts.ages)
    if populations == "sprague" and suits_sprague and not is_single_years(counts.ages):
        closed = sprague(regroup(totals, counts.ages, fives)[:-1])
        fell_back = bool((closed <= 0).any())
        if not fell_back and fives[-1] == counts.ages[-1]:
            exposure[: len(closed)] = closed
    return exposure * np.repeat(totals / regroup(exposure, ages, counts.ages), years.astype(int)), fell_back
