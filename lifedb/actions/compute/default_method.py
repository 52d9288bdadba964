"""`compute` with no method named: each series goes on as it was last computed."""

from collections import defaultdict

from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.targets import awaiting_deaths, pooled_periods, selected, with_deaths, with_given
from lifedb.actions.compute.transaction import ComputeTransaction, Target
from lifedb.methods.registry import METHODS
from lifedb.values.catalog import Catalog, PopulationRef
from lifedb.values.keys import Sex
from lifedb.values.selection import Selection

Series = tuple[int, Sex]


class _LatestRecipes:
    """The latest recipe of each line in each series, with pooled periods apart from plain ones."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        same: dict[tuple[str, bytes], Recipe] = {}
        recipes = Recipe.of_runs(catalog.runs)
        recipes = {id_: same.setdefault((one.line, one.fingerprint), one) for id_, one in recipes.items()}
        defaults = [Recipe.of(METHODS[name], None, {}) for name in ("direct", "published")]
        self.direct, self.published = (same.get((one.line, one.fingerprint), one) for one in defaults)
        self._latest: dict[tuple[Series, str], dict[int | None, Recipe]] = defaultdict(dict)
        used = {(t.run_id, t.population[:2]) for t in catalog.all_tables()}
        for run_id, series in sorted(used):
            recipe = recipes[run_id]
            if recipe.needs != "nothing" and not recipe.method.is_projection:
                self._latest[series, recipe.line][recipe.options.get("pool")] = recipe

    def of_line(self, series: Series, line: str | None) -> dict[int | None, Recipe]:
        return self._latest.get((series, str(line)), {})

    def preferred(self, series: Series) -> dict[int | None, Recipe]:
        return self.of_line(series, self._catalog.preferred_lines.get(series))

    def chain(self, series: Series, recipe: Recipe) -> list[Recipe]:
        """The recipe, after those of its sources."""
        recipes = [recipe]
        while (source := self.of_line(series, recipes[0].options.get("source")).get(None)) and source not in recipes:
            recipes.insert(0, source)
        return recipes

    def fallback(self, series: Series, has_counts: bool) -> Recipe:
        default = self.direct if has_counts else self.published
        return self.of_line(series, default.line).get(None, default)


def continue_series(work: ComputeTransaction, selection: Selection) -> bool:
    """Gives whether there was anything to compute."""
    catalog, latest = work.catalog, _LatestRecipes(work.catalog)
    counted = with_deaths(catalog)
    has_counts, has_given = {*counted, *awaiting_deaths(catalog)}, set(with_given(catalog))
    stages: dict[int, list[Target]] = defaultdict(list)
    tried: dict[PopulationRef, list[Recipe]] = {}
    by_series: dict[Series, list[PopulationRef]] = defaultdict(list)
    for population in sorted(has_counts | has_given):
        by_series[population[:2]].append(population)

    for series, populations in by_series.items():
        preferred = latest.preferred(series)
        chain = latest.chain(series, preferred[None]) if None in preferred else []
        suited = has_given if chain and chain[0].needs == "given" else has_counts
        for population in selected(populations, selection) if chain or not preferred else ():
            tried[population] = (
                chain if chain and population in suited else [latest.fallback(series, population in has_counts)]
            )
            for depth, recipe in enumerate(tried[population]):
                stages[depth].append((population, recipe))
        for years, recipe in preferred.items():
            if years:
                pooled = pooled_periods(populations, selection, years)
                stages[0] += [(population, recipe) for population in pooled if population not in tried]

    everyone = [population for population, _ in stages[0]]
    # Counts come first, so that a series with both counts and given tables comes to prefer direct.
    stages[0].sort(key=lambda target: target[1].needs == "given")
    for depth in sorted(stages):
        work.make(stages[depth], everyone)
    for from_counts, able in ((True, has_counts), (False, has_given)):
        _fall_back(work, latest, tried, able, from_counts)
    return bool(everyone)


def _fall_back(
    work: ComputeTransaction,
    latest: _LatestRecipes,
    tried: dict[PopulationRef, list[Recipe]],
    able: set[PopulationRef],
    from_counts: bool,
) -> None:
    """Where all that was tried gave no table, try the plain method. If that works, nothing counts as skipped."""
    retries = []
    for population in sorted({population for population, _ in work.skipped} & able & tried.keys()):
        lines, recipe = [one.line for one in tried[population]], latest.fallback(population.series, from_counts)
        if recipe.line not in lines and all((population, line) in work.skipped for line in lines):
            retries.append((population, recipe))
    if retries:
        work.make(retries, tried)
    for population, recipe in retries:
        if work.skipped.pop((population, recipe.line), None) is None:
            for one in tried[population]:
                del work.skipped[population, one.line]
