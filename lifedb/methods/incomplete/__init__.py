"""Tables for populations that register only some of their deaths."""

from lifedb.methods.spec import INVERSE_RATE, Method, Option

METHODS = (
    Method(
        name="adjusted",
        example="--place Utopia --period 2001-2010 --q5 0.03",
        function="incomplete.adjusted:adjusted",
        check="incomplete.adjusted:check",
        needs="censuses",
        purpose="Estimates the share of deaths that are registered, and corrects the table for it.",
        requires="Two censuses and the deaths between them, in five-year groups; or counts and --completeness.",
        avoid="Places with much migration, as most districts have, and ages that are much overstated.",
        reference="Hill (1987); Bennett and Horiuchi (1981, 1984); Hill, You and Choi (2009)",
        own_options=(
            Option.one_of("fit", "Growth balance, extinct generations, or both in turn.", "ggb", "seg", "ggb-seg"),
            Option("ages", "ages", "The ages to fit: every fifth one in this range.", default=(40, 70)),
            Option("completeness", "float", "The share that is registered, if it is known.", bounds=(0.05, 1)),
            Option("q5", "float", "The probability of dying before age 5, as from a survey.", bounds=(1e-4, 0.8)),
        ),
        closure=INVERSE_RATE,
        groups_counts=True,
        closes_on_counts=False,
        changes_level=True,
    ),
)
