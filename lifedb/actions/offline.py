"""Life tables by the same steps as in the database, but in memory."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from lifedb.actions.compute.jobs import plan_job
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.run_jobs import NumberStore, execute
from lifedb.actions.compute.targets import targets_of, with_deaths
from lifedb.actions.load.seed import seeded_standards
from lifedb.methods.registry import METHODS, find_method
from lifedb.store.standards import StoredStandard
from lifedb.values.ages import labels, widths
from lifedb.values.batches import Skipped
from lifedb.values.catalog import Catalog, PopulationRef, ScheduleRef, TableRef
from lifedb.values.errors import CannotCompute, WrongCall
from lifedb.values.flags import flag_names
from lifedb.values.keys import Period, Place, PopulationKey, Sex
from lifedb.values.life_tables import Z95, LifeTables
from lifedb.values.schedules import Schedules, SchedulesById
from lifedb.values.selection import Selection


class Scratchpad:
    """A catalog, and the numbers behind it."""

    def __init__(self, batches: Iterable[Schedules]) -> None:
        self._catalog, self._bank = Catalog(), SchedulesById()
        self._places: dict[Place, int] = {}
        self._sources_by_grid: dict[int, LifeTables] = {}
        stored = 0
        for batch in batches:
            grid_id, ids = self._add_grid(batch.ages), range(stored, stored := stored + len(batch.keys))
            self._bank.add(ids, batch)
            for id_, (place, sex, period) in zip(ids, batch.keys, strict=True):
                population = PopulationRef(self._places.setdefault(place, len(self._places)), sex, *period)
                ref = ScheduleRef(id_, batch.kind, grid_id, b"", period.years)
                self._catalog.schedules.setdefault(population, {})[batch.kind] = ref

    def compute(
        self, method: str | None, options: Mapping[str, Any]
    ) -> Iterator[tuple[list[PopulationKey], LifeTables | Skipped]]:
        plain = "direct" if with_deaths(self._catalog) else "published"
        recipe = Recipe.of(find_method(method or plain), None, options)
        if recipe.needs == "nothing":
            raise WrongCall("A table from options alone needs a database: use Database.compute.")
        if recipe.needs == "table":
            self._keep_as_sources(
                Recipe.of(METHODS.get(recipe.options.get("source", plain)) or find_method(plain), None, {})
            )
        places = list(self._places)
        for populations, result in self._run(recipe):
            yield [PopulationKey(places[place], sex, Period(*period)) for place, sex, *period in populations], result

    def _add_grid(self, ages: tuple[int, ...]) -> int:
        self._catalog.grids[len(self._catalog.grids)] = ages
        return len(self._catalog.grids) - 1

    def _run(self, recipe: Recipe) -> Iterator[tuple[list[PopulationRef], LifeTables | Skipped]]:
        targets = targets_of(recipe, self._catalog, Selection())
        if not targets:
            raise CannotCompute(f"{recipe.method.name} needs other data. {recipe.method.requires}")
        jobs = [plan_job(self._catalog, _seeded, *target) for target in targets]
        for finished, result in execute(
            jobs, NumberStore(self._catalog.grids, lambda _ids: lambda: self._bank, self._read_sources), cores=1
        ):
            yield [job.population for job in finished], result

    def _keep_as_sources(self, recipe: Recipe) -> None:
        for populations, result in list(self._run(recipe)):
            if isinstance(result, LifeTables):
                grid_id = self._add_grid(result.ages)
                self._sources_by_grid[grid_id] = result
                for row, population in enumerate(populations):
                    ref = TableRef(row, population, recipe.line, 0, grid_id, b"", False, False, None, 0)
                    self._catalog.tables[population] = {recipe.line: ref}

    def _read_sources(self, refs: Sequence[TableRef], _sex: Sex) -> LifeTables:
        made = self._sources_by_grid[refs[0].grid_id].take(np.array([ref.id for ref in refs]))
        return LifeTables(sex=made.sex, rows=made.rows, flags=made.flags, ages=made.ages, qx=made.qx, ax=made.ax)


@cache
def _seeded(name: str) -> list[StoredStandard]:
    return [StoredStandard(0, b"", standard) for standard in seeded_standards() if standard.name == name]


def columns_of(keys: Sequence[PopulationKey], tables: LifeTables) -> dict[str, Any]:
    """The columns of the `life_tables` view that make sense without a database, a row per age."""
    margin = Z95 * (np.nan if tables.ex_se is None else tables.ex_se)
    per_table: dict[str, list[str]] = {
        "place": [key.place.name for key in keys],
        "sex": [key.sex for key in keys],
        "period": [str(key.period) for key in keys],
    }
    per_age = {
        "age": tables.ages,
        "age_width": [*widths(tables.ages), np.nan],
        "age_group": labels(tables.ages),
    }
    per_cell = {
        "mx": tables.mx,
        "qx": tables.qx,
        "px": 1 - tables.qx,
        "ax": tables.ax,
        "lx": tables.lx,
        "dx": tables.dx,
        "person_years": tables.person_years,
        "person_years_above": tables.lx * tables.ex,
        "ex": tables.ex,
        "ex_lower": tables.ex - margin,
        "ex_upper": tables.ex + margin,
    }
    flags = [", ".join(flag_names(bits)) for bits in tables.flags.tolist()]
    return {
        **{name: np.repeat(values, len(tables.ages)) for name, values in per_table.items()},
        **{name: np.tile(np.asarray(values), len(keys)) for name, values in per_age.items()},
        **{name: values.ravel() for name, values in per_cell.items()},
        "flags": np.repeat(flags, len(tables.ages)),
    }
