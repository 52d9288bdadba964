"""Splitting grouped counts into single years of age."""

import numpy as np

from lifedb.methods.parts.penalised_poisson import PoissonModel
from lifedb.methods.parts.smoother import differences
from lifedb.values.ages import Floats

# Sprague (1880). A row gives one year from the totals of the first four groups, or of five around it.
_SPRAGUE_FIRST_TEN = np.array(
    [
        [0.3616, -0.2768, 0.1488, -0.0336],
        [0.2640, -0.0960, 0.0400, -0.0080],
        [0.1840, 0.0400, -0.0320, 0.0080],
        [0.1200, 0.1360, -0.0720, 0.0160],
        [0.0704, 0.1968, -0.0848, 0.0176],
        [0.0336, 0.2272, -0.0752, 0.0144],
        [0.0080, 0.2320, -0.0480, 0.0080],
        [-0.0080, 0.2160, -0.0080, 0.0000],
        [-0.0160, 0.1840, 0.0400, -0.0080],
        [-0.0176, 0.1408, 0.0912, -0.0144],
    ]
)
_SPRAGUE_MIDDLE = np.array(
    [
        [-0.0128, 0.0848, 0.1504, -0.0240, 0.0016],
        [-0.0016, 0.0144, 0.2224, -0.0416, 0.0064],
        [0.0064, -0.0336, 0.2544, -0.0336, 0.0064],
        [0.0064, -0.0416, 0.2224, 0.0144, -0.0016],
        [0.0016, -0.0240, 0.1504, 0.0848, -0.0128],
    ]
)
SPRAGUE_MIN_GROUPS = 5
_YEARS_PER_SPLINE = 2


def sprague(totals: Floats) -> Floats:
    """Single years from five or more closed five-year groups. Totals are kept; a year may be negative."""
    middle = np.lib.stride_tricks.sliding_window_view(totals, 5) @ _SPRAGUE_MIDDLE.T
    last = _SPRAGUE_FIRST_TEN[::-1, ::-1] @ totals[-4:]
    return np.concatenate([_SPRAGUE_FIRST_TEN @ totals[:4], middle.ravel(), last])


def pclm(totals: Floats, years_in_group: Floats, smoothing: float) -> Floats:
    """Single years by the penalised composite link model of Rizzi, Gampe and Eilers (2015).

    As in the R package ungroup, one more year that holds a count of 1 makes the tail die out. Its lambda
    is the square of `smoothing`. Totals are kept only approximately.
    """
    composition = membership(np.append(years_in_group, 1))
    basis = splines(composition.shape[1])
    roughness = differences(np.arange(basis.shape[1], dtype=np.float64), 2)
    model = PoissonModel(np.append(totals, 1), composition, roughness, basis)
    years = model.values(model.fit(smoothing).coefficients)
    return np.asarray(years[:-1] * (1 + (years[-1] - 1) / years[:-1].sum()))


def membership(years_in_group: Floats) -> Floats:
    """A row per group and a column per year: 1 where the year lies in the group."""
    return np.repeat(np.eye(len(years_in_group)), years_in_group.astype(int), axis=1)


def splines(years: int) -> Floats:
    """Cubic B-splines on equal spans, over the years widened by 1% at each end."""
    spans = max(years // _YEARS_PER_SPLINE, 1)
    position = (np.linspace(0, 1, years) + 0.01) / 1.02 * spans
    distance = np.abs(position[:, None] - np.arange(-1, spans + 2))
    return np.asarray((np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6)
