"""Abridged tables by the classic conversions of m to q, for grouped ages."""

from lifedb.methods.spec import INVERSE_RATE, Method, Option


def _q_formula(*first: str) -> Option:
    return Option.one_of("q_formula", "The formula that turns m into q.", *first, "linear", "constant-rate")


METHODS = (
    Method(
        name="reed-merrell",
        function="abridged.reed_merrell:reed_merrell",
        check="abridged.reed_merrell:check",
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
        function="abridged.greville:greville",
        check="abridged.greville:check",
        needs="counts",
        purpose="An abridged table by Greville's formulas, on groups that may differ in width.",
        requires="Deaths and population in groups of up to ten years; single years are merged.",
        avoid="Detail at the oldest ages: the table closes where m passes 0.69 (0.35 in ten-year groups).",
        reference="Greville (1943)",
        own_options=(
            Option("k", "text", "The yearly rise of ln m, or `estimate` to take it from the data.", default="0.09"),
            Option("ages", "ages", "With --k estimate: the groups to use, 70..89 unless given."),
            _q_formula("greville", "greville-exponential", "reed-merrell"),
            Option.one_of(
                "slope",
                "The slope of m: km, or from its neighbours.",
                "gompertz",
                "three-point",
                "five-point",
            ),
            Option.one_of("person_years", "L as d/m, or from a curve through l.", "rate", "cubic", "parabola"),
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
