"""Keeping count of what one command computed, and telling the user."""

from collections import Counter
from collections.abc import Mapping, Sequence

from lifedb.actions.compute.inputs.kind import Job
from lifedb.actions.compute.recipe import Recipe
from lifedb.methods.spec import LEARNED, Options, switch
from lifedb.values.catalog import Catalog, PopulationRef
from lifedb.values.flags import flag_names
from lifedb.values.keys import Place
from lifedb.values.life_tables import LifeTables
from lifedb.values.reports import ComputeReport, Skip, Tally

_MOST_CHANGES_NAMED = 5
_LONGEST_VALUE_SHOWN = 29


class Outcome:
    """`report` is complete once `describe` has been called."""

    def __init__(self) -> None:
        self.report = ComputeReport()
        self.skipped: dict[tuple[PopulationRef, str], str] = {}  # the reason, by population and line
        self._replaced: set[tuple[int, Recipe]] = set()  # an earlier run, and the recipe that took over from it
        self._examples: dict[str, tuple[PopulationRef, str]] = {}  # by warning: a table's own sentence on it
        self._confirmed = 0

    def count_unchanged(self, jobs: Sequence[Job]) -> None:
        for line, count in Counter(job.recipe.line for job in jobs).items():
            self._tally(line).unchanged += count

    def count_skipped(self, job: Job, reason: str) -> None:
        self.skipped[job.population, job.recipe.line] = reason

    def count_written(self, jobs: Sequence[Job], made: LifeTables, before: Catalog) -> None:
        recipe = jobs[0].recipe
        replaced = [table for job in jobs if (table := before.table(job.population, recipe.line))]
        self._replaced.update((table.run_id, recipe) for table in replaced)
        tally = self._tally(recipe.line)
        tally.revised += len(replaced)
        tally.new += len(jobs) - len(replaced)
        self._count_flags(jobs, made)

    def count_confirmed(self, jobs: Sequence[Job], made: LifeTables) -> None:
        self._confirmed += len(jobs)
        self.count_unchanged(jobs)
        self._count_flags(jobs, made)

    def _count_flags(self, jobs: Sequence[Job], made: LifeTables) -> None:
        for bits, count in Counter(made.flags.tolist()).items():
            self.report.flags.update(dict.fromkeys(flag_names(bits), count))
        if any(flag.stored_name not in self._examples for flag in made.details):
            for job, sentences in zip(jobs, made.details_by_row(), strict=True):
                for name, sentence in sentences.items():
                    self._examples.setdefault(name, (job.population, sentence))

    def named_places(self) -> set[int]:
        """The ids of the places that the report names."""
        return {population.place_id for population, _ in (*self.skipped, *self._examples.values())}

    def describe(self, catalog: Catalog, datasets: Mapping[int, str], places: Mapping[int, Place]) -> None:
        """Put the skips, the warnings and any change of options, into words. The mappings are by place id."""
        self.report.skipped = [
            Skip(datasets[one.place_id], places[one.place_id].name, one.sex, str(one.period), line, reason)
            for (one, line), reason in sorted(self.skipped.items())
        ]
        self.report.examples = {
            name: f"{places[one.place_id].name}, {one.sex}, {one.period}: {sentence}"
            for name, (one, sentence) in self._examples.items()
        }
        if self._confirmed:
            self.report.notes.append(f"Older tables now checked for warnings, with no new version: {self._confirmed}.")
        changes = {
            (recipe.line, _difference(Recipe.of_run(catalog.runs[run_id]).options, recipe.options))
            for run_id, recipe in self._replaced
        }
        self.report.notes += [
            f"The options of {line} changed: {change}. Earlier versions are kept; --as NAME makes a variant instead."
            for line, change in sorted(changes)[:_MOST_CHANGES_NAMED]
            if change
        ]

    def _tally(self, line: str) -> Tally:
        return self.report.tallies.setdefault(line, Tally())


def _difference(before: Options, after: Options) -> str:
    typed = (before.keys() | after.keys()) - {"years", LEARNED}
    changed = sorted(name for name in typed if before.get(name) != after.get(name))
    return ", ".join(f"{switch(name)} from {_shown(before.get(name))} to {_shown(after.get(name))}" for name in changed)


def _shown(value: object) -> str:
    if value is None:
        return "unset"
    return str(value) if len(str(value)) <= _LONGEST_VALUE_SHOWN else "..."
