"""Choosing, from the catalog, the inputs that a recipe takes for a population."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from lifedb.actions.compute.recipe import Recipe
from lifedb.store.standards import StoredStandard
from lifedb.values.catalog import Catalog, PopulationRef, ScheduleRef, TableRef
from lifedb.values.digests import digest
from lifedb.values.errors import CannotCompute
from lifedb.values.keys import Period, Sex

Refs = tuple[ScheduleRef, ...]
StandardLookup = Callable[[str], Sequence[StoredStandard]]  # every sex and level of a standard, by its name

DEATHS = ("deaths",)
PERSON_YEARS = ("exposure", "population", "estimated_exposure")  # the first that is stored is used
_WIDEST_GIVEN_GROUP = 5
_NOTHING: dict[str, ScheduleRef] = {}


class CountsInputs(NamedTuple):
    """Schedules to add up: several when years or sexes are pooled."""

    deaths: Refs
    exposure: Refs
    young: ScheduleRef | None = None
    by_sex: tuple["CountsInputs", ...] = ()  # female, male

    def schedules(self) -> Refs:
        own = self.deaths + self.exposure + ((self.young,) if self.young else ())
        return own + self.by_sex[0].schedules() + self.by_sex[1].schedules() if self.by_sex else own


class Job(NamedTuple):
    """One table to make. `counts` and `sources` have one entry, or one per period for a projection."""

    population: PopulationRef
    recipe: Recipe
    identity: bytes
    schedules: Refs = ()
    counts: tuple[CountsInputs, ...] = ()
    sources: tuple[TableRef, ...] = ()
    standards: tuple[tuple[StoredStandard, ...], ...] = ()  # in the order of the recipe's standard options
    problem: str | None = None


def plan_job(catalog: Catalog, shelf: StandardLookup, population: PopulationRef, recipe: Recipe) -> Job:
    """The job's identity covers its recipe and the numbers of all its inputs."""
    counts: tuple[CountsInputs, ...] = ()
    sources: tuple[TableRef, ...] = ()
    schedules: Refs = ()
    try:
        needs = recipe.needs
        if recipe.method.is_projection:
            counts, sources = _history(catalog, population, recipe)
            schedules = tuple(ref for period in counts for ref in period.schedules())
        elif needs in ("counts", "both sexes"):
            counts = (_counts(catalog, population, "pool" in recipe.options, needs == "both sexes"),)
            schedules = counts[0].schedules()
        elif needs == "given":
            schedules = (_given(catalog, population),)
        elif needs == "table":
            sources = (_source(catalog, population, recipe.line, recipe.options.get("source")),)
        standards: tuple[tuple[StoredStandard, ...], ...] = ()
        for name, is_family in recipe.standard_options:
            standards += (_standards(shelf, recipe.options[name], population.sex, is_family),)
    except CannotCompute as error:
        return Job(population, recipe, digest(recipe.fingerprint + str(error).encode()), problem=str(error))
    parts = [recipe.fingerprint, *[ref.digest for ref in schedules]]
    if sources or standards:
        parts += [source.identity for source in sources] + [stored.digest for named in standards for stored in named]
    return Job(population, recipe, digest(b"".join(parts)), schedules, counts, sources, standards)


def _find(catalog: Catalog, population: PopulationRef, kinds: tuple[str, ...]) -> Refs:
    """A population's schedule; for both sexes without a stored total, that of each sex."""
    stored = catalog.schedules.get(population, _NOTHING)
    for kind in kinds:
        if kind in stored:
            return (stored[kind],)
    if population.sex == "both":
        female, male = (_find(catalog, one, kinds) for one in _each_sex(population))
        if female and male:
            return female + male
    return ()


def _each_sex(population: PopulationRef) -> tuple[PopulationRef, PopulationRef]:
    place, _, first, last = population
    return PopulationRef(place, "female", first, last), PopulationRef(place, "male", first, last)


def _each_year(catalog: Catalog, population: PopulationRef, kinds: tuple[str, ...]) -> Refs:
    place, sex, first, last = population
    years = [_find(catalog, PopulationRef(place, sex, year, year), kinds) for year in range(first, last + 1)]
    return sum(years, ()) if all(years) else ()


def _totals(catalog: Catalog, population: PopulationRef, pools: bool) -> CountsInputs:
    if pools:
        return CountsInputs(_each_year(catalog, population, DEATHS), _each_year(catalog, population, PERSON_YEARS))
    exposure = _find(catalog, population, PERSON_YEARS) or _each_year(catalog, population, PERSON_YEARS)
    return CountsInputs(_find(catalog, population, DEATHS), exposure)


