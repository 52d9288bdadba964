"""Kannisto's curve for old ages, logit(m) = level + slope * t, fitted to a whole batch at once."""

import numpy as np

from lifedb.values.ages import Floats

_MAX_STEPS = 200
_SETTLED = 1e-9


def kannisto_rates(level: Floats, slope: Floats, t: Floats) -> Floats:
    """The rates of each row's curve at the points `t`."""
    return np.asarray(1 / (1 + np.exp(-np.clip(level[:, None] + slope[:, None] * t, -500, 30))))


def fit_kannisto(deaths: Floats, exposure: Floats, t: Floats) -> tuple[Floats, Floats]:
    """Level and slope (not negative) that maximise the Poisson likelihood; NaN where there is no maximum.

    Newton steps with the expected information, halved wherever they would lower the likelihood.
    """
    deaths = np.where(exposure > 0, deaths, 0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        crude = deaths.sum(axis=1) / exposure.sum(axis=1)
        flat = np.log(crude / (1 - crude))
        mean_t = (exposure * t).sum(axis=1) / exposure.sum(axis=1)
        slope = np.full(len(deaths), 0.1)
        level = np.where(crude < 0.9, flat, 2.0) - slope * mean_t
        settled = np.zeros(len(deaths), dtype=bool)
        active = np.flatnonzero((crude > 0) & ((exposure > 0).sum(axis=1) >= 2))
        for _ in range(_MAX_STEPS):
            if not len(active):
                break
            level_step, slope_step = _step(deaths[active], exposure[active], t, level[active], slope[active])
            level[active] += level_step
            slope[active] += slope_step
            size = np.abs(level_step) + np.abs(slope_step)
            settled[active] = size < _SETTLED
            active = active[size >= _SETTLED]
    settled &= np.abs(level) + np.abs(slope) < 100
    falling = (slope < 0) & np.isfinite(flat)
    level = np.where(falling, flat, level)
    slope = np.where(falling, 0.0, slope)
    found = falling | (settled & (slope >= 0))
    return np.where(found, level, np.nan), np.where(found, slope, np.nan)


def _step(deaths: Floats, exposure: Floats, t: Floats, level: Floats, slope: Floats) -> tuple[Floats, Floats]:
    """The next change of level and of slope."""
    rates = kannisto_rates(level, slope, t)
    expected = exposure * rates
    spare = 1 - rates
    score = (deaths - expected) * spare
    weight = expected * spare**2
    s0 = score.sum(axis=1)
    s1 = (score * t).sum(axis=1)
    w0 = weight.sum(axis=1)
    w1 = (weight * t).sum(axis=1)
    w2 = (weight * t**2).sum(axis=1)
    determinant = w0 * w2 - w1**2
    level_step = (w2 * s0 - w1 * s1) / determinant
    slope_step = (w0 * s1 - w1 * s0) / determinant

    # Close to the maximum a step is safe, and the likelihood too flat to judge it.
    unsure = np.flatnonzero(np.abs(level_step) + 10 * np.abs(slope_step) > 0.05)
    before = _likelihood(deaths[unsure], exposure[unsure], rates[unsure])
    for _ in range(30):
        if not len(unsure):
            break
        tried = kannisto_rates(level[unsure] + level_step[unsure], slope[unsure] + slope_step[unsure], t)
        worse = _likelihood(deaths[unsure], exposure[unsure], tried) < before
        unsure = unsure[worse]
        before = before[worse]
        level_step[unsure] /= 2
        slope_step[unsure] /= 2
    return level_step, slope_step


def _likelihood(deaths: Floats, exposure: Floats, rates: Floats) -> Floats:
    return np.asarray((deaths * np.log(rates) - exposure * rates).sum(axis=1))
