"""The growth balance behind `plot completeness`, from the stored censuses and deaths as they are today."""

import logging
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from lifedb.actions.compute.inputs.kind import Job
from lifedb.actions.compute.jobs import plan_job
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.run_jobs import method_inputs
from lifedb.actions.compute.staleness import current_standards
from lifedb.actions.compute.stored_library import stored_numbers
from lifedb.actions.compute.targets import selected, with_deaths
from lifedb.actions.session import Session
from lifedb.actions.show.plot_request import Drawn, Request
from lifedb.methods.incomplete.completeness import estimate_completeness
from lifedb.methods.registry import METHODS
from lifedb.output import completeness_plot
from lifedb.output.canvas import too_many
from lifedb.output.completeness_plot import MOST_PANELS, Balance
from lifedb.output.series import Name
from lifedb.store import places
from lifedb.store.bulk import Writer
from lifedb.store.catalog import read_catalog
from lifedb.values.catalog import Catalog, PopulationRef
from lifedb.values.censuses import CensusCounts
from lifedb.values.errors import CannotCompute, NotFound
from lifedb.values.selection import Selection

_ADJUSTED = METHODS["adjusted"]
_log = logging.getLogger("lifedb")


def completeness(session: Session, request: Request) -> Drawn:
    return completeness_plot.completeness(_balances(session, request.selection, request.lines)), []


def _balances(session: Session, selection: Selection, lines: Sequence[str]) -> list[Balance]:
    """One for each series and pair of censuses, on the ages of its stored table by `adjusted`, or else the usual."""
    connection = session.connection
    datasets = places.find_places(connection, selection)
    catalog = read_catalog(connection, datasets)
    names = _place_names(session, datasets)
    jobs: dict[Hashable, Job] = {}
    problems = []
    for population, recipe in _recipes(catalog, selection, lines):
        job = plan_job(catalog, current_standards(connection), population, recipe)
        if job.problem:
            problems.append(job.problem)
        else:
            jobs.setdefault((population.series, _censuses(job), *recipe.options["ages"]), job)
    if len(jobs) > MOST_PANELS:
        raise too_many(len(jobs), MOST_PANELS)
    found = []
    for job in jobs.values():
        place = names[job.population.place_id]
        name = Name(place, job.population.sex, _censuses(job), job.recipe.line if len(lines) > 1 else "")
        try:
            found.append(_balance(session, catalog, job, name))
        except CannotCompute as error:
            problems.append(str(error))
            _log.warning("Left out %s, %s, %s: %s.", place, name.sex, name.period, error)
    if not found:
        wanted = f"a table by {' or '.join(lines)} that estimates its completeness" if lines else "deaths"
        reason = problems[-1] if problems else f"no chosen population has {wanted}"
        raise NotFound(f"There is no completeness to draw: {reason}.")
    return found


def _place_names(session: Session, datasets: Mapping[int, str]) -> dict[int, str]:
    """Namesakes are told apart by their country and dataset."""
    found = places.read_places(session.connection, ids=datasets)
    uses = Counter(place.name for place in found.values())
    names = {}
    for id_, place in found.items():
        qualifiers = ", ".join(filter(None, [place.country, datasets[id_]]))
        names[id_] = place.name if uses[place.name] == 1 else f"{place.name} ({qualifiers})"
    return names


def _recipes(catalog: Catalog, selection: Selection, lines: Sequence[str]) -> Iterator[tuple[PopulationRef, Recipe]]:
    """Those of the stored tables; and unless lines are named, the usual one for each series without such a table."""
    stored = Recipe.of_runs(catalog.runs)
    has_table = set()
    for population in selected(sorted(catalog.tables), selection):
        for table in catalog.ranked_tables(population):
            recipe = stored[table.run_id]
            estimates = recipe.method is _ADJUSTED and "completeness" not in recipe.options
            if estimates and (table.line in lines or not lines):
                has_table.add(population.series)
                yield population, recipe
                if not lines:
                    break
    if not lines:
        usual = Recipe.of(_ADJUSTED, None, {})
        yield from ((one, usual) for one in selected(with_deaths(catalog), selection) if one.series not in has_table)


def _censuses(job: Job) -> str:
    refs, _ = job.inputs.roles
    return f"{refs.first.year} to {refs.second.year}"


def _balance(session: Session, catalog: Catalog, job: Job, name: Name) -> Balance:
    counts = next(method_inputs([job], stored_numbers(Writer(session.connection), catalog.grids)), None)
    if not isinstance(counts, CensusCounts):
        raise CannotCompute("some counts are missing, as `lifedb compute adjusted` will say")
    with np.errstate(all="ignore"):
        estimates = estimate_completeness(counts.between, job.recipe.options["ages"])
    balance = estimates.balance
    return Balance(
        name=name,
        ages=balance.ages,
        fitted=balance.fitted,
        death_rates=balance.death_rates[0],
        residual_rates=balance.residual_rates[0],
        intercept=float(balance.intercept[0]),
        slope=float(balance.slope[0]),
        estimates={fit: float(values[0]) for fit, values in estimates.by_fit.items()},
    )
