"""Death rates that no real population has shown: as a whole, among infants, or in one age group.

The limits enclose every year of the Human Mortality Database, wars and famines included. The view `data_quality`
applies the same rules in SQL, and a test holds the two together.
"""

from dataclasses import replace

import numpy as np

from lifedb.methods.parts.chance import at_least, at_most
from lifedb.values.ages import Floats, Grid, Mask, labels, regroup, widths
from lifedb.values.batches import Counts
from lifedb.values.flags import Flag
from lifedb.values.keys import Sex
from lifedb.values.life_tables import RADIX, LifeTables

# Deaths per 10,000 in the eight longest-lived tables of populations over three million.
_RECORD_SEXES = ("female", "male", "both")
_RECORD_RATES = {
    0: (17, 30, 18),
    1: (1.5, 1.3, 1.5),
    5: (0.6, 0.7, 0.7),
    10: (0.7, 0.9, 0.8),
    15: (1.5, 3.3, 2.1),
    20: (2.2, 4.6, 3.5),
    25: (2.5, 5.3, 3.7),
    30: (3.1, 6, 4.5),
    35: (4.4, 8.2, 6),
    40: (6.9, 12, 9.1),
    45: (11, 19, 15),
    50: (17, 30, 24),
    55: (24, 47, 36),
    60: (34, 74, 56),
    65: (53, 116, 90),
    70: (84, 187, 141),
    75: (150, 315, 233),
    80: (296, 551, 415),
    85: (610, 1002, 772),
    90: (1233, 1752, 1407),
    95: (2248, 2878, 2383),
    100: (3827, 4431, 3921),
}
_DOUBTFUL_SHARE = 0.75  # of the deaths at those rates: about three more years of life than the record
_IMPOSSIBLE_SHARE = 0.2  # a life expectancy above 100
_ADULT_AGE = 15
_SELECTED_LIVES = 2 / 3  # data on adults alone are often of the insured, who die less than any whole population
_IMPOSSIBLE_EXCESS = 3  # times the deaths at the highest rates
_SHARE_OF_GROUPS = 1 / 3  # an excess in fewer age groups is their fault, and not that of the level

_LOWEST_INFANT_RATE = 0.001
_INFANT_TO_CHILD = (1.5, 70)  # the rate at 0 over that at 1-4; real ones lie from 2.5 to 51

_MIDDLE_AGE = 40

_BIRTHS_BEHIND_A_TABLE = 5000  # a table without counts is allowed the chance of a population of about 400,000

_TOO_FEW = "they may be in thousands, or cover less time or fewer people than the population does"
_TOO_MANY = "the population may be in thousands, or deaths and population swapped"
_WRONG_UNIT = "the rates may be in another unit, or for a span of time other than a year"


def screen_counts(counts: Counts) -> tuple[Counts, dict[int, str]]:
    """The counts with their doubts flagged; and, by entry of `rows`, why a level is impossible."""
    judged = _no_surer_than_a_table(counts)
    level = _Level(judged, from_rates=counts.has_flag(Flag.RATES_ONLY))
    impossible = level.is_too_low(_IMPOSSIBLE_SHARE) | level.is_impossibly_high
    reasons = {int(counts.rows[row]): level.describe(row) for row in np.flatnonzero(impossible).tolist()}
    doubted = _with_doubts(judged, level)
    return replace(counts, flags=doubted.flags, details=doubted.details), reasons


def _no_surer_than_a_table(counts: Counts) -> Counts:
    """Counts that only stand in for given rates are allowed as much chance as a table without counts."""
    assumed = counts.has_flag(Flag.RATES_ONLY)
    if not assumed.any():
        return counts
    scale = np.where(assumed, np.minimum(_BIRTHS_BEHIND_A_TABLE / counts.deaths.sum(axis=1), 1), 1)[:, None]
    return replace(counts, deaths=counts.deaths * scale, exposure=counts.exposure * scale)


def screen_tables(tables: LifeTables) -> LifeTables:
    """Flag the doubtful ones among tables that have no counts behind them. None is skipped."""
    scale = _BIRTHS_BEHIND_A_TABLE / RADIX
    counts = Counts.of(tables.sex, tables.ages, tables.dx * scale, tables.person_years * scale)
    counts = replace(counts, flags=tables.flags, details=tables.details)
    doubted = _with_doubts(counts, _Level(counts, from_rates=np.ones(len(counts.rows), bool)))
    return replace(tables, flags=doubted.flags, details=doubted.details)


def lowest_rates(ages: Grid, sex: Sex) -> Floats:
    """The record for each closed group: the geometric mean of those at its first and its last age."""
    starts = np.asarray(ages)
    rates = np.array(list(_RECORD_RATES.values()))[:, _RECORD_SEXES.index(sex)] / 10_000
    first, last = rates[np.searchsorted(list(_RECORD_RATES), [starts[:-1], starts[1:] - 1], side="right") - 1]
    return np.asarray(np.sqrt(first * last))


def highest_rates(ages: Grid) -> Floats:
    """A curve above the worst rate on record at each age. The open group is taken at five years past its start."""
    middle = np.asarray(ages) + np.append(widths(ages) / 2, 5)
    return np.asarray(1.6 * np.exp(-0.9 * middle) + 0.1 + 0.003 * np.exp(0.065 * middle))


