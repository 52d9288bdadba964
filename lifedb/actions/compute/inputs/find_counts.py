"""Picking, from the catalog, the schedules that give a population's deaths and person-years."""

from typing import NamedTuple

from lifedb.values.catalog import Catalog, PopulationRef, ScheduleRef
from lifedb.values.errors import CannotCompute

Refs = tuple[ScheduleRef, ...]

DEATHS = ("deaths",)
PERSON_YEARS = ("exposure", "population", "estimated_exposure")  # the first that is stored is used
BIRTHS = ("births",)
_WIDEST_GIVEN_GROUP = 5
_NOTHING: dict[str, ScheduleRef] = {}


class CountRefs(NamedTuple):
    """Schedules to add up: several when years are pooled, or the sexes combined."""

    deaths: Refs
    exposure: Refs
    young: ScheduleRef | None = None  # given rates for the ages below the counts
    by_sex: tuple["CountRefs", ...] = ()  # female, male
    births: Refs = ()
    earlier_births: Refs = ()  # of the same span a year earlier; pooled periods have years in both

    def schedules(self) -> Refs:
        refs = self.deaths + self.exposure
        if self.young:
            refs += (self.young,)
        for one_sex in self.by_sex:
            refs += one_sex.schedules()
        if self.births:
            refs += tuple(dict.fromkeys(self.births + self.earlier_births))
        return refs


def find_counts(
    catalog: Catalog, population: PopulationRef, *, pools: bool = False, with_each_sex: bool = False
) -> CountRefs:
    """Raises `CannotCompute` if the deaths or the person-years are not stored."""
    counts = _totals(catalog, population, pools)
    stored = catalog.schedules.get(population, _NOTHING)
    when = "some year of this period" if pools else "this period"
    if not counts.deaths:
        raise CannotCompute(f"no deaths are loaded for {when}")
    if not counts.exposure:
        if "dated_population" in stored:
            raise CannotCompute(
                "the population is counted at the start of this year only; load the next count too, "
                "or load this one as mid-year with --kind population"
            )
        raise CannotCompute(f"no population or exposure is loaded for {when}")
    if with_each_sex:
        by_sex = tuple(_totals(catalog, one, pools) for one in _each_sex(population))
        return counts._replace(by_sex=by_sex) if all(one.deaths and one.exposure for one in by_sex) else counts
    if "given" not in stored:
        return counts
    start = max(catalog.grids[ref.grid_id][0] for ref in counts.deaths + counts.exposure)
    return counts._replace(young=given_below(catalog, population, start))


def with_births(counts: CountRefs, catalog: Catalog, population: PopulationRef) -> CountRefs:
    """Raises `CannotCompute` if the period's births are not stored. A total is never split between the sexes."""
    earlier = population._replace(first=population.first - 1, last=population.last - 1)
    births, earlier_births = (
        find_schedules(catalog, one, BIRTHS) or find_each_year(catalog, one, BIRTHS) for one in (population, earlier)
    )
    if not births:
        raise CannotCompute("no live births are loaded for this sex and period; load them, or leave out --infants")
    return counts._replace(births=births, earlier_births=earlier_births)


def find_schedules(catalog: Catalog, population: PopulationRef, kinds: tuple[str, ...]) -> Refs:
    """A population's schedule of the first of these kinds; for both sexes without a stored total, that of each sex."""
    stored = catalog.schedules.get(population, _NOTHING)
    for kind in kinds:
        if kind in stored:
            return (stored[kind],)
    if population.sex == "both":
        female, male = (find_schedules(catalog, one, kinds) for one in _each_sex(population))
        if female and male:
            return female + male
    return ()


def find_each_year(catalog: Catalog, population: PopulationRef, kinds: tuple[str, ...]) -> Refs:
    """The same for every year of the population's period; nothing if a year is missing."""
    years = [
        find_schedules(catalog, PopulationRef(*population.series, year, year), kinds)
        for year in range(population.first, population.last + 1)
    ]
    return sum(years, ()) if all(years) else ()


def _each_sex(population: PopulationRef) -> tuple[PopulationRef, PopulationRef]:
    return population.of_sex("female"), population.of_sex("male")


def _totals(catalog: Catalog, population: PopulationRef, pools: bool) -> CountRefs:
    if pools:
        return CountRefs(find_each_year(catalog, population, DEATHS), find_each_year(catalog, population, PERSON_YEARS))
    exposure = find_schedules(catalog, population, PERSON_YEARS) or find_each_year(catalog, population, PERSON_YEARS)
    return CountRefs(find_schedules(catalog, population, DEATHS), exposure)


def given_below(catalog: Catalog, population: PopulationRef, start: int) -> ScheduleRef | None:
    """The population's given values, if they begin below this age and reach up to it."""
    given = catalog.schedules.get(population, _NOTHING).get("given")
    if given is None:
        return None
    ages = catalog.grids[given.grid_id]
    adjoins = 0 < start - ages[-1] <= (_WIDEST_GIVEN_GROUP if ages[-1] else 1)
    return given if ages[0] < start and (start in ages or adjoins) else None
