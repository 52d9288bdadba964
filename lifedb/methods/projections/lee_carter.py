"""Projected life tables from the Lee-Carter model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lifedb.methods.ax import tables_from_rates
from lifedb.methods.parts.goodness import deviance_terms
from lifedb.methods.parts.top_ages import merge_top_ages
from lifedb.methods.projections.lee_carter_fit import (
    LeeCarter,
    fit_by_poisson,
    fit_by_svd,
    matched_to_deaths,
    walk_forward,
)
from lifedb.values.ages import Floats, Grid, abridged, shared
from lifedb.values.batches import Counts, Skipped
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.history import History
from lifedb.values.life_tables import Z95, Profile, Result
from lifedb.values.limits import MAX_AGE

_MIN_PERIODS = 3
_SPARSE_DEATHS = 100  # at one age, over all periods
_VERY_OLD = 90
_STEEP_RISE = 0.03  # a year, in ln m
_FAR_AHEAD = 3  # times the length of the history


def lee_carter(history: History, *, years: Sequence[int], fit: str) -> Iterator[Result]:
    """Tables for the years after the history, starting from the fitted rates of its last period."""
    if len(history.periods) < _MIN_PERIODS:
        raise CannotCompute(f"the model needs {_MIN_PERIODS} periods or more, not {len(history.periods)}")
    batch, wanted, last = history.batch(years), np.asarray(years, dtype=np.float64), history.periods[-1]
    ahead = wanted > last.last
    yield from batch.skip(~ahead, f"a forecast must lie after {last}, the last period chosen")
    if not ahead.any():
        return

    times = np.array([period.middle for period in history.periods])
    counts, model = _fitted(_without_thin_top(_on_one_grid(history), fit), times, fit)
    k, error, drift, deviation = walk_forward(model.k, times, wanted[ahead])
    batch = batch.take(ahead).flagged(Flag(int(np.bitwise_or.reduce(counts.flags))))
    batch = batch.flagged(Flag.OUTSIDE_METHOD_RANGE, wanted[ahead] - times[-1] > _FAR_AHEAD * np.ptp(times))
    tables = tables_from_rates(batch, counts.ages, model.rates(k))
    lower, upper = k - Z95 * error, k + Z95 * error
    if counts.ages[0] == 0:
        # Where b changes sign, e0 need not fall as k rises, so the whole interval is searched.
        paths = (model.rates(path) for path in np.linspace(lower, upper, 9))
        e0 = np.array([tables_from_rates(batch, counts.ages, rates).ex[:, 0] for rates in paths])
        tables = replace(tables, e0_limits=np.column_stack([np.fmin.reduce(e0), np.fmax.reduce(e0)]))

    def in_every_row(values: Floats | float) -> Floats:
        return np.repeat(np.asarray(values)[None], len(batch), axis=0)

    tables = tables.with_parameters(
        a=Profile(by="age", index=counts.ages, values=in_every_row(model.a)),
        b=Profile(by="age", index=counts.ages, values=in_every_row(model.b)),
        k=Profile(by="year", index=tuple(int(time) for time in times), values=in_every_row(model.k)),
        k_projected=k,
        k_lower=lower,
        k_upper=upper,
        drift=in_every_row(drift),
        k_deviation=in_every_row(deviation),
        deviance=in_every_row(deviance_terms(counts.deaths, counts.exposure * model.rates(model.k)).sum()),
    )
    absurd = ~(tables.ages[0] + tables.ex[:, 0] < MAX_AGE)
    yield from tables.skip(absurd, f"the trend gives a mean length of life above {MAX_AGE} years by then")
    yield tables.take(~absurd)


def _on_one_grid(history: History) -> Counts:
    """A row per period, on the ages that all share, with an open group that has deaths in each."""
    grids = [counts.ages for counts in history.counts]
    ages = shared(*grids)
    if not ages:
        raise CannotCompute("the periods have no age group in common")
    parts = [counts.regrouped(ages) for counts in history.counts]
    stacked = Counts.of(history.sex, ages, [part.deaths[0] for part in parts], [part.exposure[0] for part in parts])
    closable = ages
    for part in merge_top_ages(stacked):
        if isinstance(part, Skipped):
            problem = part.reason.partition(";")[0]  # its remedies are options of compute
            raise CannotCompute(f"in {history.periods[part.rows[0]]} {problem}")
        closable = min(closable, part.ages, key=len)
    stacked = stacked.flagged(Flag.GRIDS_DIFFER, len(set(grids)) > 1)
    return stacked.regrouped(closable).flagged(Flag.POOLED_TOP_AGES, closable != ages)


def _without_thin_top(counts: Counts, fit: str) -> Counts:
    """Start the open group at the first very old age whose deaths are too few to show a trend."""
    thin = counts.deaths.sum(axis=0) < _SPARSE_DEATHS
    if fit != "poisson":
        thin |= (counts.deaths == 0).any(axis=0)
    thin &= np.asarray(counts.ages) >= _VERY_OLD
    if not thin[:-1].any():
        return counts
    return counts.regrouped(counts.ages[: thin.argmax() + 1]).flagged(Flag.POOLED_TOP_AGES)


def _fitted(counts: Counts, times: Floats, fit: str) -> tuple[Counts, LeeCarter]:
    """The model, and the counts on the grid that it was fitted on."""
    if fit != "poisson":
        model = fit_by_svd(counts.deaths, counts.exposure)
        return counts, model if fit == "svd" else matched_to_deaths(model, counts.deaths, counts.exposure)
    # A handful of deaths can give an age any trend at all, which a forecast would then compound.
    for ages in dict.fromkeys((counts.ages, abridged(counts.ages), _merged_where_sparse(counts))):
        grouped = counts.regrouped(ages).flagged(Flag.REGROUPED, ages != counts.ages)
        if (np.count_nonzero(grouped.deaths, axis=0) < _MIN_PERIODS).any():
            continue
        found = fit_by_poisson(grouped.deaths, grouped.exposure)
        if found is not None:
            rise = found.b * (found.k[-1] - found.k[0]) / np.ptp(times)
            if not ((rise > _STEEP_RISE) & (grouped.deaths.sum(axis=0) < _SPARSE_DEATHS)).any():
                return grouped, found
    raise CannotCompute("there are too few deaths for the model to settle; choose more periods")


def _merged_where_sparse(counts: Counts) -> Grid:
    """The abridged grid with neighbours merged until each has enough deaths. Infants stay apart if they can."""
    grouped = counts.regrouped(abridged(counts.ages))
    starts, gathered = [], 0.0
    for age, deaths in zip(grouped.ages[::-1], grouped.deaths.sum(axis=0)[::-1], strict=True):
        gathered += deaths
        if gathered >= _SPARSE_DEATHS or age == grouped.ages[0] or (age == 1 and gathered):
            starts.append(age)
            gathered = 0
    return tuple(starts[::-1])
