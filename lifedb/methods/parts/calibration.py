"""Life expectancy in an open group, from its death rate M and the rate m of the group before it.

ln e(w) = c0 + c1 ln M + c2 ln m. `benchmarks/refit_closure.py` fits the coefficients to the tables of 45 Human
Mortality Database populations from 1950 on.
"""

from typing import NamedTuple

import numpy as np

from lifedb.values.ages import Floats, Grid, Mask, regroup

OPEN_AGES = (65, 70, 75, 80, 85, 90)
_WIDTHS = (5, 10)  # of the group before the open one; the first that the ages allow is used
FEWEST_DEATHS = 10


class Calibration(NamedTuple):
    c0: float
    c1: float
    c2: float
    lowest_rate: float  # the range of M in all but the rarest of the fitted tables
    highest_rate: float

    def open_ex(self, above: Floats, before: Floats) -> Floats:
        return np.asarray(np.exp(self.c0 + self.c1 * np.log(above) + self.c2 * np.log(before)))


# By open age, and by the width of the group before it.
CALIBRATIONS = {
    (65, 5): Calibration(0.9560, -0.3587, -0.1784, 0.027, 0.100),
    (70, 5): Calibration(0.7300, -0.4317, -0.1709, 0.036, 0.121),
    (75, 5): Calibration(0.5253, -0.5043, -0.1631, 0.049, 0.163),
    (80, 5): Calibration(0.3030, -0.6758, -0.1007, 0.065, 0.220),
    (85, 5): Calibration(0.1773, -0.7603, -0.0771, 0.092, 0.324),
    (90, 5): Calibration(0.0929, -0.7649, -0.1021, 0.127, 0.470),
    (65, 10): Calibration(0.8997, -0.3783, -0.1699, 0.027, 0.100),
    (70, 10): Calibration(0.6682, -0.4721, -0.1507, 0.036, 0.121),
    (75, 10): Calibration(0.4687, -0.5523, -0.1370, 0.049, 0.163),
    (80, 10): Calibration(0.2752, -0.7035, -0.0834, 0.065, 0.220),
    (85, 10): Calibration(0.1541, -0.8246, -0.0369, 0.092, 0.324),
    (90, 10): Calibration(0.0805, -0.8291, -0.0540, 0.127, 0.470),
}


class Estimate(NamedTuple):
    """A value for each row."""

    open_ex: Floats
    has_enough_deaths: Mask  # without them, `open_ex` means nothing
    is_out_of_range: Mask


def estimate_open_ex(ages: Grid, deaths: Floats, exposure: Floats) -> Estimate | None:
    """None unless the open age is from 65 to 90, and a group starts five or ten years before it.

    Between the fitted open ages the coefficients are interpolated.
    """
    open_age = ages[-1]
    width = next((width for width in _WIDTHS if open_age - width in ages), None)
    if width is None or not OPEN_AGES[0] <= open_age <= OPEN_AGES[-1]:
        return None
    by_coefficient = zip(*(CALIBRATIONS[age, width] for age in OPEN_AGES), strict=True)
    rule = Calibration(*(float(np.interp(open_age, OPEN_AGES, values)) for values in by_coefficient))
    deaths, exposure = (regroup(values, ages, (open_age - width, open_age)) for values in (deaths, exposure))
    enough = np.asarray(((deaths >= FEWEST_DEATHS) & (exposure > 0)).all(axis=1))
    before, above = np.divide(deaths, exposure, out=np.ones_like(deaths), where=enough[:, None]).T
    is_out_of_range = enough & ((above < rule.lowest_rate) | (above > rule.highest_rate))
    return Estimate(rule.open_ex(above, before), enough, is_out_of_range)
