"""Survival ratios: the share of an age group that lives on into the next, as population projections need it."""

from itertools import pairwise

import numpy as np

from lifedb.values.ages import Floats, Grid, widths
from lifedb.values.life_tables import RADIX, LifeTables


def survival_rules(ages: Grid) -> list[str | None]:
    """Which survival ratio each group has. Between groups of unequal width there is none."""
    rules: list[str | None] = []
    for width, next_width in pairwise([*widths(ages), None]):
        if next_width is None:
            rules.append("to open")
        else:
            rules.append("next" if next_width == width else None)
    if ages[:4] == (0, 1, 5, 10):
        rules[:2] = "birth", "under five"
    return [*rules, None]


def survival_ratios(tables: LifeTables) -> Floats:
    """The column `survival_ratio` of the views, which derive it in SQL by the same rules."""
    lived = tables.person_years
    above = tables.lx * tables.ex
    under_five = lived[:, :2].sum(axis=1)
    ratios = np.full_like(lived, np.nan)
    for at, rule in enumerate(survival_rules(tables.ages)):
        if rule == "next":
            ratios[:, at] = lived[:, at + 1] / lived[:, at]
        elif rule == "to open":
            ratios[:, at] = above[:, at + 1] / above[:, at]
        elif rule == "birth":
            ratios[:, at] = under_five / (5 * RADIX)
        elif rule == "under five":
            ratios[:, at] = lived[:, 2] / under_five
    return ratios
