"""The worked examples of the five classic works, computed from the seed as a user would compute them."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from lifedb.actions.load.seed import EXAMPLES
from lifedb.database import Database
from lifedb.values.resources import folder_of

_CENSUS_PERIODS = ("1939-1941", "1949-1951", "1959-1961", "1969-1971", "1979-1981")


@dataclass(frozen=True)
class Headline:
    """A figure from a work beside lifedb's. `printed` is None where the work gives none."""

    work: str
    quantity: str
    printed: float | None
    computed: float | None  # None if the example was skipped


class _Figure(NamedTuple):
    """Where a headline is stored: `lx` or `ex` at an age, `deviance` up to an age, or a parameter."""

    method: str
    name: str
    age: int | None
    printed: float | None


_FIGURES: dict[tuple[str, str, str, str], tuple[_Figure, ...]] = {
    ("Reed and Merrell (1939)", "Connecticut", "male", "1929-1931"): (
        _Figure("reed-merrell", "lx", 15, 90726),
        _Figure("reed-merrell", "ex", 0, None),  # their table of results is lost
    ),
    ("Greville (1943)", "Connecticut", "male", "1929-1931"): (
        _Figure("greville", "ex", 0, 59.77),
        _Figure("greville", "ex", 65, 11.69),
    ),
    ("CELADE", "Chile", "male", "1960"): (
        _Figure("six-conditions", "lx", 55, 62146),
        _Figure("six-conditions", "ex", 0, 54.35),
    ),
    ("Maldonado Haro", "Mexico", "male", "1939-1941"): (
        _Figure("brass", "alpha", None, 0.72067),
        _Figure("brass", "beta", None, 0.91724),
    ),
    ("Maldonado Haro", "Mexico", "male", "1985"): (_Figure("brass-projection", "ex", 0, 66.17),),
    ("Salvia (1953)", "Buenos Aires", "both", "1936"): (
        _Figure("makeham", "c", None, 1.07771365),
        _Figure("lazarus", "c1", None, 1.09466574),
        _Figure("poisson-charlier-salvia", "ex", 0, 59.11),
        _Figure("gram-charlier", "deviance", 98, None),
        _Figure("poisson-charlier", "deviance", 98, None),
    ),
}


def compute_examples(db: Database[Any]) -> list[Headline]:
    """Compute the seeded examples with their authors' settings. Doing it again stores nothing."""
    for example in (_connecticut, _six_conditions, _mexico, _buenos_aires):
        example(db)
    return [
        Headline(work, _label(figure, *population), figure.printed, _stored(db, figure, *population))
        for (work, *population), figures in _FIGURES.items()
        for figure in figures
    ]


def _option_file(name: str) -> str:
    return str(folder_of("seed") / EXAMPLES / "options" / f"{name}.csv")


def _connecticut(db: Database[Any]) -> None:
    compute = partial(db.compute, dataset=EXAMPLES, place="Connecticut", period="1929-1931")
    compute("direct")
    compute("reed-merrell", as_published=True)
    compute("greville")


def _six_conditions(db: Database[Any]) -> None:
    compute = partial(db.compute, dataset=EXAMPLES)
    compute("published", place="Argentina Northeast", period="1947")
    compute("six-conditions", place="Argentina Northeast", period="1947")
    compute("published", place="Chile", period="1960")
    compute("six-conditions", place="Chile", period="1960", line="six-conditions-fit")
    compute("six-conditions", values=_option_file("chile-1960-conditions"))


def _mexico(db: Database[Any]) -> None:
    compute = partial(db.compute, dataset=EXAMPLES, place="Mexico", period=_CENSUS_PERIODS)
    compute("published")
    compute("brass", standard="mexico-1980")
    compute("single-years")
    project = partial(
        db.project,
        "brass",
        dataset=EXAMPLES,
        place="Mexico",
        sex=("female", "male"),
        standard="mexico-1980",
        trend="lagrange",
    )
    project(years=list(range(1945, 1976, 10)), period=_CENSUS_PERIODS, line="brass-interpolation")
    project(years=list(range(1985, 2011, 5)), period=_CENSUS_PERIODS[::2], anchors=_option_file("mexico-anchors"))


def _buenos_aires(db: Database[Any]) -> None:
    compute = partial(db.compute, dataset=EXAMPLES, place="Buenos Aires", period="1936")
    for method in ("direct", "crude", "makeham", "lazarus", "gram-charlier", "poisson-charlier"):
        compute(method)
    for method in ("gram-charlier", "poisson-charlier"):
        compute(method, line=f"{method}-salvia", split=_option_file("buenos-aires-splits"))
    compute("published", period=("1887", "1914", "1936"))


def _label(figure: _Figure, place: str, sex: str, period: str) -> str:
    if figure.age is None:
        quantity = figure.name
    elif figure.name == "deviance":
        quantity = f"deviance at ages 0-{figure.age}"
    else:
        quantity = f"{figure.name[0]}{figure.age}"
    return f"{place}, {sex}, {period}: {quantity} by {figure.method}"


def _stored(db: Database[Any], figure: _Figure, place: str, sex: str, period: str) -> float | None:
    if figure.age is None:
        select = "SELECT value FROM lifedb.model_parameters WHERE parameter = %s"
    elif figure.name == "deviance":
        select = "SELECT sum(deviance) FROM lifedb.graduation_fits WHERE age <= %s"
    else:
        select = f"SELECT {figure.name} FROM lifedb.life_tables_by_method WHERE age = %s"
    rows = db.rows(
        select + " AND dataset = %s AND place = %s AND sex = %s AND period = %s AND method = %s",
        [figure.name if figure.age is None else figure.age, EXAMPLES, place, sex, period, figure.method],
    )
    return rows[0][0] if rows else None
