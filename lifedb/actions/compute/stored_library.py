"""The database's numbers and standards as one compute sees them, and what follows when it learns a standard."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

from lifedb.actions.compute.inputs.kind import Job, NumberStore
from lifedb.actions.compute.learning import Library, Whereabouts
from lifedb.actions.compute.staleness import mark_stale_in_places
from lifedb.store import learned_standards, life_tables, places, schedules, standards
from lifedb.store.bulk import Writer, in_background
from lifedb.store.connection import Connection
from lifedb.store.standards import StoredStandard
from lifedb.values.ages import Grid
from lifedb.values.catalog import Catalog, TableRef
from lifedb.values.keys import Sex
from lifedb.values.life_tables import LifeTables
from lifedb.values.standards import Standard

# A standard is called outdated when this many places, and this share of its own inputs, are new to it.
_MANY_PLACES = 5
_LARGE_SHARE = 0.2


def stored_numbers(writer: Writer, grids: Mapping[int, Grid]) -> NumberStore:
    connection = writer.connection

    def read_sources(sources: Sequence[TableRef], sex: Sex) -> LifeTables:
        return life_tables.read_batch(connection, [source.id for source in sources], sex, grids[sources[0].grid_id])

    return NumberStore(
        grids, lambda ids: writer.ask(partial(schedules.read_numbers_by_id, connection, ids, grids)), read_sources
    )


class StoredLibrary(Library):
    def __init__(self, connection: Connection, note: str | None) -> None:
        self.datasets: Mapping[int, str] = {}  # by place id
        self._connection = connection
        self._note = note
        self._found: dict[str, list[StoredStandard]] = {}
        self._kept: list[Standard] = []
        self._revised_names: set[str] = set()
        self._outdated_names: set[str] = set()

    def look_up(self, name: str) -> Sequence[StoredStandard]:
        if name not in self._found:
            self._found[name] = standards.read_current(self._connection, name)
        return self._found[name]

    def whereabouts(self, place_ids: Collection[int]) -> Mapping[int, Whereabouts]:
        found = places.read_places(self._connection, ids=place_ids)
        return {id_: Whereabouts(self.datasets[id_], place.level) for id_, place in found.items()}

    @contextmanager
    def numbers(self, catalog: Catalog) -> Iterator[NumberStore]:
        with in_background(self._connection) as writer:
            yield stored_numbers(writer, catalog.grids)

    def reserve(self) -> None:
        learned_standards.lock_learning(self._connection, set(self.datasets.values()))
        self._found.clear()

    def keep(self, standard: Standard, schedule_ids: Collection[int]) -> None:
        (outcome,) = standards.add_versions(self._connection, [standard], self._note)
        if outcome != "unchanged":
            learned_standards.record_origin(self._connection, standard, schedule_ids)
            self._found.pop(standard.name, None)
            self._kept.append(standard)
            self._revised_names.add(standard.name)

    def notice_use(self, jobs: Iterable[Job]) -> None:
        """Note each reused standard to which many of these jobs' inputs are new."""
        by_standard: dict[tuple[int, str], list[Job]] = defaultdict(list)
        for job in jobs:
            if job.standards and job.recipe.learning and job.recipe.learning.for_each_period:
                stored = job.standards[-1][0]
                if stored.standard.name not in self._revised_names:
                    by_standard[stored.id, stored.standard.name].append(job)
        for (standard_id, name), users in by_standard.items():
            if len(users) >= _MANY_PLACES:
                known = learned_standards.origin(self._connection, standard_id)
                unknown = [{ref.id for ref in job.inputs.schedules} - known for job in users]
                if sum(map(bool, unknown)) >= _MANY_PLACES and sum(map(len, unknown)) >= _LARGE_SHARE * len(known):
                    self._outdated_names.add(name)

    def finish(self) -> list[str]:
        """Mark the tables that are left on replaced versions stale. Returns what the user should be told."""
        notes = []
        if len(self._kept) == 1:
            notes.append(f"{self._kept[0].source}, and stored as the standard {self._kept[0].name}.")
        elif self._kept:
            notes.append(f"Learned {len(self._kept):,} standards, such as {self._kept[0].name}, and stored them.")
        if self._revised_names:
            left_behind = learned_standards.places_on_earlier_versions(self._connection, self._revised_names)
            if stale := mark_stale_in_places(self._connection, left_behind):
                notes.append(f"{stale} other tables rest on an earlier version, and are stale. Run `lifedb refresh`.")
        if self._outdated_names:
            notes.append(
                f"Many of these counts are not those that {min(self._outdated_names)} was learned from. "
                "Compute with --relearn, or keep unlike places in datasets of their own."
            )
        return notes
