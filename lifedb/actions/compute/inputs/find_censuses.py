"""Picking, from the catalog, the two censuses around a period and the deaths between them."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from lifedb.actions.compute.inputs.find_counts import DEATHS, Refs, find_each_year, find_schedules
from lifedb.values.catalog import Catalog, PopulationRef
from lifedb.values.digests import blank_digest
from lifedb.values.errors import CannotCompute
from lifedb.values.keys import Period

_COUNTS = ("dated_population", "population")  # one year's plain population is a count at mid-year
_LEAST_YEARS_APART = 5  # at two years, a third of the estimates are more than 4 points out
_FARTHEST_YEARS = 20


class Census(NamedTuple):
    year: int
    schedules: Refs  # one, or that of each sex


class PeriodDeaths(NamedTuple):
    period: Period
    schedules: Refs


class CensusRefs(NamedTuple):
    period: Period
    deaths: Refs
    first: Census
    second: Census
    between: tuple[PeriodDeaths, ...]

    def schedules(self) -> Refs:
        between = tuple(ref for one in self.between for ref in one.schedules)
        return self.deaths + self.first.schedules + self.second.schedules + between

    def layout(self) -> Hashable:
        """All but the schedules themselves."""
        censuses = [(census.year, len(census.schedules)) for census in (self.first, self.second)]
        return self.period, *censuses, *[(one.period, len(one.schedules)) for one in self.between]


def find_censuses(catalog: Catalog, population: PopulationRef, *, pools: bool = False) -> CensusRefs:
    """Raises `CannotCompute` if the deaths, or a census on either side, are not stored."""
    deaths = find_each_year(catalog, population, DEATHS) if pools else find_schedules(catalog, population, DEATHS)
    if not deaths:
        raise CannotCompute(f"no deaths are loaded for {'some year of ' if pools else ''}this period")
    counts = _head_counts(catalog, population)
    pair = _around(population.period, [year for year in counts if not _is_estimate(counts, year)])
    pair = pair or _around(population.period, list(counts))
    if pair is None:
        raise CannotCompute("no census is loaded on each side of this period; load both, or give --completeness")
    first, second = (Census(year, counts[year]) for year in pair)
    between = sorted(_deaths_between(catalog, population, 1 if pools else population.period.years, *pair))
    if not between:
        raise CannotCompute("deaths are missing at all ages; load deaths that cover them")
    return CensusRefs(population.period, deaths, first, second, tuple(between))


def _head_counts(catalog: Catalog, population: PopulationRef) -> dict[int, Refs]:
    """The series' counts near the period, by rising year."""
    years = range(population.first - _FARTHEST_YEARS, population.last + _FARTHEST_YEARS + 1)
    found = ((year, _filled(catalog, PopulationRef(*population.series, year, year), _COUNTS)) for year in years)
    return {year: refs for year, refs in found if refs}


def any_is_blank(catalog: Catalog, refs: Refs) -> bool:
    """A file with a row for every year leaves the population blank between the censuses."""
    return any(ref.digest == blank_digest(ref.kind, catalog.grids[ref.grid_id]) for ref in refs)


def _filled(catalog: Catalog, population: PopulationRef, kinds: tuple[str, ...]) -> Refs:
    refs = find_schedules(catalog, population, kinds)
    return () if any_is_blank(catalog, refs) else refs


def _is_estimate(counts: Mapping[int, Refs], year: int) -> bool:
    """A yearly series is mostly derived from the registered deaths, so it serves only where censuses are lacking."""
    return counts[year][0].kind == "population" and any(
        counts[near][0].kind == "population" for near in (year - 1, year + 1) if near in counts
    )


def _around(period: Period, years: Sequence[int]) -> tuple[int, int] | None:
    """The years nearest to the period's start and to its end; or further out, if those are too close together."""
    before = [year for year in years if year <= period.middle]
    after = [year for year in years if year > period.middle]
    if before and not after and before[-1] >= period.first:  # the period of the last census itself
        after = [before.pop()]
    if not (before and after):
        return None
    first = min(before, key=lambda year: abs(year - period.first))
    second = min(after, key=lambda year: abs(year - period.last - 1))
    while second - first < _LEAST_YEARS_APART:
        wider = [pair for pair in ((first - 1, second), (first, second + 1)) if set(pair) <= set(years)]
        if not wider:
            break
        first, second = min(wider, key=lambda pair: abs(sum(pair) / 2 - period.middle - 0.5))
    return first, second


def _deaths_between(
    catalog: Catalog, population: PopulationRef, years: int, first_year: int, last_year: int
) -> Iterator[PeriodDeaths]:
    """The population's own period, and the others of that many years that lie between the censuses, none twice."""
    for start, step in ((population.first, 1), (population.first - years, -1)):
        while True:
            period = Period(start, start + years - 1)
            is_own = population.first <= start <= population.last
            if not is_own and not first_year <= period.middle <= last_year:
                break
            found = _filled(catalog, PopulationRef(*population.series, *period), DEATHS)
            if found:
                yield PeriodDeaths(period, found)
            start += step * (years if found else 1)
