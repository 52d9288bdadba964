"""A standard's death rates in the age groups of somebody's counts."""

from typing import NamedTuple

import numpy as np

from lifedb.methods.ax import rule_ax_from_qx
from lifedb.methods.small_areas.offsets import group_centres
from lifedb.values.ages import Floats, Grid, labels, regroup, widths
from lifedb.values.errors import CannotCompute
from lifedb.values.life_tables import mx_from_qx
from lifedb.values.standards import Standard

_AGEING_RATE = 0.1  # yearly rise of the death rate, assumed where a standard gives none


class StandardRates(NamedTuple):
    name: str
    ages: Grid
    rates: Floats
    exposure: Floats  # weighs the rates when groups are merged

    def log_rates(self, ages: Grid) -> Floats:
        """On the standard's own ages, or some of them."""
        deaths = regroup(self.rates * self.exposure, self.ages, ages)
        rates = deaths / regroup(self.exposure, self.ages, ages)
        if not (rates > 0).all():
            group = labels(ages)[int(np.argmin(rates > 0))]
            raise CannotCompute(f"the standard {self.name} has no deaths at age {group}; choose a smoother one")
        return np.log(rates)

    def in_single_years(self, open_age: int) -> "StandardRates":
        """Log rates on straight lines between the closed groups, and on a logistic curve beyond them.

        The broken line is fitted on top of this, so it need only be of about the right shape.
        """
        ages = tuple(range(self.ages[0], open_age + 1))
        known_at = group_centres(self.ages)[:-1]
        known = self.log_rates(self.ages)[:-1]
        wanted_at = group_centres(ages)
        within = np.exp(np.interp(wanted_at, known_at, known))
        growth = np.exp(_AGEING_RATE * np.maximum(wanted_at - known_at[-1], 0))
        rates = within * growth / (1 + within * (growth - 1))
        surviving = np.exp(-np.append(0, np.cumsum(rates[:-1])))
        return StandardRates(self.name, ages, rates, -np.diff(surviving, append=0) / rates)


def rates_of(standard: Standard) -> StandardRates:
    """From a learned prior or any life table. Rates that the table does not state follow from its survivors."""
    if standard.kind == "learned" and {"mx", "exposure"} <= {*standard.values, *standard.parameters}:
        return StandardRates(standard.name, standard.ages, standard.values["mx"], standard.parameters["exposure"])
    alive = int((standard.values["lx"] > 0).sum()) if "lx" in standard.values else 0
    if alive < 2:
        raise CannotCompute(f"the standard {standard.name} is not a life table")
    ages, lx = standard.ages[:alive], standard.values["lx"][:alive]
    unknown = np.full(alive, np.nan)
    stated_mx, stated_ax = (standard.values.get(name, unknown)[:alive] for name in ("mx", "ax"))
    n, qx = widths(ages), 1 - lx[1:] / lx[:-1]
    ax = np.where(np.isnan(stated_ax[:-1]), rule_ax_from_qx(ages, qx[None, :], standard.sex)[0], stated_ax[:-1])
    closed = np.where(np.isnan(stated_mx[:-1]), mx_from_qx(qx, ax, n), stated_mx[:-1])
    continued = closed[-1] * np.exp(_AGEING_RATE * np.diff(group_centres(ages))[-1])
    open_rate = next((rate for rate in (stated_mx[-1], 1 / stated_ax[-1]) if 0 < rate < np.inf), continued)
    lived = np.append(lx[:-1] * (n - (n - ax) * qx), lx[-1] / open_rate)
    return StandardRates(standard.name, ages, np.append(closed, open_rate), lived)
