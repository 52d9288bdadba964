"""A stored table, and one cause's share of its deaths. The method gets `TablesWithCause`."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lifedb.actions.compute.inputs.kind import Inputs, Job, Numbers, Target
from lifedb.actions.compute.inputs.source_table import TableInput
from lifedb.actions.compute.recipe import Recipe
from lifedb.methods.causes.shares import TablesWithCause, shares_at
from lifedb.values.ages import Floats, Grid, Mask, labels, regroup, shared
from lifedb.values.batches import Batch, Skipped
from lifedb.values.catalog import Catalog, PopulationRef, ScheduleRef
from lifedb.values.cause_lists import LOADED, CauseLists, find_cause, find_list, spans_of
from lifedb.values.causes import CauseDeaths
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.icd10 import AFTER_LAST_CODE, NO_CODE, OTHER, CodeSpan, bare_span, cause_name, is_ill_defined
from lifedb.values.names import fold_case
from lifedb.values.schedules import SchedulesById
from lifedb.values.selection import Selection
from lifedb.values.wording import shortened

_MOST_ILL_DEFINED = 0.1


class _Part(NamedTuple):
    """One population's causes, and the total that they are shares of."""

    causes: ScheduleRef
    total: ScheduleRef  # its deaths; failing those the causes again, which hold the total that came with them


class _Counts(NamedTuple):
    ages: Grid
    deaths: Floats  # of the chosen cause
    totals: Floats
    ill_defined_share: float


class TableAndCausesInput(TableInput):
    is_repeated_for_new_periods = False

    def needed(self, recipe: Recipe) -> str:
        return "deaths by cause"

    def settled(self, recipe: Recipe, read_cause_lists: Callable[[], CauseLists]) -> Recipe:
        """A list's codes for the cause go into the options, so that the table can be traced if the list changes."""
        lists = read_cause_lists()
        name = find_list(recipe.options["cause_list"], lists)
        if name == LOADED:
            return recipe.having(cause_list=name, cause=cause_name(recipe.options["cause"]))
        cause = find_cause(recipe.options["cause"], name, lists[name])
        codes = ",".join(map(str, spans_of(cause, lists[name])))
        return recipe.having(cause_list=name, cause=cause, cause_codes=codes)

    def targets(self, recipe: Recipe, catalog: Catalog, selection: Selection) -> list[Target]:
        return [one for one in super().targets(recipe, catalog, selection) if _find_parts(catalog, one.population)]

    def plan(self, catalog: Catalog, population: PopulationRef, recipe: Recipe) -> Inputs:
        parts = _find_parts(catalog, population)
        if not parts:
            raise CannotCompute("no deaths by cause are loaded for this period")
        schedules = tuple(dict.fromkeys(ref for part in parts for ref in part))
        return Inputs(schedules, super().plan(catalog, population, recipe).sources, roles=parts)

    def shape(self, job: Job) -> Hashable:
        return job.inputs.sources[0].grid_id

    def assemble(self, batch: Batch, jobs: Sequence[Job], numbers: Numbers) -> Iterator[Batch | Skipped]:
        source = numbers.read_tables([job.inputs.sources[0] for job in jobs], batch.sex).renumbered(batch.rows)
        shares = np.full_like(source.qx, np.nan)
        ill_defined = np.zeros(len(jobs))
        for row, (job, lacks_a_cause) in enumerate(zip(jobs, source.has_flag(Flag.CAUSE_DELETED), strict=True)):
            try:
                if lacks_a_cause:
                    raise CannotCompute("the source table lacks a cause already; put both into one cause of a list")
                counts = _add_up(job.inputs.roles, job.recipe, numbers.schedules)
                shares[row] = _table_shares(counts, source.ages)
                ill_defined[row] = counts.ill_defined_share
            except CannotCompute as error:
                yield Skipped(batch.rows[[row]], str(error))
        tables = TablesWithCause(
            sex=source.sex,
            rows=source.rows,
            flags=source.flags,
            details=source.details,
            ages=source.ages,
            qx=source.qx,
            ax=source.ax,
            shares=shares,
        ).flagged(
            Flag.ILL_DEFINED_CAUSES,
            ill_defined > _MOST_ILL_DEFINED,
            lambda row: f"{ill_defined[row]:.1%} of the deaths are ill-defined, so the true gain is higher.",
        )
        if (has_shares := ~np.isnan(shares[:, 0])).any():
            yield tables.take(has_shares)


