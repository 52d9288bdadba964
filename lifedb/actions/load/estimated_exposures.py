"""Person-years from populations counted on known days, kept in step with those counts."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from lifedb.actions.load.new_versions import Versions
from lifedb.methods.parts.exposures import exposure_weights
from lifedb.store import removal, schedules
from lifedb.values.ages import Floats, Grid, regroup, shared
from lifedb.values.catalog import Catalog, PopulationRef, Series
from lifedb.values.schedules import Schedules, SchedulesById

DATED_KINDS = ("dated_population", "year_end_population")
_COUNTS_PER_CHUNK = 5000

DatedCounts = Mapping[int, PopulationRef]  # whose each dated count is, by the id of its schedule


class Estimates(NamedTuple):
    """Estimated exposures on one grid, with the population and the counts behind each row."""

    schedules: Schedules
    populations: list[PopulationRef]
    source_ids: list[list[int]]


class _Count(NamedTuple):
    moment: float
    year: int  # puts 31 December before the next 1 January
    id: int
    ages: Grid
    people: Floats
    unknown_age: float


class _Estimate(NamedTuple):
    population: PopulationRef
    exposure: Floats
    unknown_age: float
    gap: float
    source_ids: list[int]


def estimate_exposures(versions: Versions, place_ids: Collection[int]) -> None:
    """Add or revise the stored estimates for these places, and retire those whose counts are gone."""
    versions.writer.wait()
    catalog = versions.catalog
    unsupported = {
        population: kinds["estimated_exposure"].id
        for population, kinds in catalog.schedules.items()
        if population.place_id in place_ids and "estimated_exposure" in kinds
    }
    for chunk in dated_counts(catalog, place_ids):
        numbers = schedules.read_numbers_by_id(versions.connection, chunk, catalog.grids)
        for made, populations, source_ids in estimates_from(chunk, numbers):
            versions.store(made, populations, versions.compare(made, populations), lambda: None, source_ids)
            for population in populations:
                unsupported.pop(population, None)
    removal.retire(versions.connection, "schedule", unsupported.values())


def dated_counts(catalog: Catalog, place_ids: Collection[int]) -> list[DatedCounts]:
    """The dated counts of these places, in chunks of bounded size that keep each series whole."""
    by_series: dict[Series, dict[int, PopulationRef]] = defaultdict(dict)
    for population, kinds in catalog.schedules.items():
        if population.place_id in place_ids:
            by_series[population.series] |= {kinds[kind].id: population for kind in DATED_KINDS if kind in kinds}
    chunks: list[dict[int, PopulationRef]] = [{}]
    for counts in by_series.values():
        if len(chunks[-1]) >= _COUNTS_PER_CHUNK:
            chunks.append({})
        chunks[-1] |= counts
    return [chunk for chunk in chunks if chunk]


def estimates_from(counts: DatedCounts, numbers: SchedulesById) -> Iterator[Estimates]:
    """The exposure of every calendar year that the counts cover. It needs no database."""
    by_grid: dict[Grid, list[_Estimate]] = defaultdict(list)
    for series, dated in _in_order_of_time(counts, numbers).items():
        for year, (weights, gap) in exposure_weights([count.moment for count in dated]).items():
            terms = [(dated[position], weight) for position, weight in weights.items()]
            if ages := shared(*(count.ages for count, _ in terms)):
                exposure = np.sum([weight * regroup(count.people, count.ages, ages) for count, weight in terms], axis=0)
                unknown = sum(weight * count.unknown_age for count, weight in terms)
                source_ids = [count.id for count, _ in terms]
                population = PopulationRef(*series, year, year)
                by_grid[ages].append(_Estimate(population, np.maximum(exposure, 0), max(unknown, 0), gap, source_ids))
    for ages, estimates in by_grid.items():
        made = Schedules(
            "estimated_exposure",
            ages,
            (),
            {"count": np.array([one.exposure for one in estimates])},
            unknown_age=np.array([one.unknown_age for one in estimates], dtype=np.float64),
            count_gap=np.array([one.gap for one in estimates], dtype=np.float64),
        )
        yield Estimates(made, [one.population for one in estimates], [one.source_ids for one in estimates])


def _in_order_of_time(counts: DatedCounts, numbers: SchedulesById) -> dict[Series, list[_Count]]:
    by_series: dict[Series, list[_Count]] = {population.series: [] for population in counts.values()}
    for ids, block in numbers.blocks:
        zeros = np.zeros(len(ids))
        fractions = zeros if block.year_fraction is None else np.nan_to_num(block.year_fraction)
        if block.kind == "year_end_population":
            fractions = np.ones(len(ids))
        unknown = zeros if block.unknown_age is None else np.nan_to_num(block.unknown_age)
        for row, id_ in enumerate(ids):
            if population := counts.get(id_):
                moment = population.first + float(fractions[row])
                count = _Count(moment, population.first, id_, block.ages, block.values["count"][row], unknown[row])
                by_series[population.series].append(count)
    for dated in by_series.values():
        dated.sort(key=lambda count: (count.moment, count.year, count.id))
    return by_series
