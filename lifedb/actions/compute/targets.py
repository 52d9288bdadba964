"""Which populations a selection names, and which have the data that a method could use."""

from collections import defaultdict
from collections.abc import Iterable

from lifedb.values.catalog import Catalog, PopulationRef
from lifedb.values.schedules import GIVEN_KINDS
from lifedb.values.selection import Selection


def selected(populations: Iterable[PopulationRef], selection: Selection) -> list[PopulationRef]:
    if not (selection.sexes or selection.periods):
        return list(populations)
    return [one for one in populations if selection.has_sex(one.sex) and selection.has_period(one.first, one.last)]


def with_deaths(catalog: Catalog) -> list[PopulationRef]:
    """The populations that have deaths, and both sexes together wherever each sex has."""
    found = {population for population, kinds in catalog.schedules.items() if "deaths" in kinds}
    pooled = [
        PopulationRef(place, "both", first, last)
        for place, sex, first, last in found
        if sex == "female" and (place, "male", first, last) in found
    ]
    return sorted(found.union(pooled))


def with_given(catalog: Catalog) -> list[PopulationRef]:
    return sorted(
        population for population, kinds in catalog.schedules.items() if not kinds.keys().isdisjoint(GIVEN_KINDS)
    )


def awaiting_deaths(catalog: Catalog) -> list[PopulationRef]:
    """The populations that have people but no deaths, unless they are a year of a period that has deaths."""
    idle = [
        population
        for population, kinds in catalog.schedules.items()
        if "deaths" not in kinds
        and ("population" in kinds or "exposure" in kinds)
        and kinds.keys().isdisjoint(GIVEN_KINDS)
    ]
    if not idle:
        return []
    covered = {
        (place, sex, year, year) for place, sex, first, last in with_deaths(catalog) for year in range(first, last + 1)
    }
    return sorted(set(idle) - covered - set(with_deaths(catalog)))


def pooled_periods(populations: Iterable[PopulationRef], selection: Selection, years: int) -> list[PopulationRef]:
    """Rolling periods of consecutive single years: those whose years are all chosen, or that are chosen whole."""
    single = defaultdict(set)
    for population in populations:
        if population.first == population.last and selection.has_sex(population.sex):
            single[population.series].add(population.first)
    return [
        PopulationRef(*series, first, first + years - 1)
        for series, stored in single.items()
        for first in sorted(stored)
        if stored.issuperset(window := range(first, first + years))
        and (selection.has_period(first, window[-1]) or all(selection.has_period(year, year) for year in window))
    ]
