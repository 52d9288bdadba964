"""Projected life tables from the Lee-Carter model."""

from collections.abc import Iterator, Sequence

from lifedb.methods.parts.goodness import deviance_terms
from lifedb.methods.projections.forecast import (
    forecast_tables,
    future_of,
    recent_level,
    skip_past_years,
    with_constants,
    without_absurd,
)
from lifedb.methods.projections.lee_carter_fit import walk_forward
from lifedb.methods.projections.past_counts import middle_years, stacked, with_common_top
from lifedb.methods.projections.trend import fit_trend
from lifedb.values.history import History
from lifedb.values.life_tables import Z95, Profile, Result


def lee_carter(history: History, *, years: Sequence[int], fit: str, start: str = "recent") -> Iterator[Result]:
    """Tables for the years after the history: m(x, N + h) = start(x) exp(b(x) h drift).

    `fitted` starts from the model's rates in the last period. `recent` scales those, age by age, to the deaths
    of the last three periods.
    """
    yield from skip_past_years(history, years)
    batch, future = future_of(history, years)
    if not len(batch):
        return
    times = middle_years(history.periods)
    past = with_common_top(history.periods, stacked(history.periods, history.counts))
    past, model = fit_trend(past, times, fit)
    fitted = model.rates(model.k)
    expected = past.exposure * fitted
    last_rates = fitted[-1] if start == "fitted" else fitted[-1] * recent_level(past.deaths, expected)
    k, error, drift, deviation = walk_forward(model.k, times, future)

    tables = forecast_tables(batch, future, history.periods, past, last_rates, model.b * drift)
    tables = with_constants(
        tables.with_parameters(k_projected=k, k_lower=k - Z95 * error, k_upper=k + Z95 * error),
        a=Profile(by="age", index=past.ages, values=model.a),
        b=Profile(by="age", index=past.ages, values=model.b),
        k=Profile(by="year", index=tuple(int(time) for time in times), values=model.k),
        drift=drift,
        k_deviation=deviation,
        deviance=float(deviance_terms(past.deaths, expected).sum()),
    )
    yield from without_absurd(tables)
