"""Fitting the Lee-Carter model on ages that have deaths enough to show a trend."""

import numpy as np

from lifedb.methods.projections.lee_carter_fit import LeeCarter, fit_by_poisson, fit_by_svd, matched_to_deaths
from lifedb.methods.projections.past_counts import MIN_PERIODS
from lifedb.values.ages import Floats, Grid, abridged
from lifedb.values.batches import Counts
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag

_SPARSE_DEATHS = 100  # at one age, over all periods
_VERY_OLD = 90
_STEEP_RISE = 0.03  # a year, in ln m


def fit_trend(past: Counts, times: Floats, fit: str) -> tuple[Counts, LeeCarter]:
    """The counts, a row per period, on the ages that the model was fitted on; and the model."""
    past = _without_thin_top(past, fit)
    if fit == "poisson":
        return _by_poisson(past, times)
    model = fit_by_svd(past.deaths, past.exposure)
    return past, model if fit == "svd" else matched_to_deaths(model, past.deaths, past.exposure)


def _without_thin_top(counts: Counts, fit: str) -> Counts:
    """Start the open group at the first very old age whose deaths are too few to show a trend."""
    thin = counts.deaths.sum(axis=0) < _SPARSE_DEATHS
    if fit != "poisson":
        thin |= (counts.deaths == 0).any(axis=0)
    thin &= np.asarray(counts.ages) >= _VERY_OLD
    if not thin[:-1].any():
        return counts
    return counts.regrouped(counts.ages[: thin.argmax() + 1]).flagged(Flag.POOLED_TOP_AGES)


def _by_poisson(counts: Counts, times: Floats) -> tuple[Counts, LeeCarter]:
    """Tries ever wider groups: a handful of deaths can give an age any trend, which a forecast would compound."""
    for ages in dict.fromkeys((counts.ages, abridged(counts.ages), _merged_where_sparse(counts))):
        grouped = counts.regrouped(ages).flagged(Flag.REGROUPED, ages != counts.ages)
        if (np.count_nonzero(grouped.deaths, axis=0) < MIN_PERIODS).any():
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
    starts = []
    gathered = 0.0
    for age, deaths in zip(grouped.ages[::-1], grouped.deaths.sum(axis=0)[::-1], strict=True):
        gathered += deaths
        if gathered >= _SPARSE_DEATHS or age == grouped.ages[0] or (age == 1 and gathered):
            starts.append(age)
            gathered = 0
    return tuple(starts[::-1])
