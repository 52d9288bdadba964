"""Keeping the exposures that lifedb estimates in step with the dated populations behind them."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from lifedb.actions.load.new_versions import Versions
from lifedb.methods.parts.exposures import exposure_weights
from lifedb.store import removal, schedules
from lifedb.values.ages import Floats, Grid, regroup, shared
from lifedb.values.catalog import PopulationRef
from lifedb.values.keys import Sex
from lifedb.values.schedules import Schedules

DATED_KINDS = ("dated_population", "year_end_population")
_COUNTS_PER_CHUNK = 5000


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
    """Add or revise the estimates for these places, and retire those whose counts are gone."""
    versions.writer.wait()
    by_series: dict[tuple[int, Sex], dict[int, int]] = defaultdict(dict)
    unsupported: dict[PopulationRef, int] = {}
    for population, kinds in versions.catalog.schedules.items():
        if population.place_id in place_ids:
            by_series[population.series] |= {kinds[kind].id: population.first for kind in DATED_KINDS if kind in kinds}
            if "estimated_exposure" in kinds:
                unsupported[population] = kinds["estimated_exposure"].id
    chunk: dict[tuple[int, Sex], dict[int, int]] = {}
    size = 0
    for position, (series, years) in enumerate(by_series.items(), 1):
        chunk[series], size = years, size + len(years)
        if size >= _COUNTS_PER_CHUNK or position == len(by_series):
            for population in _estimate_chunk(versions, chunk):
                unsupported.pop(population, None)
            chunk, size = {}, 0
    removal.retire(versions.connection, "schedule", unsupported.values())


def _estimate_chunk(versions: Versions, chunk: dict[tuple[int, Sex], dict[int, int]]) -> list[PopulationRef]:
    year_of = {id_: year for years in chunk.values() for id_, year in years.items()}
    counts = {}
    for ids, block in schedules.read_numbers_by_id(versions.connection, year_of, versions.catalog.grids).blocks:
        assert block.year_fraction is not None
        assert block.unknown_age is not None
        fractions = np.ones(len(ids)) if block.kind == "year_end_population" else np.nan_to_num(block.year_fraction)
        for id_, fraction, people, unknown in zip(
            ids, fractions.tolist(), block.values["count"], np.nan_to_num(block.unknown_age), strict=True
        ):
            counts[id_] = _Count(year_of[id_] + fraction, year_of[id_], id_, block.ages, people, unknown)
    by_grid: dict[Grid, list[_Estimate]] = defaultdict(list)
    for series, years in chunk.items():
        dated = sorted((counts[id_] for id_ in years), key=lambda count: count[:3])
        for year, (weights, gap) in exposure_weights([count.moment for count in dated]).items():
            terms = [(dated[position], weight) for position, weight in weights.items()]
            if ages := shared(*(count.ages for count, _ in terms)):
                exposure = np.sum([weight * regroup(count.people, count.ages, ages) for count, weight in terms], axis=0)
                unknown = sum(weight * count.unknown_age for count, weight in terms)
                sources = [count.id for count, _ in terms]
                by_grid[ages].append(
                    _Estimate(
                        PopulationRef(*series, year, year), np.maximum(exposure, 0), max(unknown, 0), gap, sources
                    )
                )
    for ages, estimates in by_grid.items():
        populations, exposures, unknowns, gaps, source_ids = zip(*estimates, strict=True)
        batch = Schedules(
            "estimated_exposure",
            ages,
            (),
            {"count": np.array(exposures)},
            unknown_age=np.array(unknowns, dtype=np.float64),
            count_gap=np.array(gaps, dtype=np.float64),
        )
        versions.store(batch, populations, versions.compare(batch, populations), lambda: None, source_ids)
    return [estimate.population for estimates in by_grid.values() for estimate in estimates]
