"""The fixed vocabulary of flags. A batch holds a table's flags as one bit each.

A *warning* says that the table should not be published unread, and has a remedy. A *note* says how it was made.
"""

from collections.abc import Iterable, Mapping
from enum import IntFlag
from functools import cache
from typing import TYPE_CHECKING, Self


def _note(meaning: str) -> tuple[str, None]:
    return meaning, None


def _warning(meaning: str, *, remedy: str) -> tuple[str, str]:
    return meaning, remedy


class Flag(IntFlag):
    """Add a flag at the end: tables list theirs in this order."""

    meaning: str
    remedy: str | None

    if not TYPE_CHECKING:  # it only declares the members; afterwards Flag(bits) looks them up

        def __new__(cls, meaning: str, remedy: str | None) -> Self:
            bit = 1 << len(cls.__members__)
            flag = int.__new__(cls, bit)
            flag._value_ = bit
            flag.meaning = meaning
            flag.remedy = remedy
            return flag

    @property
    def is_warning(self) -> bool:
        return self.remedy is not None

    @property
    def stored_name(self) -> str:
        return str(self.name).lower()

    FEW_DEATHS = _warning(
        "Fewer than 100 deaths, or at most 5,000 person-years: chance moves these figures a lot.",
        remedy="Join several years with --pool.",
    )
    POOLED_TOP_AGES = _note("The oldest ages had no people or no deaths, and were merged into one open group.")
    AX_FALLBACK = _note("The usual rule for ax failed at some age, where a constant death rate was assumed.")
    NO_INFANT_GROUP = _note("Infants are not a group of their own, so ax in the first group is a rule of thumb.")
    GIVEN_YOUNG_AGES = _note("The youngest ages come from given rates, not from counts.")
    UNKNOWN_AGES_SPREAD = _note("Counts of unknown age were shared out in proportion to the known ones.")
    GRIDS_DIFFER = _note("The age groups of the inputs do not nest, so only the ages they share were used.")
    INTERPOLATED_EXPOSURE = _note("The population was interpolated between counts more than a year apart.")
    ONE_SEX_ONLY = _note("The method looks at females and males together, but had only this series.")
    EARLY_OPEN_GROUP = _note("The open group starts at 80 or below and was closed by 1/M, which overstates e0.")
    EXTRAPOLATED_OLD_AGES = _note("Mortality at the oldest ages was extrapolated from younger ones.")
    IMPLAUSIBLE_OLD_AGES = _warning(
        "Life expectancy in the open group exceeds any seen in a real population.",
        remedy="Ages may be overstated: try a lower --open-age with --close kannisto.",
    )
    CLOSE_NOT_APPLIED = _note("The closure that was asked for does not suit this table, which keeps its own.")
    CLOSED_EARLY = _note("The table ends below the data's last age, where the method stops being valid.")
    REGROUPED = _note("The ages were merged into the groups that the method needs.")
    SPLIT_GROUPS = _note("Age groups were split by a model, so detail within them is estimated.")
    FORMULA_FALLBACK = _note("The method's formula gave an impossible value at some age; a simpler one was used.")
    OUTSIDE_METHOD_RANGE = _warning(
        "The data lie outside the range that the method's constants were fitted to.",
        remedy="Compare the table with that of another method.",
    )
    POOR_FIT = _warning(
        "The fitted curve departs widely from the data.",
        remedy="Use the observed table, or a freer method such as pclm.",
    )
    GIVEN_COLUMNS_DISAGREE = _warning(
        "The given life expectancy does not follow from the other given columns.",
        remedy="Check the columns against their source.",
    )
    BIASED_OPEN_GROUP = _warning(
        "The way that the open group was closed misstates life expectancy.",
        remedy="Use --close calibrated.",
    )
    WIDE_AGE_GROUPS = _warning(
        "Some adult age groups are wider than ten years, so life expectancy is rough.",
        remedy="Load finer groups, or split these with `lifedb compute pclm`.",
    )
    IMPLAUSIBLE_LEVEL = _warning(
        "Mortality as a whole is at a level that no real population has shown.",
        remedy="Check the units, and that deaths and population cover the same people and years.",
    )
    IMPLAUSIBLE_INFANT_RATE = _warning(
        "Infant mortality is at a level that no real population has shown.",
        remedy="Check the deaths and the population at age 0.",
    )
    IMPLAUSIBLE_AGE_GROUP = _warning(
        "The death rate of one age group is further out of line than in any real population.",
        remedy="Check that group's deaths and population.",
    )
    CRISIS_AT_START = _warning(
        "The history ends in a year of unusual mortality, from which the forecast starts.",
        remedy="End the history before that year.",
    )
    RISING_RATES = _warning(
        "Death rates are forecast to rise at many ages.",
        remedy="Check that the history's trend is one that will last.",
    )
    GAPS_IN_HISTORY = _note("Some cells of the history were missing, and were interpolated from other periods.")
    RATES_ONLY = _note(
        "Fitted to given rates without counts, so the weights are assumed and there are no intervals or tests of fit."
    )
    MOSTLY_BORROWED = _warning(
        "The table says more about the other areas than about this one, whose own deaths are too few.",
        remedy="Read it with its limits, or join several years with --pool.",
    )
    ESTIMATES_DISAGREE = _warning(
        "The estimates of completeness disagree, as they do with migration or with censuses of unequal coverage.",
        remedy="Judge them by `lifedb plot completeness`; then choose --ages or --fit, or give --completeness.",
    )
    LOW_COMPLETENESS = _warning(
        "Under 60% of deaths are registered, and those may not be typical of the rest.",
        remedy="Compare the table with that of `log-quadratic`.",
    )
    NOT_ADJUSTED = _warning(
        "Completeness is estimated above 100%, so the deaths were left as registered.",
        remedy="If it is far above, the censuses may be short; if not, use `direct`.",
    )
    DEATHS_OFF_CENTRE = _warning(
        "The deaths behind the completeness are those of early or late years, and not of all between the censuses.",
        remedy="Load the deaths of the other years.",
    )
    CHILDREN_LEFT_OUT = _warning(
        "The table starts at 5, because the completeness of adults' deaths says nothing about children's.",
        remedy="Give --q5, or load mx or qx for the ages below 5.",
    )
    VERY_EARLY_OPEN_GROUP = _warning(
        "The open group starts below 65 and was closed by 1/M, so life expectancy can be years off.",
        remedy="Load older ages, or fit a model table with `lifedb compute model`.",
    )
    ERRATIC_OPEN_GROUP = _note("Life expectancy in the open group is too high by chance. Too few reach it to matter.")
    OPEN_AGE_NOT_REACHED = _warning(
        "The table ends below the open age that was asked for, since the data do.",
        remedy="To go beyond the data, use --close kannisto --extend-to AGE.",
    )
    NO_OLD_AGES = _warning(
        "The counts stop at a closed group below age 90, and all mortality above it is extrapolated.",
        remedy="Load the older ages; or if the last group holds them, label it as open, as in 85+.",
    )
    INFANTS_FROM_BIRTHS = _note("Infant mortality is taken from live births, and not from the population under 1.")
    NO_EARLIER_BIRTHS = _note("The births of the year before are not stored, so q0 is infant deaths over births.")
    INEQUALITY_WITHHELD = _note("The open group is too far off to give e_dagger, gini, or a median that lies in it.")
    CAUSE_DELETED = _note("A cause of death was taken out, wholly or in part. No population lived this table.")
    INFLATED_GAIN = _warning(
        "The open group inflates the gain from deleting the cause, by keeping the death rate of those saved constant.",
        remedy="Use --open-rate gompertz, or load older ages.",
    )
    ILL_DEFINED_CAUSES = _warning(
        "Over 10% of the deaths are ill-defined, so the true gain from deleting a cause is higher.",
        remedy="Read it as a lower bound, and compare it only with places that code alike.",
    )
    BIASED_AGE_GROUPS = _warning(
        "Ages are spread so unevenly within the groups of over five years that life expectancy is misstated.",
        remedy="Load finer groups, or split these with `lifedb compute pclm`.",
    )
    BIRTHS_UNLIKE_INFANTS = _warning(
        "The live births are far more, or far fewer, than the population under 1.",
        remedy="Check that the births are of the same sex, place and years as the deaths.",
    )


MEANINGS: dict[Flag, str] = {flag: flag.meaning for flag in Flag}
WARNING_BITS = sum(flag for flag in Flag if flag.is_warning)


def flag_named(name: str) -> Flag:
    return Flag[name.upper()]


def flag_bits(names: Iterable[str]) -> int:
    return sum(map(flag_named, names))


@cache
def flags_in(bits: int) -> tuple[Flag, ...]:
    return tuple(flag for flag in Flag if bits & flag)


@cache
def flag_names(bits: int) -> tuple[str, ...]:
    """The names under which these flags are stored and shown."""
    return tuple(flag.stored_name for flag in flags_in(bits))


def caution(bits: int, details: Mapping[str, str]) -> str | None:
    """A table's warnings with their remedies, or None. Its own sentence on a flag stands in for the meaning."""
    warnings = flags_in(bits & WARNING_BITS)
    return " ".join(f"{details.get(flag.stored_name, flag.meaning)} {flag.remedy}" for flag in warnings) or None
