"""Finer ages than the data have: single years from groups, and infants from a group of 0-4."""

from lifedb.methods.spec import INVERSE_RATE, SMOOTHING, Method, Option

METHODS = (
    Method(
        name="pclm",
        function="ungrouping.pclm:pclm_tables",
        needs="counts or rates",
        purpose="A smooth single-year table to 110+ from grouped counts.",
        requires="Counts or given rates in age groups, the open one from 65 or later.",
        avoid="Studying single ages or cohorts: detail within a group is estimated.",
        reference="Rizzi, Gampe and Eilers (2015); Sprague (1880)",
        own_options=(
            SMOOTHING,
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
        name="single-years",
        function="ungrouping.beers:single_years",
        needs="table",
        purpose="A complete table from an abridged one, by Beers' split of its deaths.",
        requires="A table with an infant group and at least five closed five-year groups.",
        avoid="Detail in childhood, and counts that you have by single years already.",
        reference="Beers' ordinary coefficients, as quoted by Maldonado Haro (about 2000)",
        own_options=(
            Option(
                "old_ages",
                "choice",
                "From age 85: interpolate the death rates, or go on with Beers' split, which waves there.",
                default="rates",
                choices=("rates", "beers"),
                added_later=True,
                formerly="beers",
            ),
        ),
        revision=2,
    ),
    Method(
        name="split-infants",
        example="--place Utopia --period 1950",
        function="ungrouping.infants:split_infants",
        needs="counts",
        purpose="The direct table with a first group of 0-4 split into 0 and 1-4.",
        requires="Deaths and population whose first group is 0-4, or up to 0-14.",
        avoid="Reporting infant mortality as measured: it is inferred from the rate at 0-4.",
        reference="Shares from the model life tables of Coale and Demeny (1983) and the United Nations (1982)",
        closure=INVERSE_RATE,
    ),
)
