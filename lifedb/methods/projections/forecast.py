"""What every forecast by a trend shares: its start, its limits for e0, and the doubts about its history."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lifedb.methods.ax import tables_from_rates
from lifedb.methods.projections.lee_carter_fit import walk_forward
from lifedb.methods.projections.past_counts import middle_years
from lifedb.values.ages import Floats, Grid, widths
from lifedb.values.batches import Batch, Counts, Skipped
from lifedb.values.flags import Flag
from lifedb.values.history import History
from lifedb.values.keys import Period
from lifedb.values.life_tables import Z95, LifeTables, Profile, Result
from lifedb.values.limits import MAX_AGE

RECENT_PERIODS = 3
_TURN_OF_TREND = 0.07  # years of e0 a year, chosen on the back-test in benchmarks/forecasts.py
_FAR_AHEAD = 3  # times the length of the history
_CRISIS_YEARS = 0.6  # a bad winter of influenza costs less
_CRISIS_DEVIATIONS = 3
_FEWEST_CALM_CHANGES = 4
_DEVIATION_PER_MEDIAN = 1.4826  # of the absolute values of a normal variable
_RISE = 0.002  # a year, in ln m
_MANY_AGES = 1 / 3
_OLDEST_JUDGED = 90


def skip_past_years(history: History, years: Sequence[int]) -> Iterator[Skipped]:
    last = history.periods[-1]
    yield from history.batch(years).skip(
        np.asarray(years) <= last.last, f"a forecast must lie after {last}, the last period chosen"
    )


def future_of(history: History, years: Sequence[int]) -> tuple[Batch, Floats]:
    """The rows of the years that lie after the history, and those years."""
    wanted = np.asarray(years, dtype=np.float64)
    ahead = wanted > history.periods[-1].last
    return history.batch(years).take(ahead), wanted[ahead]


def recent_level(deaths: Floats, expected: Floats, usual: Floats | float = 1.0) -> Floats:
    """By age, deaths over those expected in the last three periods, drawn toward `usual` by one death's worth."""
    recent = slice(-RECENT_PERIODS, None)
    return np.asarray((deaths[recent].sum(axis=0) + 1) / (expected[recent].sum(axis=0) + 1 / usual))


def forecast_tables(
    batch: Batch, years: Floats, periods: Sequence[Period], past: Counts, start: Floats, change: Floats
) -> LifeTables:
    """m(x, N + h) = start(x) exp(h change(x)), on the ages of `past`, which has a row for each period."""
    times = middle_years(periods)
    ahead = years - times[-1]
    batch = batch.flagged(Flag(int(np.bitwise_or.reduce(past.flags))))
    tables = tables_from_rates(batch, past.ages, start * np.exp(np.outer(ahead, change)))
    observed = tables_from_rates(past, past.ages, past.mx).ex[:, 0]
    if past.ages[0] == 0:
        margin = e0_margin(observed, times, years)
        limits = np.column_stack([tables.ex[:, 0] - margin, tables.ex[:, 0] + margin])
        tables = replace(tables, e0_limits=np.maximum(limits, 0))
    span = np.ptp(times)
    shortfall = crisis_shortfall(observed, times)
    rising = _share_rising(past.ages, change)
    return (
        tables.flagged(
            Flag.OUTSIDE_METHOD_RANGE,
            ahead > _FAR_AHEAD * span,
            lambda row: f"The forecast runs {ahead[row]:g} years ahead, on a history of {span:g}.",
        )
        .flagged(
            Flag.CRISIS_AT_START,
            shortfall > 0,
            lambda _: f"The history ends in {periods[-1]}, when life expectancy was {shortfall:.1f} below its trend.",
        )
        .flagged(
            Flag.RISING_RATES,
            rising > _MANY_AGES,
            lambda _: f"Death rates are forecast to rise at {rising:.0%} of the ages.",
        )
    )


def e0_margin(observed: Floats, times: Floats, years: Floats) -> Floats:
    """Half the width of the 95% limits: 1.96 sqrt(s^2 (h + h^2 / span) + (0.07 h)^2), h years ahead.

    s is the standard deviation of the yearly changes in the observed e0. The last term lets the trend itself turn.
    """
    _path, error, _drift, _deviation = walk_forward(observed, times, years)
    return np.asarray(Z95 * np.hypot(error, _TURN_OF_TREND * (years - times[-1])))


def crisis_shortfall(observed: Floats, times: Floats) -> float:
    """By how many years the last life expectancy lies below its trend, if that marks a crisis; else 0.

    A crisis may have begun in any of the last three periods. The trend and its noise are those of the periods
    before, taken by medians so that an earlier crisis does not hide this one.
    """
    found = 0.0
    for length in range(1, RECENT_PERIODS + 1):
        gaps, changes = np.diff(times[:-length]), np.diff(observed[:-length])
        if len(gaps) < _FEWEST_CALM_CHANGES:
            break
        drift = np.median(changes / gaps)
        deviation = _DEVIATION_PER_MEDIAN * np.median(np.abs(changes - drift * gaps) / np.sqrt(gaps))
        since = times[-1] - times[-1 - length]
        fall = observed[-1 - length] - observed[-1]
        shortfall = fall + drift * since
        if fall > 0 and shortfall > max(_CRISIS_YEARS, _CRISIS_DEVIATIONS * deviation) * np.sqrt(since):
            found = max(found, float(shortfall))
    return found


def _share_rising(ages: Grid, change: Floats) -> float:
    """The share of the years of age below 90 at which the death rate rises."""
    years = np.where(np.asarray(ages[:-1]) < _OLDEST_JUDGED, widths(ages), 0)
    return float(years @ (change[:-1] > _RISE) / years.sum()) if years.any() else 0.0


def with_constants(tables: LifeTables, **constants: Profile | float) -> LifeTables:
    """Add parameters that are the same for every year. A profile's values have one dimension."""

    def in_every_row(values: Floats | float) -> Floats:
        return np.repeat(np.asarray(values)[None], len(tables), axis=0)

    return tables.with_parameters(
        **{
            name: replace(value, values=in_every_row(value.values))
            if isinstance(value, Profile)
            else in_every_row(value)
            for name, value in constants.items()
        }
    )


def without_absurd(tables: LifeTables) -> Iterator[Result]:
    absurd = ~(tables.ages[0] + tables.ex[:, 0] < MAX_AGE)
    yield from tables.skip(absurd, f"the trend gives a mean length of life above {MAX_AGE} years by then")
    yield tables.take(~absurd)
