"""Tables for other years, from the history of a series."""

from lifedb.methods.models import LOGIT_OPTIONS, MALDONADO
from lifedb.methods.spec import INVERSE_RATE, Learning, Method, Option, Options

_BRASS_DEFAULTS_OF_ITS_OWN = {
    "standard": Option(
        "standard", "standard", "The standard life table. Left out: the series' last, or with --anchors brass-general."
    ),
    "ax": Option(
        "ax", "choice", "Rule for ax. Left out: un with the series' last table, else half.", choices=("half", "un")
    ),
}


def _brass_defaults(chosen: Options) -> Options:
    """Anchors are values of alpha and beta, which mean something only against a fixed standard."""
    if "standard" in chosen or "anchors" in chosen:
        return {option.name: option.default for option in LOGIT_OPTIONS}
    return {}


METHODS = (
    Method(
        name="lee-carter",
        function="projections.lee_carter:lee_carter",
        needs="counts history",
        purpose="Forecasts tables from the trend of past death rates, with prediction limits for e0.",
        requires="Deaths and population, or given rates, for three periods or more; twenty years are better.",
        avoid="A history that starts or ends in a crisis: the trend runs through its first and last period.",
        reference="Lee and Carter (1992); Brouhns, Denuit and Vermunt (2002)",
        own_options=(
            Option.one_of("fit", "How the parameters are estimated.", "poisson", "svd", "svd-deaths"),
            Option(
                "start",
                "choice",
                "Start from the model's last rates scaled to the deaths of the last three periods, or unscaled.",
                default="recent",
                choices=("recent", "fitted"),
                added_later=True,
                formerly="fitted",
            ),
        ),
        revision=2,
        closure=INVERSE_RATE,
        groups_counts=True,
    ),
    Method(
        name="coherent",
        function="projections.coherent:coherent",
        needs="both sexes history",
        purpose="Forecasts a place's two sexes, or several places, by one trend, so that they do not drift apart.",
        requires="Deaths and population of females and of males for three periods or more; twenty years are better.",
        avoid="Gaps that are expected to close: the ratios between death rates stay as they start.",
        reference="Li and Lee (2005)",
        own_options=(
            Option("together", "flag", "All chosen places share one trend, stored as a standard.", default=False),
        ),
        learning=Learning("projections.coherent:learn_trend", only_with="together"),
        closure=INVERSE_RATE,
        groups_counts=True,
    ),
    Method(
        name="brass-projection",
        function="projections.brass_projection:brass_projection",
        check="projections.brass_projection:check",
        needs="table history",
        purpose="Tables for other years, from the course of Brass's alpha and beta.",
        requires="Tables from birth for two periods or more.",
        avoid="Forecasts that need limits (lee-carter has them), and polynomials far from the data.",
        reference=MALDONADO,
        own_options=(
            *(_BRASS_DEFAULTS_OF_ITS_OWN.get(option.name, option) for option in LOGIT_OPTIONS),
            Option.one_of("trend", "A least-squares line, or the polynomial through all periods.", "line", "lagrange"),
            Option("anchors", "rows", "With --trend lagrange: a file of further points: sex, year, alpha, beta."),
        ),
        defaults_with=_brass_defaults,
    ),
)
