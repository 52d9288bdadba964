"""Registry entries of the classic methods."""

from dataclasses import replace

from lifedb.methods.spec import INVERSE_RATE, Method, Option

_SALVIA = "Salvia (1953)"
_MALDONADO = "Brass's logit system, as applied by Maldonado Haro (about 2000)"
_PIVOT_AGES = (1, 5, 25, 45, 85)


def _choice(name: str, help: str, *choices: str) -> Option:
    """An option whose first choice is its default."""
    return Option(name, "choice", help, default=choices[0], choices=choices)


def _q_formula(*first: str) -> Option:
    return _choice("q_formula", "The formula that turns m into q.", *first, "linear", "constant-rate")


_LOGIT_OPTIONS = (
    Option("standard", "standard", "The standard life table.", default="brass-general"),
    _choice("fit", "How the parameters are estimated.", "group-means", "least-squares"),
    Option("ages", "ages", "The ages to fit: every fifth one in this range.", default=(5, 80)),
    _choice("ax", "Rule for ax: half the width at every age, as in the thesis, or the UN's.", "half", "un"),
)
_SPLIT = Option(
    "split", "rows", "A file that shares the deaths between the components: component, age, dx (per million)."
)

_ABRIDGED = (
    Method(
        name="reed-merrell",
        function="classic.reed_merrell:reed_merrell",
        check="classic.reed_merrell:check",
        needs="counts",
        purpose="An abridged table by Reed and Merrell's conversion of m to q.",
        requires="Deaths and population in groups of up to ten years; single years are merged.",
        avoid="--as-published on today's data: it corrects for children that US censuses of 1910-1930 missed.",
        reference="Reed and Merrell (1939)",
        own_options=(
            _q_formula("reed-merrell"),
            Option("width", "int", "Groups of 5 or of 10 years.", default=5, bounds=(5, 10)),
            Option("as_published", "flag", "Use all of the paper's own equations.", default=False),
        ),
        closure=INVERSE_RATE,
        groups_counts=True,
    ),
    Method(
        name="greville",
        function="classic.greville:greville",
        check="classic.greville:check",
        needs="counts",
        purpose="An abridged table by Greville's formulas, on groups that may differ in width.",
        requires="Deaths and population in groups of up to ten years; single years are merged.",
        avoid="Detail at the oldest ages: the table closes where m passes 0.69 (0.35 in ten-year groups).",
        reference="Greville (1943)",
        own_options=(
            Option("k", "text", "The yearly rise of ln m, or `estimate` to take it from the data.", default="0.09"),
            Option("ages", "ages", "With --k estimate: the groups to use, 70..89 unless given."),
            _q_formula("greville", "greville-exponential", "reed-merrell"),
            _choice(
                "slope",
                "The slope of m: km, or from its neighbours.",
                "gompertz",
                "three-point",
                "five-point",
            ),
            _choice("person_years", "L as d/m, or from a curve through l.", "rate", "cubic", "parabola"),
            Option(
                "expand",
                "choice",
                "Interpolate ln l to single years.",
                choices=("monotone-cubic", "log-linear"),
            ),
        ),
        closure=INVERSE_RATE,
        groups_counts=True,
    ),
)

