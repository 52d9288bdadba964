"""Coherent forecasts: several populations follow one trend, the common factor of Li and Lee (2005)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifedb.methods.projections.forecast import (
    forecast_tables,
    future_of,
    recent_level,
    skip_past_years,
    with_constants,
    without_absurd,
)
from lifedb.methods.projections.past_counts import middle_years, stacked
from lifedb.methods.projections.trend import fit_trend
from lifedb.values.ages import Floats, Grid, Mask, abridged, labels, shared
from lifedb.values.batches import Counts
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.history import History
from lifedb.values.keys import Period
from lifedb.values.life_tables import Profile, Result
from lifedb.values.standards import Standard


@dataclass(frozen=True)
class CommonTrend:
    """b by age and k by period, of the Lee-Carter model of all members together."""

    ages: Grid
    b: Floats
    k: Floats


def coherent(history: History, *, years: Sequence[int], trend: Standard | None = None) -> Iterator[Result]:
    """Tables for one sex: m(x, N + h) = start(x) exp(b(x) h drift), where only the start is its own.

    The trend is that of the place's two sexes, unless one is given that several places share.
    """
    yield from skip_past_years(history, years)
    batch, future = future_of(history, years)
    if not len(batch):
        return
    sexes = each_sex(history)
    if trend is None:
        common = common_trend(history.periods, list(sexes.values()))
    elif len(trend.parameters.get("k", ())) != len(history.periods):
        raise CannotCompute(f"the standard {trend.name} is no trend of these periods")
    else:
        common = CommonTrend(trend.ages, trend.parameters["b"], trend.parameters["k"])
    ages = _ages_with_deaths(common.ages, list(sexes.values()))
    own = sexes[history.sex]
    past = own.regrouped(ages).flagged(Flag.POOLED_TOP_AGES, ages[-1] < own.ages[-1])
    past = past.flagged(Flag.REGROUPED, ages != own.ages[: len(ages)])
    b = _averaged(common, ages, list(sexes.values()))
    times = middle_years(history.periods)
    drift = float((common.k[-1] - common.k[0]) / np.ptp(times))
    start = start_rates(past, b, common.k)

    tables = with_constants(
        forecast_tables(batch, future, history.periods, past, start, b * drift),
        start=Profile(by="age", index=ages, values=start),
        b=Profile(by="age", index=ages, values=b),
        k=Profile(by="year", index=tuple(int(time) for time in times), values=common.k),
        drift=drift,
    )
    yield from without_absurd(tables.with_parameters(k_projected=common.k[-1] + drift * (future - times[-1])))


def each_sex(history: History) -> dict[str, Counts]:
    """The counts of the females and of the males, a row per period."""
    if not all(counts.by_sex for counts in history.counts):
        raise CannotCompute("the two sexes do not have the same age groups")
    return {
        sex: stacked(history.periods, [counts.by_sex[sex] for counts in history.counts])
        for sex in history.counts[0].by_sex
    }


def common_trend(periods: Sequence[Period], members: Sequence[Counts]) -> CommonTrend:
    """The Poisson fit to the members' summed counts. Each member has a row per period."""
    ages = shared(*(member.ages for member in members))
    if not ages:
        raise CannotCompute("the populations have no age group in common")
    fitted, model = fit_trend(_summed(members, ages), middle_years(periods), "poisson")
    return CommonTrend(fitted.ages, model.b, model.k)


def start_rates(past: Counts, b: Floats, k: Floats) -> Floats:
    """A member's rates in the last period, from its deaths in the last three, each carried along the trend."""
    carried = past.exposure * np.exp(np.outer(k - k[-1], b))
    return recent_level(past.deaths, carried, usual=past.deaths.sum(axis=0) / carried.sum(axis=0))


def _summed(members: Sequence[Counts], ages: Grid) -> Counts:
    parts = [member.regrouped(ages) for member in members]
    deaths, exposure = (
        np.sum([part.deaths for part in parts], axis=0),
        np.sum([part.exposure for part in parts], axis=0),
    )
    return replace(parts[0], sex="both", deaths=deaths, exposure=exposure)


def _ages_with_deaths(trend_ages: Grid, sexes: Sequence[Counts]) -> Grid:
    """The trend's ages, or wider groups if a sex never has a death in one of them: its rate would stay zero."""
    ages = shared(trend_ages, *(counts.ages for counts in sexes))
    if not ages:
        raise CannotCompute("the place has no age group in common with the trend")
    if not _groups_without_deaths(ages, sexes).any():
        return ages
    ages = abridged(ages)
    while (empty := _groups_without_deaths(ages, sexes)).any():
        if len(ages) < 3:
            raise CannotCompute(f"there are no deaths at age {labels(ages)[empty.argmax()]}; choose more periods")
        merged = min(int(empty.argmax()) + 1, len(ages) - 1)
        ages = ages[:merged] + ages[merged + 1 :]
    return ages


def _groups_without_deaths(ages: Grid, sexes: Sequence[Counts]) -> Mask:
    return np.asarray(np.any([~counts.regrouped(ages).deaths.any(axis=0) for counts in sexes], axis=0))


def _averaged(common: CommonTrend, ages: Grid, sexes: Sequence[Counts]) -> Floats:
    """b in the place's own groups. Where those are wider, it is the mean weighted by the place's deaths."""
    if ages == common.ages:
        return common.b
    finest = shared(common.ages, *(counts.ages for counts in sexes))
    b = common.b[[common.ages.index(age) for age in finest]]
    weights = _summed(sexes, finest).deaths.sum(axis=0)
    starts = [finest.index(age) for age in ages]
    return np.asarray(np.add.reduceat(b * weights, starts) / np.add.reduceat(weights, starts))