def _find_parts(catalog: Catalog, population: PopulationRef) -> tuple[_Part, ...]:
    """The population itself; else its two sexes, its single years, or both. So does `lifedb_store.cause_sources`."""
    years = [PopulationRef(*population.series, year, year) for year in range(population.first, population.last + 1)]
    candidates = [[population], years]
    if population.sex == "both":
        by_sex = [[one.of_sex(sex) for one in whole for sex in ("female", "male")] for whole in candidates]
        candidates = [candidates[0], by_sex[0], candidates[1], by_sex[1]]
    for parts in candidates:
        stored = [catalog.schedules.get(part, {}) for part in parts]
        if all("causes" in kinds for kinds in stored):
            return tuple(_Part(kinds["causes"], kinds.get("deaths", kinds["causes"])) for kinds in stored)
    return ()


def _add_up(parts: Sequence[_Part], recipe: Recipe, numbers: SchedulesById) -> _Counts:
    """On the ages that all the parts share. Where the causes exceed the total, their sum takes its place."""
    with_causes = [numbers.stack([part.causes.id]) for part in parts]
    with_totals = [numbers.stack([part.total.id]) for part in parts]
    ages = shared(*(one.ages for one in with_causes + with_totals))
    if not ages:
        raise CannotCompute("the causes and the deaths from all causes have no age group in common")
    by_cause = [causes for one in with_causes for causes in one.by_cause or ()]
    cells = np.concatenate([causes.by_age(ages) for causes in by_cause])
    listed = cells[:, :-1]
    stored_totals = np.sum([regroup(one.values["count"][0], one.ages, ages) for one in with_totals], axis=0)
    totals = np.maximum(stored_totals, np.nansum(listed, axis=0))

    chosen = _chosen(by_cause, recipe)
    deaths = totals - listed[~chosen].sum(axis=0) if recipe.options["cause"] == OTHER else listed[chosen].sum(axis=0)
    ill_defined = np.concatenate([is_ill_defined(causes.first_codes, causes.last_codes) for causes in by_cause])
    all_deaths = np.nansum(totals) + np.nansum(cells[:, -1])
    return _Counts(ages, deaths, totals, float(np.nansum(cells[ill_defined]) / all_deaths) if all_deaths else 0)


def _chosen(by_cause: Sequence[CauseDeaths], recipe: Recipe) -> Mask:
    """Which of the loaded causes, those of one part after another, make up the cause to delete."""
    cause: str = recipe.options["cause"]
    names = [name for causes in by_cause for name in causes.causes]
    if "cause_codes" in recipe.options:
        spans = [CodeSpan.parse(text) for text in recipe.options["cause_codes"].split(",") if text]
        if cause == OTHER:
            spans.append(CodeSpan(AFTER_LAST_CODE, AFTER_LAST_CODE))
    elif cause in names or cause == OTHER:
        return np.array([name == cause for name in names])
    elif fold_case(cause) in map(fold_case, names):
        return np.array([fold_case(name) == fold_case(cause) for name in names])
    elif span := bare_span(cause):
        spans = [span]
    else:
        loaded = shortened(sorted(set(names)), first=3)
        raise CannotCompute(f"no cause called {cause!r} is loaded (there are {loaded}); name a list with --cause-list")

    firsts = np.concatenate([causes.first_codes for causes in by_cause])
    lasts = np.concatenate([causes.last_codes for causes in by_cause])
    inside = np.any([(span.first <= firsts) & (lasts <= span.last) for span in spans], axis=0)
    touching = np.any([(firsts <= span.last) & (span.first <= lasts) for span in spans], axis=0)
    if (unplaced := (touching & ~inside) | (firsts == NO_CODE)).any():
        name = names[int(unplaced.argmax())]
        raise CannotCompute(f"the loaded cause {name!r} may lie partly within {cause}; choose one of the loaded causes")
    return np.asarray(inside)


def _table_shares(counts: _Counts, ages: Grid) -> Floats:
    if ages[0] < counts.ages[0]:
        raise CannotCompute(f"the causes start at age {counts.ages[0]}; load the younger ages, with 0 if none died")
    shares = shares_at(counts.deaths, counts.totals, counts.ages, ages)
    if np.isnan(shares).any():
        where = labels(ages)[int(np.isnan(shares).argmax())]
        raise CannotCompute(f"the deaths from this cause at age {where} are suppressed or missing")
    return np.clip(shares, 0, 1)
