"""Graduations: laws of mortality and smoothers, fitted to deaths and exposures.

A fit becomes a table through `from_rates`, or for Salvia's methods through `from_curve`.
"""

from dataclasses import replace

from lifedb.methods.spec import INVERSE_RATE, SMOOTHING, Method, Option

_SALVIA = "Salvia (1953)"
_HOW_FITTED = "How the parameters are estimated."

_SPLIT = Option(
    "split", "rows", "A file that shares the deaths between the components: component, age, dx (per million)."
)


PAPER_OR_AUTO = Option(
    "fit",
    "choice",
    "The paper's fit and then others where it fails or fits poorly, or the paper's alone.",
    default="auto",
    choices=("auto", "paper"),
    added_later=True,
    formerly="paper",
)


def _ages(first: int, last: int) -> Option:
    return Option("ages", "ages", "The ages to fit. Observed rates are kept outside them.", default=(first, last))


_GRAM_CHARLIER = Method(
    name="gram-charlier",
    function="graduation.charlier:gram_charlier",
    check="graduation.charlier:check_gram",
    needs="counts or rates",
    purpose="Graduates all ages as the sum of two Gram-Charlier curves and one for childhood.",
    requires="Counts or given rates in 14 age groups or more, best by single years.",
    avoid="Reading the components as causes of death: they are only shapes.",
    reference=_SALVIA,
    own_options=(_SPLIT,),
    is_slow=True,
)


METHODS = (
    Method(
        name="gompertz",
        function="graduation.laws:gompertz",
        needs="counts or rates",
        purpose="Adult death rates that rise exponentially with age.",
        requires="Counts or given rates in three or more age groups of the range.",
        avoid="Ages below 30 and above 95, where the rise is not exponential.",
        reference="Gompertz (1825)",
        own_options=(_ages(40, 90),),
        closure=INVERSE_RATE,
    ),
    Method(
        name="kannisto",
        function="graduation.laws:kannisto",
        needs="counts or rates",
        purpose="Old-age death rates that rise along a logistic curve and level off.",
        requires="Counts or given rates in three or more age groups of the range.",
        avoid="Going beyond the data's last age: --close kannisto does that.",
        reference="Thatcher, Kannisto and Vaupel (1998)",
        own_options=(_ages(80, 110),),
        closure=INVERSE_RATE,
    ),
    Method(
        name="siler",
        function="graduation.laws:siler",
        needs="counts or rates",
        purpose="A law for the whole of life with five parameters: childhood, a constant, and ageing.",
        requires="Counts or given rates from infancy to old age, in six groups or more.",
        avoid="Populations with a hump of deaths among young adults.",
        reference="Siler (1979)",
        own_options=(_ages(0, 90),),
        closure=INVERSE_RATE,
        is_slow=True,
    ),
    Method(
        name="heligman-pollard",
        function="graduation.laws:heligman_pollard",
        needs="counts or rates",
        purpose="A law for the whole of life with eight parameters, including the young adults' hump.",
        requires="Counts or given rates from infancy to old age, in nine groups or more.",
        avoid="Reading much into single parameters: they are strongly correlated.",
        reference="Heligman and Pollard (1980)",
        own_options=(_ages(0, 90), Option.one_of("fit", _HOW_FITTED, "least-squares", "poisson")),
        closure=INVERSE_RATE,
        is_slow=True,
    ),
    Method(
        name="whittaker",
        function="graduation.whittaker:whittaker_tables",
        needs="counts or rates",
        purpose="Smooths the death rates without assuming a law.",
        requires="Counts or given rates, best by single year. Ages without deaths are fine.",
        avoid="Including age 0, whose rate no smooth curve reaches.",
        reference="Whittaker (1923); Henderson (1924)",
        own_options=(
            _ages(1, 110),
            SMOOTHING,
            Option("order", "int", "The order of the differences that are kept small.", default=2, bounds=(1, 4)),
            Option.one_of("fit", _HOW_FITTED, "poisson", "least-squares"),
        ),
        closure=INVERSE_RATE,
        is_slow=True,
    ),
    Method(
        name="crude",
        function="graduation.crude:crude",
        needs="counts",
        purpose="The ungraduated table that Salvia's graduations start from: q = 2m / (2 + m) at every age.",
        requires="Deaths and population by single years.",
        avoid="Official tables: it gives infants who die half a year of life, and no intervals. Use direct.",
        reference=_SALVIA,
        closure=INVERSE_RATE,
        groups_counts=True,
    ),
    Method(
        name="makeham",
        function="graduation.makeham:makeham",
        needs="counts or rates",
        purpose="Graduates adult ages by Makeham's law, and the young ages by a smoother.",
        requires="Counts or given rates to age 65 or more, best by single years to 80.",
        avoid="The oldest ages of long-lived populations by King-Hardy, which sees none above 80.",
        reference=f"Makeham's law and the sums of King and Hardy, as applied by {_SALVIA}",
        own_options=(
            Option.one_of("fit", _HOW_FITTED, "king-hardy", "likelihood"),
            Option(
                "ages",
                "ages",
                "The ages to fit: 21..80 for King-Hardy and 30..100 for likelihood, unless given.",
            ),
            Option(
                "ax",
                "choice",
                "ax under the law: half for King-Hardy and constant-rate for likelihood, unless given.",
                choices=("half", "constant-rate"),
            ),
        ),
        is_slow=True,
    ),
    Method(
        name="lazarus",
        function="graduation.lazarus:lazarus",
        check="graduation.lazarus:check",
        needs="counts or rates",
        purpose="Draws Makeham's law with a term for childhood through six points of the crude table.",
        requires="Counts or given rates from birth to 65 or more, or that cover the six --ages.",
        avoid="Noisy data: the curve heeds only six points. siler fits the same law to all ages.",
        reference=f"The law of Lazarus, as applied by {_SALVIA}",
        own_options=(
            Option(
                "ages", "ages", "Six evenly spaced ages, or any six as in 0,1,5,30,60,85.", default=(0, 60), listed=6
            ),
            PAPER_OR_AUTO,
        ),
        revision=2,
        is_slow=True,
    ),
    _GRAM_CHARLIER,
    replace(
        _GRAM_CHARLIER,
        name="poisson-charlier",
        function="graduation.charlier:poisson_charlier",
        check="graduation.charlier:check_poisson",
        purpose="Graduates all ages as the sum of four Poisson-Charlier curves.",
        requires="Counts or given rates in 17 age groups or more, best by single years.",
        avoid="The oldest ages, where the series can run out. gram-charlier is quicker and usually closer.",
    ),
)