_FROM_TABLES = (
    Method(
        name="six-conditions",
        function="classic.six_conditions:six_conditions",
        check="classic.six_conditions:check",
        needs="table",
        purpose="Smooths a table with a six-parameter curve, or builds one from five survivors and e0.",
        requires="A table with l at 1, 5, 15, ..., 85; or --l1, --l5, --l25, --l45, --l85 and --e0.",
        avoid="Low mortality: the curve then often rises in childhood, and it caps e85 at five years.",
        reference="A CELADE paper whose author and year are lost",
        own_options=(
            *(Option(f"l{x}", "float", f"Survivors at age {x}, per 100000.", bounds=(1, 1e5)) for x in _PIVOT_AGES),
            Option("e0", "float", "Life expectancy at birth.", bounds=(1, 120)),
        ),
        constructs_from=(*(f"l{x}" for x in _PIVOT_AGES), "e0"),
    ),
    Method(
        name="brass",
        function="classic.brass:brass",
        check="classic.brass:check",
        needs="table",
        purpose="Describes a table by two parameters, alpha and beta, or builds one from q5 and q15_60.",
        requires="A standard, and a table from birth; or --q5, best with --q15-60.",
        avoid="Infant mortality, which is not fitted; low mortality, unless the standard has it too.",
        reference=_MALDONADO,
        own_options=(
            *_LOGIT_OPTIONS,
            Option("q5", "float", "The probability of dying before age 5.", bounds=(1e-6, 0.99)),
            Option("q15_60", "float", "With --q5: the probability of dying from 15 to 60.", bounds=(1e-6, 0.99)),
        ),
        constructs_from=("q5", "q15_60"),
    ),
    Method(
        name="brass-projection",
        function="classic.brass_projection:brass_projection",
        check="classic.brass_projection:check",
        needs="table",
        purpose="Tables for other years, from the course of Brass's alpha and beta.",
        requires="A standard, and tables from birth for two periods or more.",
        avoid="Forecasts that need limits (lee-carter has them), and polynomials far from the data.",
        reference=_MALDONADO,
        own_options=(
            *_LOGIT_OPTIONS,
            _choice("trend", "A least-squares line, or the polynomial through all periods.", "line", "lagrange"),
            Option("anchors", "rows", "With --trend lagrange: a file of further points: sex, year, alpha, beta."),
        ),
        is_projection=True,
    ),
    Method(
        name="single-years",
        function="classic.beers:single_years",
        needs="table",
        purpose="A complete table from an abridged one, by Beers' split of its deaths.",
        requires="A table with an infant group and at least five closed five-year groups.",
        avoid="Detail in childhood, and counts that you have by single years already.",
        reference="Beers' ordinary coefficients, as quoted by Maldonado Haro (about 2000)",
    ),
)

_GRAM_CHARLIER = Method(
    name="gram-charlier",
    function="classic.charlier:gram_charlier",
    check="classic.charlier:check_gram",
    needs="counts",
    purpose="Graduates all ages as the sum of two Gram-Charlier curves and one for childhood.",
    requires="Deaths and population in 14 age groups or more, best by single years.",
    avoid="Reading the components as causes of death: they are only shapes.",
    reference=_SALVIA,
    own_options=(_SPLIT,),
    is_slow=True,
)

_GRADUATIONS = (
    Method(
        name="crude",
        function="classic.crude:crude",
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
        function="classic.makeham:makeham",
        needs="counts",
        purpose="Graduates adult ages by Makeham's law, and the young ages by a smoother.",
        requires="Deaths and population to age 65 or more, best by single years to 80.",
        avoid="The oldest ages of long-lived populations by King-Hardy, which sees none above 80.",
        reference=f"Makeham's law and the sums of King and Hardy, as applied by {_SALVIA}",
        own_options=(
            _choice("fit", "How the parameters are estimated.", "king-hardy", "likelihood"),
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
        function="classic.lazarus:lazarus",
        check="classic.lazarus:check",
        needs="counts",
        purpose="Draws Makeham's law with a term for childhood through six points of the crude table.",
        requires="Deaths and population that cover the six ages, best by single years.",
        avoid="Any use but history: six points fit badly, and often not at all. siler fits the same law well.",
        reference=f"The law of Lazarus, as applied by {_SALVIA}",
        own_options=(Option("ages", "ages", "The first and last of six evenly spaced ages.", default=(0, 60)),),
    ),
    _GRAM_CHARLIER,
    replace(
        _GRAM_CHARLIER,
        name="poisson-charlier",
        function="classic.charlier:poisson_charlier",
        check="classic.charlier:check_poisson",
        purpose="Graduates all ages as the sum of four Poisson-Charlier curves.",
        requires="Deaths and population in 17 age groups or more, best by single years.",
        avoid="The oldest ages, where the series can run out. gram-charlier is quicker and usually closer.",
    ),
)

METHODS = (*_ABRIDGED, *_FROM_TABLES, *_GRADUATIONS)
