"""Standards that a method learns from many places, before it computes any of them.

What is learned is stored once, and its name is written into each target's options. From there on it is a standard
like any other, so a table depends on its own place's inputs and on that standard alone.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

from lifedb.actions.compute.inputs.kind import NumberStore, Target
from lifedb.actions.compute.jobs import plan_job
from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.compute.run_jobs import method_inputs
from lifedb.methods.runner import run_learning
from lifedb.methods.spec import LEARNED, UNLEARNED
from lifedb.store.standards import StoredStandard
from lifedb.values.catalog import Catalog
from lifedb.values.digests import digest
from lifedb.values.errors import CannotCompute
from lifedb.values.keys import Period, PlaceLevel, Sex
from lifedb.values.standards import Standard

# A place whose own level has too few, such as a country beside its districts, takes the standard of a finer one.
_FINER_LEVELS: dict[PlaceLevel, tuple[PlaceLevel, ...]] = {
    "subnational": ("unknown",),
    "unknown": ("subnational",),
    "country": ("subnational", "unknown"),
    "aggregate": ("subnational", "unknown", "country"),
}
_LONGEST_DATASET_NAME = 120  # within the name of a standard


class Whereabouts(NamedTuple):
    dataset: str
    level: PlaceLevel


class Library(ABC):
    """Where learned standards are kept: the database, or memory."""

    @abstractmethod
    def look_up(self, name: str) -> Sequence[StoredStandard]:
        """The current standards of this name, learned or not."""

    @abstractmethod
    def whereabouts(self, place_ids: Collection[int]) -> Mapping[int, Whereabouts]: ...

    @abstractmethod
    def numbers(self, catalog: Catalog) -> AbstractContextManager[NumberStore]: ...

    @abstractmethod
    def reserve(self) -> None:
        """Wait for any other command that is learning in the same datasets, and see what it has stored."""

    @abstractmethod
    def keep(self, standard: Standard, schedule_ids: Collection[int]) -> None: ...


class _Peers(NamedTuple):
    """Populations that are learned from together."""

    method: str
    dataset: str
    level: PlaceLevel
    sex: Sex
    period: Period

    @property
    def name(self) -> str:
        dataset = self.dataset
        if len(dataset) > _LONGEST_DATASET_NAME:
            dataset = f"{dataset[:_LONGEST_DATASET_NAME]}~{_short_digest(dataset)}"
        name = f"{self.method}/{dataset}/{self.period}"
        return name if self.level == "unknown" else f"{name}/{self.level}"


def with_learned_standards(library: Library, catalog: Catalog, targets: Sequence[Target]) -> Sequence[Target]:
    """The targets, each naming the standard that it is to use, or else the reason why there is none."""
    learning = {recipe: recipe.learning for recipe in {target.recipe for target in targets}}
    if not any(learning.values()):
        return targets
    learner = _Learner(library, catalog)
    ready, by_period, together = [], [], []
    for target in targets:
        how = learning[target.recipe]
        if how is not None and how.for_each_period:
            by_period.append(target)
        elif how is not None and LEARNED not in target.recipe.options:
            together.append(target)
        else:
            ready.append(target)
    return [*ready, *learner.for_each_period(by_period), *learner.together(together)]


class _Learner:
    def __init__(self, library: Library, catalog: Catalog) -> None:
        self._library = library
        self._catalog = catalog
        self._distinct: dict[tuple[str, bytes], Recipe] = {}

    def for_each_period(self, targets: Sequence[Target]) -> list[Target]:
        """A standard for each dataset, level of place, sex and period. One that is stored is used as it is."""
        whereabouts = self._library.whereabouts({target.population.place_id for target in targets})
        groups: dict[_Peers, list[Target]] = defaultdict(list)
        for target in targets:
            population = target.population
            dataset, level = whereabouts[population.place_id]
            groups[_Peers(target.recipe.method.name, dataset, level, population.sex, population.period)].append(target)

        def is_due(peers: _Peers) -> bool:
            return groups[peers][0].recipe.relearns or not self._is_stored(peers)

        if any(map(is_due, groups)):
            self._library.reserve()
        problems = {peers: self._learn(peers.name, peers.sex, groups[peers]) for peers in groups if is_due(peers)}
        named = []
        for peers, members in groups.items():
            name, problem = peers.name, problems.get(peers)
            if problem and not self._is_stored(peers):
                finer = (peers._replace(level=level) for level in _FINER_LEVELS[peers.level])
                if stand_in := next(filter(self._is_stored, finer), None):
                    name, problem = stand_in.name, None
            named += self._naming(members, name, problem)
        return named

    def together(self, targets: Sequence[Target]) -> list[Target]:
        """One standard for all the targets. It is named after them, so that another choice leaves it alone."""
        if not targets:
            return []
        recipe = targets[0].recipe
        series = sorted({target.population.series for target in targets})
        name = f"{recipe.method.name}/{_short_digest(repr((recipe.line, recipe.fingerprint, series)))}"
        self._library.reserve()
        return self._naming(targets, name, self._learn(name, "both", targets))

    def _is_stored(self, peers: _Peers) -> bool:
        return any(stored.standard.sex == peers.sex for stored in self._library.look_up(peers.name))

    def _learn(self, name: str, sex: Sex, targets: Sequence[Target]) -> str | None:
        """Learn and keep the standard. Returns None, or else the reason why that could not be done."""
        recipe = targets[0].recipe
        recipes = {one: one.without(LEARNED, UNLEARNED) for one in {target.recipe for target in targets}}
        jobs = [plan_job(self._catalog, self._library.look_up, population, recipes[one]) for population, one in targets]
        with self._library.numbers(self._catalog) as store:
            inputs = list(method_inputs(jobs, store))
        try:
            learned = run_learning(recipe.method, inputs, recipe.options)
        except CannotCompute as error:
            return str(error)
        rows = learned.rows.tolist() if learned.rows is not None else [row for one in inputs for row in one.rows]
        places = len({jobs[row].population.place_id for row in rows})
        source = f"Learned by {recipe.method.name} from {places:,} {'place' if places == 1 else 'places'}"
        standard = Standard(name, sex, "learned", learned.ages, learned.values, source, None, learned.parameters)
        self._library.keep(standard, {ref.id for row in rows for ref in jobs[row].inputs.schedules})
        return None

    def _naming(self, targets: Sequence[Target], name: str, problem: str | None) -> list[Target]:
        outcome = {UNLEARNED: problem} if problem else {LEARNED: name}
        recipes = {}
        for recipe in {target.recipe for target in targets}:
            named = recipe.without(LEARNED, UNLEARNED).having(**outcome)
            recipes[recipe] = self._distinct.setdefault((named.line, named.fingerprint), named)
        return [Target(population, recipes[recipe]) for population, recipe in targets]


def _short_digest(text: str) -> str:
    return digest(text.encode()).hex()[:12]
