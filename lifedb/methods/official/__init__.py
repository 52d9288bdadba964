"""The methods that make official tables, straight from counts or from a publisher's columns."""

from lifedb.methods.spec import INVERSE_RATE, Method, Option

METHODS = (
    Method(
        name="direct",
        function="official.direct:direct",
        needs="counts",
        purpose="The ordinary period life table, with confidence intervals for ex.",
        requires="Deaths and population on any age grid.",
        avoid="Noisy single years at the oldest ages: hmd smooths them.",
        reference="Chiang (1984); Greville (1943) as used by the UN; Andreev and Kingkade (2015)",
        own_options=(
            Option(
                "ax",
                "choice",
                "Rule for ax from age 1 on: the UN's, or half the group's width.",
                default="un",
                choices=("un", "midpoint"),
            ),
            Option.one_of(
                "infants",
                "Take infant mortality from the population under 1, or from live births.",
                "population",
                "births",
                added_later=True,
            ),
            Option(
                "separation",
                "float",
                "With --infants births: the share of infant deaths that befell children born the year before.",
                bounds=(0.01, 0.5),
                added_later=True,
            ),
        ),
        closure=INVERSE_RATE,
        groups_counts=True,
        check="official.direct:check_options",
    ),
    Method(
        name="hmd",
        function="official.hmd:hmd",
        needs="both sexes",
        purpose="The Human Mortality Database's period table, smoothed at old ages, to 110+.",
        requires="Deaths and exposures by single year from age 0 to at least 90+, best for both sexes.",
        avoid="Grouped ages, and places with very few deaths above 80.",
        reference="Wilmoth and others, Methods Protocol for the Human Mortality Database, version 6",
    ),
    Method(
        name="published",
        example="--dataset examples --place Mexico",
        function="official.published:published",
        needs="given",
        purpose="Completes somebody else's table, so that it can be compared with your own.",
        requires="Given mx, qx or lx, optionally with ax or ex.",
        avoid="Populations whose counts you have: it gives no intervals.",
        reference="The life-table identities, as in Preston, Heuveline and Guillot (2001)",
        own_options=(
            Option(
                "columns",
                "choice",
                "Allow for rounding, a closed last group and a limiting age; or believe every cell as it stands.",
                default="checked",
                choices=("checked", "as-printed"),
                added_later=True,
                formerly="as-printed",
            ),
        ),
        revision=2,
    ),
)
