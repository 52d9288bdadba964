"""Coherent forecasts: several populations follow one trend, the common factor of Li and Lee (2005)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lifedb.methods.projections.forecast import (
    forecast_tables,
    future_of,
    recent_level,
    skip_past_years,
    with_constants,
    without_absurd,
)
from lifedb.methods.projections.past_counts import middle_years, stacked, with_common_top
from lifedb.methods.projections.trend import fit_trend
from lifedb.values.ages import Floats, Grid, Mask, abridged, positions, regroup, shared
from lifedb.values.batches import Counts
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.history import History
from lifedb.values.keys import Period, Sex
from lifedb.values.life_tables import Profile, Result
from lifedb.values.standards import Learned, Standard


def coherent(
    history: History, *, years: Sequence[int], together: bool = False, learned: Standard | None = None
) -> Iterator[Result]:
    """Tables for one sex: m(x, N + h) = start(x) exp(b(x) h drift), where only the start is its own.

    b and the drift are those of the place's two sexes, or with `together` the `learned` ones of all places.
    """
    yield from skip_past_years(history, years)
    batch, future = future_of(history, years)
    if not len(batch):
        return
    sexes = _each_sex(history, required=not together)
    trend = learned or common_trend(history.periods, list(sexes.values()))
    past, b = _on_own_ages(history, sexes, trend.ages, trend.parameters["b"])
    k, times = trend.parameters["k"], middle_years(history.periods)
    drift = float((k[-1] - k[0]) / np.ptp(times))
    start = start_rates(past, b, k)

    tables = with_constants(
        forecast_tables(batch, future, history.periods, past, start, b * drift),
        start=Profile(by="age", index=past.ages, values=start),
        b=Profile(by="age", index=past.ages, values=b),
        k=Profile(by="year", index=tuple(int(time) for time in times), values=k),
        drift=drift,
    )
    yield from without_absurd(tables.with_parameters(k_projected=k[-1] + drift * (future - times[-1])))


def learn_trend(histories: Sequence[History]) -> Learned:
    """The trend of series that have the same periods. One whose counts are unusable is left out, as it is skipped."""
    members, refusals = [], []
    for history in histories:
        try:
            members.append(stacked(history.periods, history.counts))
        except CannotCompute as refusal:
            refusals.append(refusal)
    if not members:
        raise refusals[0] if refusals else CannotCompute("no chosen place has counts for all the periods")
    return common_trend(histories[0].periods, members)


def common_trend(periods: Sequence[Period], members: Sequence[Counts]) -> Learned:
    """Lee-Carter's b and k, by the Poisson fit to the members' summed counts. Each member has a row per period.

    The rates that go with them are the model's in the last period.
    """
    ages = shared(*(member.ages for member in members))
    if not ages:
        raise CannotCompute("the populations have no age group in common")
    fitted, model = fit_trend(with_common_top(periods, _summed(members, ages)), middle_years(periods), "poisson")
    return Learned(fitted.ages, {"mx": model.rates(model.k[-1:])[0]}, {"b": model.b, "k": model.k})


def start_rates(past: Counts, b: Floats, k: Floats) -> Floats:
    """A member's rates in the last period, from its deaths in the last three, each carried along the trend."""
    carried = past.exposure * np.exp(np.outer(k - k[-1], b))
    return recent_level(past.deaths, carried, usual=past.deaths.sum(axis=0) / carried.sum(axis=0))


def _each_sex(history: History, *, required: bool) -> dict[Sex, Counts]:
    """The counts of the females and of the males, a row per period; or else those of the history's own sex."""
    if all(counts.by_sex for counts in history.counts):
        sexes = history.counts[0].by_sex
        return {sex: stacked(history.periods, [counts.by_sex[sex] for counts in history.counts]) for sex in sexes}
    if required:
        raise CannotCompute("the two sexes do not have the same age groups")
    return {history.sex: stacked(history.periods, history.counts)}


def _summed(members: Sequence[Counts], ages: Grid) -> Counts:
    parts = [member.regrouped(ages) for member in members]
    deaths = np.sum([part.deaths for part in parts], axis=0)
    exposure = np.sum([part.exposure for part in parts], axis=0)
    return replace(parts[0], sex="both", deaths=deaths, exposure=exposure)


def _on_own_ages(history: History, sexes: dict[Sex, Counts], trend_ages: Grid, b: Floats) -> tuple[Counts, Floats]:
    """The series' counts and b, in groups that suit the trend and both sexes, so that the two keep their order.

    In a group that is wider than the trend's, b is the mean weighted by the place's deaths.
    """
    members = list(sexes.values())
    finest = shared(trend_ages, *(member.ages for member in members))
    if not finest:
        raise CannotCompute("the place has no age group in common with the trend")
    closable = min((with_common_top(history.periods, member.regrouped(finest)).ages for member in members), key=len)
    ages = _ages_with_deaths(closable, members)
    deaths = _summed(members, finest).deaths.sum(axis=0)
    mean_b = regroup(b[positions(trend_ages, finest)] * deaths, finest, ages) / regroup(deaths, finest, ages)
    own = sexes[history.sex]
    past = own.regrouped(ages).flagged(Flag.POOLED_TOP_AGES, ages[-1] < own.ages[-1])
    return past.flagged(Flag.REGROUPED, ages != own.ages[: len(ages)]), mean_b


def _ages_with_deaths(ages: Grid, members: Sequence[Counts]) -> Grid:
    """These ages, or wider groups if a member never has a death in one of them: its rate would stay zero."""

    def without_deaths(grid: Grid) -> Mask:
        return np.asarray(np.any([~member.regrouped(grid).deaths.any(axis=0) for member in members], axis=0))

    if without_deaths(ages).any():
        ages = abridged(ages)
    while (empty := without_deaths(ages)).any():  # never the open group, which has deaths in every period
        following = int(empty.argmax()) + 1
        ages = ages[:following] + ages[following + 1 :]
    return ages
