"""Registry entries of the modern methods."""

from lifedb.methods.spec import INVERSE_RATE, Method, Option


def _ages(first: int, last: int) -> Option:
    return Option("ages", "ages", "The ages to fit. Observed rates are kept outside them.", default=(first, last))


def _fit(*choices: str) -> Option:
    return Option("fit", "choice", "How the parameters are estimated.", default=choices[0], choices=choices)


_SMOOTHING = Option(
    "smoothing", "float", "Lambda: more is smoother. Left out, it is chosen from the data.", bounds=(1e-3, 1e12)
)

METHODS: tuple[Method, ...] = (
    Method(
        name="gompertz",
        function="modern.laws:gompertz",
        needs="counts",
        purpose="Adult death rates that rise exponentially with age.",
        requires="Deaths and population in three or more age groups of the range.",
        avoid="Ages below 30 and above 95, where the rise is not exponential.",
        reference="Gompertz (1825)",
        own_options=(_ages(40, 90),),
        closure=INVERSE_RATE,
    ),
    Method(
        name="kannisto",
        function="modern.laws:kannisto",
        needs="counts",
        purpose="Old-age death rates that rise along a logistic curve and level off.",
        requires="Deaths and population in three or more age groups of the range.",
        avoid="Going beyond the data's last age: --close kannisto does that.",
        reference="Thatcher, Kannisto and Vaupel (1998)",
        own_options=(_ages(80, 110),),
        closure=INVERSE_RATE,
    ),
    Method(
        name="siler",
        function="modern.laws:siler",
        needs="counts",
        purpose="A law for the whole of life with five parameters: childhood, a constant, and ageing.",
        requires="Deaths and population from infancy to old age, in six groups or more.",
        avoid="Populations with a hump of deaths among young adults.",
        reference="Siler (1979)",
        own_options=(_ages(0, 90),),
        closure=INVERSE_RATE,
        is_slow=True,
    ),
    Method(
        name="heligman-pollard",
        function="modern.laws:heligman_pollard",
        needs="counts",
        purpose="A law for the whole of life with eight parameters, including the young adults' hump.",
        requires="Deaths and population from infancy to old age, in nine groups or more.",
        avoid="Reading much into single parameters: they are strongly correlated.",
        reference="Heligman and Pollard (1980)",
        own_options=(_ages(0, 90), _fit("least-squares", "poisson")),
        closure=INVERSE_RATE,
        is_slow=True,
    ),
    Method(
        name="whittaker",
        function="modern.smoothing:whittaker_tables",
        needs="counts",
        purpose="Smooths the death rates without assuming a law.",
        requires="Deaths and population, best by single year. Ages without deaths are fine.",
        avoid="Including age 0, whose rate no smooth curve reaches.",
        reference="Whittaker (1923); Henderson (1924)",
        own_options=(
            _ages(1, 110),
            _SMOOTHING,
            Option("order", "int", "The order of the differences that are kept small.", default=2, bounds=(1, 4)),
            _fit("poisson", "least-squares"),
        ),
        closure=INVERSE_RATE,
        is_slow=True,
    ),
    Method(
        name="pclm",
        function="modern.ungrouping:pclm_tables",
        needs="counts",
        purpose="A smooth single-year table to 110+ from grouped counts.",
        requires="Deaths and population in age groups, the open one from 65 or later.",
        avoid="Studying single ages or cohorts: detail within a group is estimated.",
        reference="Rizzi, Gampe and Eilers (2015); Sprague (1880)",
        own_options=(
            _SMOOTHING,
            Option(
                "populations",
                "choice",
                "How five-year populations are split. Other groups are always split by pclm.",
                default="sprague",
                choices=("sprague", "pclm"),
            ),
        ),
        is_slow=True,
    ),
    Method(
        name="split-infants",
        function="modern.infants:split_infants",
        needs="counts",
        purpose="The direct table with a first group of 0-4 split into 0 and 1-4.",
        requires="Deaths and population whose first group is 0-4.",
        avoid="Reporting infant mortality as measured: it is inferred from the rate at 0-4.",
        reference="Shares from the model life tables of Coale and Demeny (1983) and the United Nations (1982)",
        closure=INVERSE_RATE,
    ),
    Method(
        name="model",
        function="modern.model:model",
        needs="table",
        purpose="A model life table: the closest UN pattern fitted to a table, or a family at a given level.",
        requires="A table with some five-year groups; or a stored --family with --e0 or --q5.",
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
        check="modern.model:check_options",
    ),
    Method(
        name="lee-carter",
        function="modern.forecast:lee_carter",
        needs="counts",
        purpose="Forecasts tables from the trend of past death rates, with prediction limits for e0.",
        requires="Deaths and population for three periods or more; twenty years are better.",
        avoid="A history that starts or ends in a crisis: the trend runs through its first and last period.",
        reference="Lee and Carter (1992); Brouhns, Denuit and Vermunt (2002)",
        own_options=(_fit("poisson", "svd", "svd-deaths"),),
        closure=INVERSE_RATE,
        groups_counts=True,
        is_projection=True,
    ),
)
