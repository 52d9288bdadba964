"""The fixed vocabulary of doubts about a table. A batch holds them as one bit each."""

from enum import IntFlag, auto
from functools import cache


class Flag(IntFlag):
    FEW_DEATHS = auto()
    POOLED_TOP_AGES = auto()
    AX_FALLBACK = auto()
    NO_INFANT_GROUP = auto()
    GIVEN_YOUNG_AGES = auto()
    UNKNOWN_AGES_SPREAD = auto()
    GRIDS_DIFFER = auto()
    INTERPOLATED_EXPOSURE = auto()
    ONE_SEX_ONLY = auto()
    EARLY_OPEN_GROUP = auto()
    EXTRAPOLATED_OLD_AGES = auto()
    IMPLAUSIBLE_OLD_AGES = auto()
    CLOSE_NOT_APPLIED = auto()
    CLOSED_EARLY = auto()
    REGROUPED = auto()
    SPLIT_GROUPS = auto()
    FORMULA_FALLBACK = auto()
    OUTSIDE_METHOD_RANGE = auto()
    POOR_FIT = auto()
    GIVEN_COLUMNS_DISAGREE = auto()


MEANINGS: dict[Flag, str] = {
    Flag.FEW_DEATHS: "Fewer than 100 deaths, or at most 5,000 person-years: chance moves these figures a lot.",
    Flag.POOLED_TOP_AGES: "The oldest ages had no people or no deaths, and were merged into one open group.",
    Flag.AX_FALLBACK: "The usual rule for ax failed at some age, where a constant death rate was assumed.",
    Flag.NO_INFANT_GROUP: "Infants are not a group of their own, so ax in the first group is a rule of thumb.",
    Flag.GIVEN_YOUNG_AGES: "The youngest ages come from given rates, not from counts.",
    Flag.UNKNOWN_AGES_SPREAD: "Counts of unknown age were shared out in proportion to the known ones.",
    Flag.GRIDS_DIFFER: "The age groups of the inputs do not nest, so only the ages they share were used.",
    Flag.INTERPOLATED_EXPOSURE: "The population was interpolated between counts more than a year apart.",
    Flag.ONE_SEX_ONLY: "The method looks at females and males together, but had only this series.",
    Flag.EARLY_OPEN_GROUP: "The open group starts at 80 or below and was closed by 1/M, which overstates e0.",
    Flag.EXTRAPOLATED_OLD_AGES: "Mortality at the oldest ages was extrapolated from younger ones.",
    Flag.IMPLAUSIBLE_OLD_AGES: "Life expectancy in the open group exceeds any seen in a real population.",
    Flag.CLOSE_NOT_APPLIED: "The closure that was asked for does not suit this table, which keeps its own.",
    Flag.CLOSED_EARLY: "The table ends below the data's last age, where the method stops being valid.",
    Flag.REGROUPED: "The ages were merged into the groups that the method needs.",
    Flag.SPLIT_GROUPS: "Age groups were split by a model, so detail within them is estimated.",
    Flag.FORMULA_FALLBACK: "The method's formula gave an impossible value at some age; a simpler one was used.",
    Flag.OUTSIDE_METHOD_RANGE: "The data lie outside the range that the method's constants were fitted to.",
    Flag.POOR_FIT: "The fitted curve departs widely from the data.",
    Flag.GIVEN_COLUMNS_DISAGREE: "The given life expectancy does not follow from the other given columns.",
}


@cache
def flag_names(bits: int) -> tuple[str, ...]:
    """The names under which these flags are stored and shown."""
    return tuple(str(flag.name).lower() for flag in Flag(bits))
