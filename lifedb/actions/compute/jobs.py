"""Planning a job: the one place that picks a table's inputs, for computing, staleness and `verify` alike."""

from collections.abc import Callable, Sequence

from lifedb.actions.compute.inputs import kind_of
from lifedb.actions.compute.inputs.kind import Job
from lifedb.actions.compute.recipe import Recipe
from lifedb.methods.spec import UNLEARNED
from lifedb.store.standards import StoredStandard
from lifedb.values.catalog import Catalog, PopulationRef
from lifedb.values.digests import digest
from lifedb.values.errors import CannotCompute
from lifedb.values.keys import Sex

StandardLookup = Callable[[str], Sequence[StoredStandard]]  # every sex and level of a standard, by its name


def plan_job(catalog: Catalog, look_up: StandardLookup, population: PopulationRef, recipe: Recipe) -> Job:
    """The job's identity covers its recipe and the numbers of all its inputs."""
    standards: tuple[tuple[StoredStandard, ...], ...] = ()
    try:
        inputs = kind_of(recipe).plan(catalog, population, recipe)
        if UNLEARNED in recipe.options:
            raise CannotCompute(recipe.options[UNLEARNED])
        for name, is_family in recipe.standard_options:
            standards += (_standards_for(look_up, recipe.options[name], population.sex, is_family),)
    except CannotCompute as error:
        return Job(population, recipe, digest(recipe.fingerprint + str(error).encode()), problem=str(error))
    parts = [recipe.fingerprint, *[ref.digest for ref in inputs.schedules]]
    if inputs.sources or standards:
        parts += [source.identity for source in inputs.sources]
        parts += [stored.digest for named in standards for stored in named]
    return Job(population, recipe, digest(b"".join(parts)), inputs, standards)


def _standards_for(look_up: StandardLookup, name: str, sex: Sex, is_family: bool) -> tuple[StoredStandard, ...]:
    stored = look_up(name)
    found = [one for one in stored if one.standard.sex == sex] or [one for one in stored if one.standard.sex == "both"]
    if not found:
        raise CannotCompute(f"the standard {name} has no schedule for sex {sex}")
    has_levels = found[0].standard.level is not None
    if is_family and not has_levels:
        raise CannotCompute(f"the standard {name} is not a family of model tables")
    if has_levels and not is_family:
        raise CannotCompute(f"the standard {name} is a family of model tables")
    return tuple(found)
