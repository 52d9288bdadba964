"""No stored input: the method gets a bare batch, and its options say it all."""

from collections.abc import Iterator, Sequence

from lifedb.actions.compute.inputs.kind import InputKind, Inputs, Job, Numbers, Target
from lifedb.actions.compute.recipe import Recipe
from lifedb.values.batches import Batch
from lifedb.values.catalog import Catalog, PopulationRef
from lifedb.values.selection import Selection


class OptionsAlone(InputKind):
    is_repeated_for_new_periods = False

    def needed(self, recipe: Recipe) -> str:
        return "been named with --place, --sex and --period"

    def targets(self, recipe: Recipe, catalog: Catalog, selection: Selection) -> list[Target]:
        """None that is stored: the user names them, and `from_options` adds them."""
        return []

    def plan(self, catalog: Catalog, population: PopulationRef, recipe: Recipe) -> Inputs:
        return Inputs()

    def assemble(self, batch: Batch, jobs: Sequence[Job], numbers: Numbers) -> Iterator[Batch]:
        yield batch
