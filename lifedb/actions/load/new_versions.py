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
from lifedb.values.schedules import Schedules


@dataclass
class Comparison:
    """The rows of a batch, by how they compare with what is stored."""

    digests: list[bytes]
    new: list[int] = field(default_factory=list)
    revised: list[int] = field(default_factory=list)
    refined: set[int] = field(default_factory=set)  # revised only by being finer than what is stored


class Versions:
    """The current schedules of the places met so far. The caller holds the dataset's exclusive lock."""

    def __init__(self, connection: Connection, writer: Writer | None = None) -> None:
        self.connection, self.writer = connection, writer or Writer(connection)
        self.catalog = Catalog(grids=read_grids(connection))
        self.changed_places: set[int] = set()
        self.written = 0
        self._grids = Grids(connection, self.catalog.grids)
        self._known_places: set[int] = set()
        self._added_populations: set[int] = set()

    def read_places(self, place_ids: Iterable[int], just_added: Collection[int] = ()) -> None:
        unknown = set(place_ids) - self._known_places
        self._known_places |= unknown
        if stored := [id_ for id_ in unknown if id_ not in just_added]:
            read_schedules(self.connection, self.catalog, stored)

    def compare(self, batch: Schedules, populations: Sequence[PopulationRef]) -> Comparison:
        comparison, kind = Comparison(schedule_digests(batch)), batch.kind
        on_other_grids: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for row, (population, digest) in enumerate(zip(populations, comparison.digests, strict=True)):
            kinds = self.catalog.schedules.get(population)
            stored = kinds.get(kind) if kinds else None
            if stored is None:
                comparison.new.append(row)
            elif stored.digest != digest:
                on_other_grids[stored.grid_id].append((row, stored.id))
        for grid_id, pairs in on_other_grids.items():
            rows, ids = zip(*pairs, strict=True)
            ages = self.catalog.grids[grid_id]
            coarser, finer = is_coarser(batch.ages, ages), is_coarser(ages, batch.ages)
            same: set[int] = set()
            if coarser or finer:
                self.writer.wait()
                ours, theirs = (
                    batch.take(rows),
                    schedules.read_numbers_by_id(self.connection, ids, self.catalog.grids).stack(ids),
                )
                agreeing = agrees(ours, theirs) if coarser else agrees(theirs, ours)
                same = {row for row, agreed in zip(rows, agreeing, strict=True) if agreed}
            comparison.revised += [row for row in rows if not (coarser and row in same)]
            comparison.refined |= same if finer else set()
        return comparison

    def store(
        self,
        batch: Schedules,
        populations: Sequence[PopulationRef],
        comparison: Comparison,
        file_id: Callable[[], int | None],
        source_ids: Sequence[Sequence[int]] | None = None,
    ) -> None:
        """Write the new and revised rows. `file_id` is asked only if there are any."""
        rows = sorted(comparison.new + comparison.revised)
        if not rows:
            return
        populations, known = [populations[row] for row in rows], self.catalog.population_ids
        added = places.add_populations(self.writer, [one for one in populations if one not in known])
        known |= added
        self._added_populations.update(added.values())
        population_ids, digests = [known[one] for one in populations], [comparison.digests[row] for row in rows]
        grid_id = self._grids.id_of(batch.ages)
        ids = schedules.add_versions(
            self.writer,
            batch if len(rows) == len(comparison.digests) else batch.take(rows),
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
        self.written += len(rows)
