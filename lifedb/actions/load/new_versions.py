"""Adding schedules to a dataset: new, revised or unchanged, and never overwritten."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

from lifedb.store import places, schedules
from lifedb.store.bulk import Writer
from lifedb.store.catalog import read_schedules
from lifedb.store.connection import Connection
from lifedb.store.grids import Grids, read_grids
from lifedb.values.agreement import agrees, is_coarser
from lifedb.values.catalog import Catalog, PopulationRef, ScheduleRef
from lifedb.values.digests import schedule_digests
from lifedb.values.schedules import Kind, Schedules, SchedulesById


@dataclass
class Comparison:
    """The rows of a batch, by how they compare with what is stored. A row in neither list is unchanged."""

    digests: list[bytes]  # of every row
    new: list[int] = field(default_factory=list)
    revised: list[int] = field(default_factory=list)
    refined: set[int] = field(default_factory=set)  # revised only by being finer than what is stored

    @property
    def changed(self) -> list[int]:
        return sorted(self.new + self.revised)


class Versions:
    """The current schedules of the places met so far. The caller holds the dataset's exclusive lock.

    For each batch, call `read_places`, then `compare`, then `store`.
    """

    def __init__(self, connection: Connection, writer: Writer | None = None) -> None:
        self.connection = connection
        self.writer = writer or Writer(connection)
        self.catalog = Catalog(grids=read_grids(connection))
        self.changed_places: set[int] = set()
        self._grids = Grids(connection, self.catalog.grids)
        self._known_places: set[int] = set()
        self._added_populations: set[int] = set()

    def read_places(self, place_ids: Iterable[int], just_added: Collection[int] = ()) -> None:
        """Add the current schedules of these places to the catalog. A place that was just added has none."""
        unknown = set(place_ids) - self._known_places
        self._known_places |= unknown
        if stored := [id_ for id_ in unknown if id_ not in just_added]:
            read_schedules(self.connection, self.catalog, stored)

    def current(self, population: PopulationRef, kind: Kind) -> ScheduleRef | None:
        kinds = self.catalog.schedules.get(population)
        return kinds.get(kind) if kinds else None

    def read_numbers(self, ids: Iterable[int]) -> SchedulesById:
        self.writer.wait()  # some may belong to this very load
        return schedules.read_numbers_by_id(self.connection, ids, self.catalog.grids)

    def compare(self, batch: Schedules, populations: Sequence[PopulationRef]) -> Comparison:
        """The same data in wider age groups than are stored count as unchanged."""
        comparison = Comparison(schedule_digests(batch))
        differing: dict[int, dict[int, int]] = defaultdict(dict)  # stored grid -> row -> stored schedule
        for row, (population, digest) in enumerate(zip(populations, comparison.digests, strict=True)):
            stored = self.current(population, batch.kind)
            if stored is None:
                comparison.new.append(row)
            elif stored.digest != digest:
                differing[stored.grid_id][row] = stored.id
        for grid_id, stored_ids in differing.items():
            stored_ages = self.catalog.grids[grid_id]
            unchanged: set[int] = set()
            if is_coarser(batch.ages, stored_ages):
                unchanged = self._agreeing_rows(batch, stored_ids)
            elif is_coarser(stored_ages, batch.ages):
                comparison.refined |= self._agreeing_rows(batch, stored_ids)
            comparison.revised += [row for row in stored_ids if row not in unchanged]
        return comparison

    def _agreeing_rows(self, batch: Schedules, stored_ids: dict[int, int]) -> set[int]:
        """The rows that say the same as their stored schedules, which are all on one coarser or finer grid."""
        rows = list(stored_ids)
        ids = list(stored_ids.values())
        loaded = batch.take(rows)
        stored = self.read_numbers(ids).stack(ids)
        agreed = agrees(loaded, stored) if is_coarser(loaded.ages, stored.ages) else agrees(stored, loaded)
        return {row for row, is_same in zip(rows, agreed, strict=True) if is_same}

    def store(
        self,
        batch: Schedules,
        populations: Sequence[PopulationRef],
        comparison: Comparison,
        file_id: Callable[[], int | None],
        source_ids: Sequence[Sequence[int]] | None = None,
    ) -> None:
        """Write the new and revised rows. `file_id` is asked only if there are any."""
        rows = comparison.changed
        if not rows:
            return
        populations = [populations[row] for row in rows]
        digests = [comparison.digests[row] for row in rows]
        population_ids = self._ensure_populations(populations)
        grid_id = self._grids.id_of(batch.ages)
        ids = schedules.add_versions(
            self.writer,
            batch if len(rows) == len(batch) else batch.take(rows),
            grid_id=grid_id,
            population_ids=population_ids,
            digests=digests,
            file_id=file_id(),
            maybe_versioned=[id_ for id_ in population_ids if comparison.revised or id_ not in self._added_populations],
            source_ids=source_ids and [source_ids[row] for row in rows],
        )
        for population, id_, digest in zip(populations, ids, digests, strict=True):
            reference = ScheduleRef(id_, batch.kind, grid_id, digest, population.last - population.first + 1)
            self.catalog.schedules.setdefault(population, {})[batch.kind] = reference
        self.changed_places.update(population.place_id for population in populations)

    def _ensure_populations(self, populations: Sequence[PopulationRef]) -> list[int]:
        """Their ids. Those that are not stored yet are added."""
        known = self.catalog.population_ids
        added = places.add_populations(self.writer, [one for one in populations if one not in known])
        known.update(added)
        self._added_populations.update(added.values())
        return [known[one] for one in populations]
