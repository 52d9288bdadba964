"""The past periods of a series, for a projection. The method gets a `History` and the years to project."""

from abc import abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from lifedb.actions.compute.inputs.counts_or_rates import counts_from, find_counts_or_rates, schedules_of
from lifedb.actions.compute.inputs.find_counts import CountRefs, find_counts
from lifedb.actions.compute.inputs.kind import InputKind, Inputs, Job, Numbers, Target, bare_batch
from lifedb.actions.compute.inputs.source_table import default_source, find_source
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.targets import selected, with_deaths, with_given
from lifedb.values.batches import Batch, Skipped
from lifedb.values.catalog import Catalog, PopulationRef, ScheduleRef, TableRef
from lifedb.values.errors import CannotCompute
from lifedb.values.history import History, Projection
from lifedb.values.keys import Period
from lifedb.values.selection import Selection

Found = TypeVar("Found")


class HistoryInput(InputKind):
    """The recipe has the option `years`. Each series' own periods are added to it, and so are stored with the run."""

    is_repeated_for_new_periods = False

    @abstractmethod
    def past(self, recipe: Recipe, catalog: Catalog) -> list[PopulationRef]:
        """The populations that can be part of a history, in order."""

    @abstractmethod
    def history(self, batch: Batch, job: Job, numbers: Numbers) -> History:
        """The history behind a job. `batch` has one row."""

    def options_for(self, recipe: Recipe, catalog: Catalog, past: Sequence[PopulationRef]) -> dict[str, Any]:
        return {"periods": [str(population.period) for population in past]}

    def targets(self, recipe: Recipe, catalog: Catalog, selection: Selection) -> list[Target]:
        by_series = defaultdict(list)
        for population in selected(self.past(recipe, catalog), selection):
            by_series[population.series].append(population)
        distinct: dict[bytes, Recipe] = {}  # series with the same periods share a recipe, and so a run
        targets = []
        for series, past in by_series.items():
            own = recipe.having(**self.options_for(recipe, catalog, past))
            own = distinct.setdefault(own.fingerprint, own)
            targets += [Target(PopulationRef(*series, year, year), own) for year in recipe.options["years"]]
        return targets

    def shape(self, job: Job) -> Hashable:
        return job.population.place_id

    def assemble(self, batch: Batch, jobs: Sequence[Job], numbers: Numbers) -> Iterator[Projection]:
        history = self.history(bare_batch(batch.sex, [0]), jobs[0], numbers)
        years = np.array([job.population.first for job in jobs])
        yield Projection(sex=batch.sex, rows=batch.rows, flags=batch.flags, history=history, years=years)


class CountsHistory(HistoryInput):
    """Counts, or else given rates, of each period. A count may be missing."""

    def needed(self, recipe: Recipe) -> str:
        return "deaths, or given mx, qx or lx"

    def past(self, recipe: Recipe, catalog: Catalog) -> list[PopulationRef]:
        """Given rates serve only a series without deaths: beside them, they are usually of other periods."""
        counted = with_deaths(catalog)
        series = {population.series for population in counted}
        return counted + [population for population in with_given(catalog) if population.series not in series]

    def plan(self, catalog: Catalog, population: PopulationRef, recipe: Recipe) -> Inputs:
        by_period = in_each_period(population, recipe, lambda past: self.find(catalog, past, recipe))
        return Inputs(tuple(ref for refs in by_period for ref in schedules_of(refs)), roles=by_period)

    def find(self, catalog: Catalog, past: PopulationRef, recipe: Recipe) -> CountRefs | ScheduleRef:
        return find_counts_or_rates(catalog, past)

    def history(self, batch: Batch, job: Job, numbers: Numbers) -> History:
        periods = periods_of(job.recipe)
        counts = []
        for period, refs in zip(periods, job.inputs.roles, strict=True):
            summed = next(counts_from(batch, [refs], numbers, allows_gaps=True))
            if isinstance(summed, Skipped):
                raise CannotCompute(f"in {period}, {summed.reason}")
            counts.append(summed)
        return History(batch.sex, periods, counts=counts)


