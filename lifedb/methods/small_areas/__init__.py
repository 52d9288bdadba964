"""Tables for places with few deaths."""

from lifedb.methods.spec import INVERSE_RATE, Learning, Method, Option

METHODS = (
    Method(
        name="topals",
        function="small_areas.topals:topals",
        check="small_areas.topals:check",
        needs="counts",
        learning=Learning("small_areas.prior:learn_prior", for_each_period=True, unless="standard"),
        purpose="Tables with limits for small areas, each pulled toward what the areas have in common.",
        requires="Deaths and population of at least 5 areas, with 200 deaths in all; or --standard.",
        avoid="Measuring the gap between kinds of area, which it narrows: add up their counts and use direct.",
        reference="de Beer (2012); Gonzaga and Schmertmann (2016). The learned prior is lifedb's own",
        own_options=(
            Option("standard", "standard", "Bend this life table, as published, in place of a learned prior."),
            Option("single_years", "flag", "With --standard: give single years from grouped counts.", default=False),
        ),
        example="--period 2019 --prefer",
        closure=INVERSE_RATE,
        groups_counts=True,
        closes_on_counts=False,
    ),
)