class _Level:
    """Each row's deaths, and those that its people would have at the lowest and at the highest rates.

    The open group is left out, since its rate depends on how old its people are.
    """

    def __init__(self, counts: Counts, *, from_rates: Mask) -> None:
        self._from_rates = from_rates
        exposure = counts.exposure[:, :-1]
        deaths = np.where(exposure > 0, counts.deaths[:, :-1], 0)
        highest = highest_rates(counts.ages)[:-1]
        self.deaths = deaths.sum(axis=1)
        self.fewest = np.einsum("ij,j->i", exposure, lowest_rates(counts.ages, counts.sex))
        self.most = np.einsum("ij,j->i", exposure, highest)
        is_widespread = (deaths > exposure * highest).sum(axis=1) > _SHARE_OF_GROUPS * len(highest)
        self.is_impossibly_high = is_widespread & (self.deaths > _IMPOSSIBLE_EXCESS * self.most)
        self.is_too_high = self.is_impossibly_high | (is_widespread & (at_least(self.deaths) > self.most))
        self._allowance = _SELECTED_LIVES if counts.ages[0] >= _ADULT_AGE else 1

    def is_too_low(self, share: float) -> Mask:
        """A row with no deaths at all is left to the methods, which say so."""
        return np.asarray((at_most(self.deaths) < share * self._allowance * self.fewest) & (self.deaths > 0))

    def describe(self, row: int) -> str:
        if self.deaths[row] < self.fewest[row]:
            share = 100 * self.deaths[row] / self.fewest[row]
            finding = f"too few deaths, {share:.2g}% of those at the lowest rates on record"
            slip = _TOO_FEW
        else:
            excess = self.deaths[row] / self.most[row]
            finding = f"too many deaths, {excess:,.1f} times those at the highest rates on record"
            slip = _TOO_MANY
        return f"{finding}: {_WRONG_UNIT if self._from_rates[row] else slip}"


def _with_doubts(counts: Counts, level: _Level) -> Counts:
    """A wrong level accounts for wrong rates at single ages, so it is the only doubt on its row."""
    is_off = level.is_too_low(_DOUBTFUL_SHARE) | level.is_too_high
    counts = counts.flagged(Flag.IMPLAUSIBLE_LEVEL, is_off, lambda row: f"There are {level.describe(row)}.")
    with np.errstate(divide="ignore", invalid="ignore"):
        return _doubt_groups(_doubt_infants(counts, ~is_off), ~is_off)


def _rate_limits(deaths: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest rates that could well give the deaths; NaN where nobody was exposed."""
    exposure = np.where(exposure > 0, exposure, np.nan)
    return at_least(deaths) / exposure, at_most(deaths) / exposure


def _doubt_infants(counts: Counts, among: Mask) -> Counts:
    if counts.ages[:2] != (0, 1):
        return counts
    low, high = _rate_limits(counts.deaths[:, 0], counts.exposure[:, 0])
    too_low = (high < _LOWEST_INFANT_RATE) & counts.deaths.any(axis=1)
    too_high = low > highest_rates(counts.ages)[0]
    if 5 in counts.ages:
        children = (regroup(values, counts.ages, (1, 5))[:, 0] for values in (counts.deaths, counts.exposure))
        child_low, child_high = _rate_limits(*children)
        too_low |= high < _INFANT_TO_CHILD[0] * child_low
        too_high |= low > _INFANT_TO_CHILD[1] * child_high

    def describe(row: int) -> str:
        rate = 1000 * counts.deaths[row, 0] / counts.exposure[row, 0]
        side = "below" if too_low[row] else "above"
        return (
            f"Infants die at {rate:.3g} per 1,000, {side} any real population with such a rate at 1-4. "
            "Deaths may be missing, or counted at the wrong one of the two ages."
        )

    return counts.flagged(Flag.IMPLAUSIBLE_INFANT_RATE, (too_low | too_high) & among, describe)


def _greatest_ratios(ages: Grid) -> tuple[Floats, Floats]:
    """How many times above both neighbours, and how many times below, each inner group's rate may be.

    Heaping makes single years jagged. A war makes a peak of young adults, and so a trough of children.
    """
    starts = np.asarray(ages[1:-1])
    kinds = [widths(ages)[1:] == 1, starts < _ADULT_AGE, starts < _MIDDLE_AGE]
    return np.select(kinds, [4, 3, 4], 2.5), np.select(kinds, [4, 6, 2.5], 2.5)


def _doubt_groups(counts: Counts, among: Mask) -> Counts:
    """A group far above both of its neighbours or far below both, or above the highest rate for its age."""
    ages = counts.ages
    low, high = _rate_limits(counts.deaths, counts.exposure)
    peak, trough = _greatest_ratios(ages)
    too_high = low > highest_rates(ages)
    too_high[:, 0] &= ages[0] > 0  # infants have a rule of their own, which no group from birth fits
    too_high[:, 1:-1] |= low[:, 1:-1] > peak * np.maximum(high[:, :-2], high[:, 2:])
    odd = too_high.copy()
    odd[:, 1:-1] |= trough * high[:, 1:-1] < np.minimum(low[:, :-2], low[:, 2:])
    names = labels(ages)

    def describe(row: int) -> str:
        group = int(odd[row].argmax())
        rate = counts.deaths[row, group] / counts.exposure[row, group]
        side = "high" if too_high[row, group] else "low"
        return (
            f"The death rate at {names[group]}, {rate:.3g}, is far too {side} for that age: a digit may have slipped."
        )

    return counts.flagged(Flag.IMPLAUSIBLE_AGE_GROUP, odd.any(axis=1) & among, describe)