class BothSexesHistory(CountsHistory):
    """The counts of females and of males together, in `Counts.by_sex`. Both sexes combined get no table."""

    def needed(self, recipe: Recipe) -> str:
        return "deaths of females or of males"

    def past(self, recipe: Recipe, catalog: Catalog) -> list[PopulationRef]:
        """A place with both sexes keeps the periods that they share."""
        counted = [population for population in with_deaths(catalog) if population.sex != "both"]
        stored, series = set(counted), {population.series for population in counted}
        return [one for one in counted if _other_sex(one) in stored or _other_sex(one).series not in series]

    def targets(self, recipe: Recipe, catalog: Catalog, selection: Selection) -> list[Target]:
        """Series that share a trend share their periods too. One that lacks some of them is skipped later."""
        targets = super().targets(recipe, catalog, selection)
        if not targets or recipe.learning is None:
            return targets
        shared = _with_most_data(Counter(target.recipe for target in targets))
        return [Target(target.population, shared) for target in targets]

    def find(self, catalog: Catalog, past: PopulationRef, recipe: Recipe) -> CountRefs:
        refs = find_counts(catalog, past, with_each_sex=True)
        if not refs.by_sex and recipe.learning is None:
            raise CannotCompute("the other sex has no deaths or no population; lee-carter forecasts one sex alone")
        return refs


def _other_sex(population: PopulationRef) -> PopulationRef:
    return population.of_sex("male" if population.sex == "female" else "female")


def _with_most_data(users: Counter[Recipe]) -> Recipe:
    """The recipe whose periods, times the series that have them all, are the most."""
    periods = {recipe: set(recipe.options["periods"]) for recipe in users}

    def amount(recipe: Recipe) -> int:
        return len(periods[recipe]) * sum(n for other, n in users.items() if periods[other] >= periods[recipe])

    return max(users, key=amount)


class TableHistory(HistoryInput):
    def needed(self, recipe: Recipe) -> str:
        return "a table to start from"

    def past(self, recipe: Recipe, catalog: Catalog) -> list[PopulationRef]:
        return [one for one in sorted(catalog.tables) if _source_line(recipe, catalog, one) in catalog.tables[one]]

    def options_for(self, recipe: Recipe, catalog: Catalog, past: Sequence[PopulationRef]) -> dict[str, Any]:
        sources = [_source_line(recipe, catalog, population) for population in past]
        return super().options_for(recipe, catalog, past) | {"sources": sources}

    def plan(self, catalog: Catalog, population: PopulationRef, recipe: Recipe) -> Inputs:
        lines = dict(zip(recipe.options["periods"], recipe.options["sources"], strict=True))

        def source(past: PopulationRef) -> TableRef:
            return find_source(catalog, past, recipe.line, lines[str(past.period)])

        return Inputs(sources=tuple(in_each_period(population, recipe, source)))

    def history(self, batch: Batch, job: Job, numbers: Numbers) -> History:
        tables = [numbers.read_tables([source], batch.sex) for source in job.inputs.sources]
        return History(batch.sex, periods_of(job.recipe), tables=tables)


def _source_line(recipe: Recipe, catalog: Catalog, population: PopulationRef) -> str | None:
    return recipe.options.get("source") or default_source(catalog, population, recipe.line)


def periods_of(recipe: Recipe) -> list[Period]:
    return [Period.parse(text) for text in recipe.options["periods"]]


def in_each_period(target: PopulationRef, recipe: Recipe, find: Callable[[PopulationRef], Found]) -> list[Found]:
    """What `find` gives for each period of the history. Its reason for a skip gains the period."""
    periods = periods_of(recipe)
    for earlier, later in pairwise(periods):
        if later.first <= earlier.last:
            raise CannotCompute(f"the periods {earlier} and {later} overlap; choose with --period")
    found = []
    for period in periods:
        try:
            found.append(find(PopulationRef(*target.series, *period)))
        except CannotCompute as error:
            raise CannotCompute(f"in {period}, {error}") from None
    return found
