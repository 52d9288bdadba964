"""`compute` with no method named: each series goes on as it was last computed."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Protocol

from lifedb.actions.compute.inputs import kind_of
from lifedb.actions.compute.inputs.kind import Target
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.targets import awaiting_deaths, pooled_periods, selected, with_deaths, with_given
from lifedb.methods.registry import METHODS
from lifedb.values.catalog import Catalog, PopulationRef, Series
from lifedb.values.selection import Selection

Attempts = dict[PopulationRef, list[Recipe]]  # what is tried for each population, sources first


class TableMaker(Protocol):
    """A transaction in the database, or its stand-in in memory."""

    catalog: Catalog

    def make(self, targets: Sequence[Target], later: Iterable[PopulationRef] = ()) -> None: ...

    def is_skipped(self, population: PopulationRef, line: str) -> bool: ...

    def overlook_skip(self, population: PopulationRef, line: str) -> None: ...


class _LatestRecipes:
    """The recipe that each line of each series was last computed with."""

    def __init__(self, catalog: Catalog) -> None:
        self._preferred_lines = catalog.preferred_lines
        self._distinct: dict[tuple[str, bytes], Recipe] = {}
        self._plain: dict[tuple[Series, str | None], Recipe] = {}
        self._pooled: dict[tuple[Series, str | None], dict[int, Recipe]] = defaultdict(dict)
        recipes = {run_id: self._shared(recipe) for run_id, recipe in Recipe.of_runs(catalog.runs).items()}
        for run_id, series in sorted({(table.run_id, table.population.series) for table in catalog.all_tables()}):
            recipe = recipes[run_id]
            if not kind_of(recipe).is_repeated_for_new_periods:
                continue
            if years := recipe.options.get("pool"):
                self._pooled[series, recipe.line][years] = recipe
            else:
                self._plain[series, recipe.line] = recipe
        self._direct = self._shared(Recipe.of(METHODS["direct"], None, {}))
        self._published = self._shared(Recipe.of(METHODS["published"], None, {}))

    def _shared(self, recipe: Recipe) -> Recipe:
        """One object for equal recipes, so that their tables are computed in one batch and one run."""
        return self._distinct.setdefault((recipe.line, recipe.fingerprint), recipe)

    def preferred(self, series: Series) -> list[Recipe]:
        """The recipe of the preferred line, after those of its sources. Empty if that line has only pooled periods."""
        chain: list[Recipe] = []
        line = self._preferred_lines.get(series)
        while (recipe := self._plain.get((series, line))) and recipe not in chain:
            chain.insert(0, recipe)
            line = recipe.options.get("source")
        return chain

    def preferred_pooled(self, series: Series) -> dict[int, Recipe]:
        """The preferred line's recipes for pooled periods, by their number of years."""
        return self._pooled.get((series, self._preferred_lines.get(series)), {})

    def fallback(self, series: Series, *, from_counts: bool) -> Recipe:
        default = self._direct if from_counts else self._published
        return self._plain.get((series, default.line), default)


def continue_series(maker: TableMaker, selection: Selection) -> bool:
    """Give each selected population a table by its series' preferred line, or else by `direct` or `published`.

    Returns False if no selected population has any data to compute from.
    """
    catalog = maker.catalog
    latest = _LatestRecipes(catalog)
    counted = {*with_deaths(catalog), *awaiting_deaths(catalog)}
    given = set(with_given(catalog))
    attempts: Attempts = {}
    pooled: list[Target] = []
    for series, populations in _by_series(counted | given).items():
        own = _attempts(latest, series, selected(populations, selection), counted, given)
        attempts |= own
        for years, recipe in latest.preferred_pooled(series).items():
            pooled += [Target(one, recipe) for one in pooled_periods(populations, selection, years) if one not in own]

    everyone = [*attempts, *(target.population for target in pooled)]
    for stage in _stages(attempts, pooled):
        maker.make(stage, everyone)
    _fall_back(maker, latest, attempts, counted, from_counts=True)
    _fall_back(maker, latest, attempts, given, from_counts=False)
    return bool(everyone)


def _by_series(populations: Iterable[PopulationRef]) -> dict[Series, list[PopulationRef]]:
    by_series = defaultdict(list)
    for population in sorted(populations):
        by_series[population.series].append(population)
    return by_series


def _attempts(
    latest: _LatestRecipes,
    series: Series,
    populations: Sequence[PopulationRef],
    counted: Collection[PopulationRef],
    given: Collection[PopulationRef],
) -> Attempts:
    """The preferred line where a population has its kind of data, and the fallback elsewhere."""
    chain = latest.preferred(series)
    if not chain and latest.preferred_pooled(series):
        return {}  # the user chose to have pooled periods alone
    suited: Collection[PopulationRef] = ()
    if chain:
        suited = counted if kind_of(chain[0]).starts_from_counts else given
    return {
        population: chain if population in suited else [latest.fallback(series, from_counts=population in counted)]
        for population in populations
    }


def _stages(attempts: Attempts, pooled: Sequence[Target]) -> list[list[Target]]:
    """The targets in the order in which they can be made: a table's source lies in the stage before it."""
    stages: dict[int, list[Target]] = defaultdict(list)
    for population, chain in attempts.items():
        for depth, recipe in enumerate(chain):
            stages[depth].append(Target(population, recipe))
    stages[0] += pooled
    # Counts come first, so that a series with both counts and given tables comes to prefer direct.
    stages[0].sort(key=lambda target: not kind_of(target.recipe).starts_from_counts)
    return [stages[depth] for depth in sorted(stages)]


def _fall_back(
    maker: TableMaker, latest: _LatestRecipes, attempts: Attempts, able: Collection[PopulationRef], *, from_counts: bool
) -> None:
    """Where all that was tried gave no table, try the plain method. Only one of the two outcomes is reported."""
    retries = []
    for population, chain in attempts.items():
        if population in able and all(maker.is_skipped(population, tried.line) for tried in chain):
            recipe = latest.fallback(population.series, from_counts=from_counts)
            if all(tried.line != recipe.line for tried in chain):
                retries.append(Target(population, recipe))
    if retries:
        maker.make(retries, attempts)
    for population, recipe in retries:
        failed_again = maker.is_skipped(population, recipe.line)
        for overlooked in [recipe] if failed_again else attempts[population]:
            maker.overlook_skip(population, overlooked.line)