def _counts(catalog: Catalog, population: PopulationRef, pools: bool, with_sexes: bool) -> CountsInputs:
    counts = _totals(catalog, population, pools)
    if not counts.deaths:
        raise CannotCompute("no deaths are loaded for " + ("some year of this period" if pools else "this period"))
    if not counts.exposure:
        if "dated_population" in catalog.schedules.get(population, _NOTHING):
            raise CannotCompute(
                "the population is counted at the start of this year only; load the next count too, "
                "or load this one as mid-year with --kind population"
            )
        raise CannotCompute(
            "no population or exposure is loaded for " + ("some year of this period" if pools else "this period")
        )
    if with_sexes:
        female, male = (_totals(catalog, one, pools) for one in _each_sex(population))
        if female.deaths and female.exposure and male.deaths and male.exposure:
            return CountsInputs(counts.deaths, counts.exposure, None, (female, male))
        return counts
    given = catalog.schedules.get(population, _NOTHING).get("given")
    return counts._replace(young=given) if given and _reaches_below(catalog, given, counts) else counts


def _reaches_below(catalog: Catalog, given: ScheduleRef, counts: CountsInputs) -> bool:
    """Whether the given values start below the counts, and end where those start."""
    start = max(catalog.grids[ref.grid_id][0] for ref in counts.deaths + counts.exposure)
    ages = catalog.grids[given.grid_id]
    adjoins = 0 < start - ages[-1] <= (_WIDEST_GIVEN_GROUP if ages[-1] else 1)
    return ages[0] < start and (start in ages or adjoins)


def _given(catalog: Catalog, population: PopulationRef) -> ScheduleRef:
    stored = catalog.schedules.get(population, _NOTHING)
    if found := stored.get("given") or stored.get("rates"):
        return found
    raise CannotCompute("no given mx, qx or lx is loaded")


def default_source(catalog: Catalog, population: PopulationRef, line: str) -> str | None:
    """The line of the most preferred observed table that does not itself come from `line`."""
    observed = (table for table in catalog.ranked_tables(population) if not table.is_projected)
    return next((table.line for table in observed if line not in ancestry(catalog, table)), None)


def ancestry(catalog: Catalog, table: TableRef) -> list[str]:
    """The table's line, that of its source, and so on."""
    lines = [table.line]
    step: TableRef | None = table
    while step and step.source_ids and (source := catalog.runs[step.run_id].options.get("source")):
        if source in lines:
            break
        lines.append(source)
        step = catalog.table(table.population, source)
    return lines


def _source(catalog: Catalog, population: PopulationRef, line: str, source: str | None) -> TableRef:
    table = catalog.table(population, source) if source else None
    if table is None:
        raise CannotCompute(f"there is no {source + ' ' if source else ''}table to start from; compute it first")
    if line in ancestry(catalog, table):
        raise CannotCompute(f"the {source} table comes from {line}, and a table is never its own source")
    return table


def _history(
    catalog: Catalog, target: PopulationRef, recipe: Recipe
) -> tuple[tuple[CountsInputs, ...], tuple[TableRef, ...]]:
    periods = [Period.parse(text) for text in recipe.options["periods"]]
    counts, sources = [], []
    for index, period in enumerate(periods):
        if index and period.first <= periods[index - 1].last:
            raise CannotCompute(f"the periods {periods[index - 1]} and {period} overlap; choose with --period")
        population = PopulationRef(target.place_id, target.sex, *period)
        try:
            if recipe.needs == "table":
                sources.append(_source(catalog, population, recipe.line, recipe.options["sources"][index]))
            else:
                counts.append(_counts(catalog, population, pools=False, with_sexes=False))
        except CannotCompute as error:
            raise CannotCompute(f"in {period}, {error}") from None
    return tuple(counts), tuple(sources)


def _standards(shelf: StandardLookup, name: str, sex: Sex, is_family: bool) -> tuple[StoredStandard, ...]:
    stored = shelf(name)
    found = [one for one in stored if one.standard.sex == sex] or [one for one in stored if one.standard.sex == "both"]
    if not found:
        raise CannotCompute(f"the standard {name} has no schedule for sex {sex}")
    if is_family != (found[0].standard.level is not None):
        raise CannotCompute(f"the standard {name} is {'not ' * is_family}a family of model tables")
    return tuple(found)
