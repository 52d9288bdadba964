"""An infant group for counts that begin with 0-4, or with a wider group of children."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifedb.methods.ax import andreev_kingkade_a0, coale_demeny_ax, lacks_infant_group
from lifedb.methods.official.direct import direct
from lifedb.values.ages import Floats, labels
from lifedb.values.batches import Counts
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.life_tables import Result

# The share of deaths under 5 that fall in the first year, by the death rate at 0-4: the median over both
# sexes of the nine Coale-Demeny and UN families, as extended by the UN Population Division (2011).
RATES_UNDER_5 = (0.002, 0.004, 0.008, 0.016, 0.032, 0.064, 0.128)
INFANT_SHARES = (0.84, 0.84, 0.81, 0.75, 0.68, 0.63, 0.60)
# The death rate at 5-14 as a share of that at 0-4: about the median of the Human Mortality Database since 1950.
_OLDER_CHILDRENS_RATE = 0.1
_WIDEST_FIRST_GROUP = 15


def split_infants(counts: Counts) -> Iterator[Result]:
    """The direct table, with 0-4 split into 0 and 1-4. Older ages keep their rates."""
    if not lacks_infant_group(counts.ages):
        raise CannotCompute(f"the first age group is {labels(counts.ages)[0]}, not 0-4; use direct")
    return direct(with_infant_group(counts))


def with_infant_group(counts: Counts) -> Counts:
    """Share out the deaths at 0-4 as model life tables do, and the exposure as a stationary population does.

    From a first group that is wider, up to 0-14, the ages 0-4 are split off first.
    """
    if not 5 <= counts.ages[1] <= _WIDEST_FIRST_GROUP:
        raise CannotCompute(f"infants can be split from a first group of 0-4 to 0-14, not {labels(counts.ages)[0]}")
    if counts.ages[1] > 5:
        counts = _with_under_fives(counts)
    rate = np.minimum(np.nan_to_num(counts.mx[:, 0]), 1)
    of_deaths = np.interp(np.log(np.maximum(rate, RATES_UNDER_5[0])), np.log(RATES_UNDER_5), INFANT_SHARES)
    of_exposure = np.full(len(counts), 0.2)
    for _ in range(8):  # the shares of exposure and the rates that follow from them settle quickly
        m0 = rate * of_deaths / of_exposure
        m1 = rate * (1 - of_deaths) / (1 - of_exposure)
        a0 = andreev_kingkade_a0(m0, counts.sex)
        a1 = coale_demeny_ax(m0, counts.sex, 1)
        infant_years = 1 / (1 + (1 - a0) * m0)
        child_years = np.maximum(1 - m0 * infant_years, 0.1) * 4 / (1 + (4 - a1) * m1)
        of_exposure = infant_years / (infant_years + child_years)
    split = _first_group_split(counts, 1, of_deaths, of_exposure)
    return split.flagged(Flag.SPLIT_GROUPS).flagged(Flag.OUTSIDE_METHOD_RANGE, rate > RATES_UNDER_5[-1])


def _with_under_fives(counts: Counts) -> Counts:
    """Each year of age has an equal share of the people, and those above 5 die at a tenth of the rate below."""
    of_exposure = 5 / counts.ages[1]
    of_deaths = of_exposure / (of_exposure + (1 - of_exposure) * _OLDER_CHILDRENS_RATE)
    return _first_group_split(counts, 5, of_deaths, of_exposure)


def _first_group_split(counts: Counts, age: int, of_deaths: Floats | float, of_exposure: Floats | float) -> Counts:
    """The counts with a new group from `age`. The shares are those of the ages below it."""

    def split(values: Floats, share: Floats | float) -> Floats:
        return np.column_stack([values[:, 0] * share, values[:, 0] * (1 - share), values[:, 1:]])

    ages = (0, age, *counts.ages[1:])
    return replace(
        counts, ages=ages, deaths=split(counts.deaths, of_deaths), exposure=split(counts.exposure, of_exposure)
    )
