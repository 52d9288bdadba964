"""Model life tables: a few parameters fitted to a table, or a whole table built from a few figures."""

from lifedb.methods.graduation import PAPER_OR_AUTO
from lifedb.methods.spec import Method, Option

MALDONADO = "Brass's logit system, as applied by Maldonado Haro (about 2000)"


_PIVOT_AGES = (1, 5, 25, 45, 85)


LOGIT_OPTIONS = (
    Option("standard", "standard", "The standard life table.", default="brass-general"),
    Option.one_of("fit", "How the parameters are estimated.", "group-means", "least-squares"),
    Option("ages", "ages", "The ages to fit: every fifth one in this range.", default=(5, 80)),
    Option.one_of("ax", "Rule for ax: half the width at every age, as in the thesis, or the UN's.", "half", "un"),
)


METHODS = (
    Method(
        name="log-quadratic",
        example="--q5 0.05 --q15-60 0.2 --place Utopia --sex male --period 2015",
        function="models.log_quadratic:log_quadratic",
        check="models.log_quadratic:check",
        needs="nothing",
        purpose="A whole table from child mortality, best with adult mortality too, or from e0.",
        requires="--q5, best with --q15-60; or --e0. Its coefficients are built in.",
        avoid="Populations with much AIDS or malaria, and those whose deaths are registered.",
        reference="Wilmoth, Zureick, Canudas-Romo, Inoue and Sawyer (2012)",
        own_options=(
            Option("q5", "float", "The probability of dying before age 5.", bounds=(1e-6, 0.99)),
            Option("q15_60", "float", "With --q5: the probability of dying from 15 to 60.", bounds=(1e-6, 0.99)),
            Option("e0", "float", "Life expectancy at birth.", bounds=(1, 120)),
            Option.one_of("ax", "Rule for ax: the UN's, or that of the authors' program.", "un", "authors"),
        ),
        constructs_from=("q5", "q15_60", "e0"),
    ),
    Method(
        name="brass",
        function="models.brass:brass",
        check="models.brass:check",
        needs="table",
        purpose="Describes a table by two parameters, alpha and beta, or builds one from q5 and q15_60.",
        requires="A standard, and a table from birth; or --q5, best with --q15-60.",
        avoid="Infant mortality, which is not fitted; low mortality, unless the standard has it too.",
        reference=MALDONADO,
        own_options=(
            *LOGIT_OPTIONS,
            Option("q5", "float", "The probability of dying before age 5.", bounds=(1e-6, 0.99)),
            Option("q15_60", "float", "With --q5: the probability of dying from 15 to 60.", bounds=(1e-6, 0.99)),
        ),
        constructs_from=("q5", "q15_60"),
    ),
    Method(
        name="six-conditions",
        function="models.six_conditions:six_conditions",
        check="models.six_conditions:check",
        needs="table",
        purpose="Smooths a table with a six-parameter curve, or builds one from five survivors and e0.",
        requires="A table with l at 1, 5, 15, ..., 85; or --l1, --l5, --l25, --l45, --l85 and --e0.",
        avoid="Low mortality, for whose shape the curve is too stiff.",
        reference="A CELADE paper whose author and year are lost",
        own_options=(
            *(Option(f"l{x}", "float", f"Survivors at age {x}, per 100000.", bounds=(1, 1e5)) for x in _PIVOT_AGES),
            Option("e0", "float", "Life expectancy at birth.", bounds=(1, 120)),
            PAPER_OR_AUTO,
        ),
        revision=2,
        is_slow=True,
        constructs_from=(*(f"l{x}" for x in _PIVOT_AGES), "e0"),
    ),
    Method(
        name="model",
        function="models.un_model:model",
        needs="table or part",
        purpose="A model life table: the closest UN pattern fitted to a table, or a family at a given level.",
        requires="A table, or rates, with some five-year groups; or a stored --family with --e0 or --q5.",
        avoid="Populations with good data, and those shaped by war or HIV.",
        reference="United Nations (1982); Coale and Demeny (1983)",
        own_options=(
            Option(
                "pattern",
                "choice",
                "The UN pattern to fit.",
                default="closest",
                choices=("closest", "latin-american", "chilean", "south-asian", "far-eastern", "general"),
            ),
            Option("components", "int", "1 fits the level; 2 and 3 bend the pattern.", default=1, bounds=(1, 3)),
            Option("family", "family", "A stored family of model life tables, such as cd-west."),
            Option("e0", "float", "With --family: life expectancy at birth.", bounds=(1, 120)),
            Option("q5", "float", "The probability of dying before age 5.", bounds=(1e-6, 0.99)),
        ),
        constructs_from=("e0", "q5"),
        check="models.un_model:check_options",
    ),
)
