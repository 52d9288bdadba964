"""Loading files into a dataset: all of them, or nothing."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path

from lifedb.actions.compute.staleness import mark_stale_in_places
from lifedb.actions.load.contents import Contents
from lifedb.actions.load.estimated_exposures import DATED_KINDS, estimate_exposures
from lifedb.actions.load.new_versions import Comparison, Versions
from lifedb.actions.place_matching import PlaceMatcher
from lifedb.actions.session import Session
from lifedb.readers.options import Reading, ReadOptions
from lifedb.store import locks, places, provenance
from lifedb.store.bulk import Writer, in_background
from lifedb.store.statistics import analyse_after
from lifedb.values.catalog import PopulationRef
from lifedb.values.errors import BadInput, Fault
from lifedb.values.names import checked_name
from lifedb.values.reports import LoadReport, Tally
from lifedb.values.schedules import Schedules


def load(
    session: Session, readings: Iterable[Reading], dataset: str, options: ReadOptions, note: str | None
) -> LoadReport:
    connection = session.connection
    with locks.writing(connection), in_background(connection) as writer:
        locks.lock_datasets(connection, [checked_name(dataset, "dataset")], exclusive=True)
        loader = _Loader(writer, dataset, options, note)
        for reading in readings:
            loader.add(reading)
        loader.finish()
    analyse_after(connection, "schedule", loader.versions.written)
    return loader.report


class _Loader:
    def __init__(self, writer: Writer, dataset: str, options: ReadOptions, note: str | None) -> None:
        connection = writer.connection
        self._connection, self._options, self._note = connection, options, note
        self._dataset_id = places.ensure_dataset(connection, dataset)
        self._matcher = PlaceMatcher(connection, self._dataset_id)
        self.versions = Versions(connection, writer)
        self.report = LoadReport()
        self._contents = Contents()
        self._first_seen: dict[str, dict[PopulationRef, str]] = {}  # by kind: the file that gave each population
        self._redated: set[int] = set()

    def add(self, reading: Reading) -> None:
        file_id, total = cache(partial(self._record, reading)), Tally()
        for batch in reading.schedules:
            ids = self._matcher.match((key.place for key in batch.keys), reading.name)
            self.versions.read_places(ids.values(), self._matcher.added)
            populations = [PopulationRef(ids[place], sex, first, last) for place, sex, (first, last) in batch.keys]
            comparison = self.versions.compare(batch, populations)
            self._refuse_contradictions(reading.name, batch, populations, comparison)
            self.versions.store(batch, populations, comparison, file_id)
            self._contents.add(Path(reading.name).name, batch)
            if batch.kind in DATED_KINDS:
                self._redated.update(populations[row].place_id for row in comparison.new + comparison.revised)
            for tally in (total, self.report.tallies.setdefault((Path(reading.name).name, batch.kind), Tally())):
                tally.new += len(comparison.new)
                tally.revised += len(comparison.revised)
                tally.unchanged += len(populations) - len(comparison.new) - len(comparison.revised)
        self.report.warnings += reading.named_warnings()
        self.report.notes += [f"{Path(reading.name).name}: {remark}" for remark in reading.remarks]
        if total.new or total.revised:
            provenance.finish_file(
                self.versions.writer, file_id(), (total.new, total.revised, total.unchanged), reading.warnings
            )

    def finish(self) -> None:
        if not self.report.tallies:
            problem = "there is nothing here that lifedb can load"
            raise BadInput(
                Fault(
                    problem,
                    " ".join(self.report.warnings) or "Name files with deaths, populations or a life table.",
                )
            )
        self.report.contents = self._contents.lines()
        if self._redated:
            estimate_exposures(self.versions, self._redated)
        self.versions.writer.wait()
        if older := self.versions.changed_places - self._matcher.added:
            self.report.stale = mark_stale_in_places(self._connection, older)

    def _record(self, reading: Reading) -> int:
        if self.report.load_id is None:
            said = {name: value for name, value in asdict(self._options).items() if value}
            said |= {name: str(getattr(self._options, name)) for name in ("period", "date") if name in said}
            self.report.load_id = provenance.add_load(self._connection, self._dataset_id, said, self._note)
        return provenance.add_file(
            self._connection, self.report.load_id, Path(reading.name).name, reading.sha256, reading.size, reading.format
        )

    def _refuse_contradictions(
        self, file: str, batch: Schedules, populations: Sequence[PopulationRef], comparison: Comparison
    ) -> None:
        """Within one load, a second value for the same cell is no revision: nobody said which is the newer."""
        seen = self._first_seen.setdefault(batch.kind, {})
        clashes = [
            (row, seen[populations[row]])
            for row in comparison.revised
            if populations[row] in seen and row not in comparison.refined
        ]
        if len(set(populations)) < len(populations):
            first_row: dict[PopulationRef, int] = {}
            repeats = [
                (row, first) for row, one in enumerate(populations) if (first := first_row.setdefault(one, row)) != row
            ]
            clashes += [
                (row, f"the rows for {batch.keys[first].place.name!r}, which is the same place")
                for row, first in repeats
            ]
        if clashes:
            remedy = "Keep one of them, or load the newer afterwards to store it as a revision."
            raise BadInput(
                Fault(f"{batch.kind} for {batch.keys[row]}: other values stand in {other}", remedy, file=file)
                for row, other in clashes
            )
        seen.update(dict.fromkeys(populations, file))
