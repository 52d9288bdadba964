"""Loading files into a dataset: all of them, or nothing."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path

from lifedb.actions.compute.staleness import mark_stale_in_places
from lifedb.actions.load.contents import Contents
from lifedb.actions.load.estimated_exposures import DATED_KINDS, estimate_exposures
from lifedb.actions.load.new_versions import Comparison, Versions
from lifedb.actions.load.stated_totals import keep_stored_totals, warning_of_kept_totals
from lifedb.actions.place_matching import PlaceMatcher
from lifedb.actions.session import Session
from lifedb.readers.options import Reading, ReadOptions
from lifedb.store import locks, places, provenance
from lifedb.store.bulk import Writer, in_background
from lifedb.store.statistics import refresh_statistics
from lifedb.values.catalog import PopulationRef
from lifedb.values.errors import BadInput, Fault
from lifedb.values.keys import PopulationKey
from lifedb.values.names import checked_name
from lifedb.values.reports import LoadReport, Tally
from lifedb.values.schedules import Schedules


def load(
    session: Session,
    readings: Iterable[Reading],
    dataset: str,
    options: ReadOptions,
    note: str | None,
    query: str | None = None,
) -> LoadReport:
    """`query` is the SQL that the readings came from, if they did, and is recorded with the options."""
    connection = session.connection
    with locks.writing(connection), in_background(connection) as writer:
        locks.lock_datasets(connection, [checked_name(dataset, "dataset")], exclusive=True)
        loader = _Loader(writer, dataset, options, note, query)
        for reading in readings:
            loader.add(reading)
        loader.finish()
    refresh_statistics(connection)
    return loader.report


class _Loader:
    """Call `add` for each file, and then `finish`. A file is recorded only if it changes something."""

    def __init__(self, writer: Writer, dataset: str, options: ReadOptions, note: str | None, query: str | None) -> None:
        self._connection = writer.connection
        self._options = options
        self._query = query
        self._note = note
        self._dataset_id = places.ensure_dataset(self._connection, dataset)
        self._matcher = PlaceMatcher(self._connection, self._dataset_id)
        self.versions = Versions(self._connection, writer)
        self.report = LoadReport()
        self._contents = Contents()
        self._first_seen: dict[str, dict[PopulationRef, str]] = {}  # by kind: the file that gave each population
        self._redated: set[int] = set()  # places with new dated counts, whose exposures must be estimated again

    def add(self, reading: Reading) -> None:
        name = Path(reading.name).name
        file_id = cache(partial(self._record, reading))
        total = Tally()
        short: list[PopulationKey] = []
        for batch in reading.schedules:
            populations = self._populations(batch, reading.name)
            comparison = self.versions.compare(batch, populations)
            short += keep_stored_totals(self.versions, batch, populations, comparison)
            self._refuse_contradictions(reading, batch, populations, comparison)
            self.versions.store(batch, populations, comparison, file_id)
            self._contents.add(name, batch)
            if batch.kind in DATED_KINDS:
                self._redated.update(populations[row].place_id for row in comparison.changed)
            for tally in (total, self.report.tallies.setdefault((name, batch.kind), Tally())):
                tally.new += len(comparison.new)
                tally.revised += len(comparison.revised)
                tally.unchanged += len(populations) - len(comparison.new) - len(comparison.revised)
        if short:
            reading.warnings.append(warning_of_kept_totals(short))
        self.report.warnings += reading.named_warnings()
        self.report.notes += [f"{name}: {remark}" for remark in reading.remarks]
        if total.new or total.revised:
            provenance.finish_file(
                self.versions.writer, file_id(), (total.new, total.revised, total.unchanged), reading.warnings
            )

    def _populations(self, batch: Schedules, file: str) -> list[PopulationRef]:
        """The batch's keys with their places matched, or added."""
        ids = self._matcher.match((key.place for key in batch.keys), file)
        self.versions.read_places(ids.values(), self._matcher.added)
        return [PopulationRef(ids[place], sex, first, last) for place, sex, (first, last) in batch.keys]

    def finish(self) -> None:
        """Derive what follows from the new versions: estimated exposures, and which tables are stale."""
        if not self.report.tallies:
            remedy = " ".join(self.report.warnings) or "Name files with deaths, populations or a life table."
            raise BadInput(Fault("there is nothing here that lifedb can load", remedy))
        self.report.contents = self._contents.lines()
        if self._redated:
            estimate_exposures(self.versions, self._redated)
        self.versions.writer.wait()
        if older := self.versions.changed_places - self._matcher.added:
            self.report.stale = mark_stale_in_places(self._connection, older)

    def _record(self, reading: Reading) -> int:
        """Record the file, and with the first file the load. Gives the file's id."""
        if self.report.load_id is None:
            said = {name: value for name, value in asdict(self._options).items() if value}
            said |= {name: str(getattr(self._options, name)) for name in ("period", "date") if name in said}
            if self._query is not None:
                said["query"] = self._query
            self.report.load_id = provenance.add_load(self._connection, self._dataset_id, said, self._note)
        return provenance.add_file(
            self._connection, self.report.load_id, Path(reading.name).name, reading.sha256, reading.size, reading.format
        )

    def _refuse_contradictions(
        self, reading: Reading, batch: Schedules, populations: Sequence[PopulationRef], comparison: Comparison
    ) -> None:
        """Within one load, a second value for the same cell is no revision: nobody said which is the newer."""
        file = reading.name
        seen = self._first_seen.setdefault(batch.kind, {})
        clashes = [
            (row, seen[populations[row]])
            for row in comparison.revised
            if populations[row] in seen and row not in comparison.refined
        ]
        if len(set(populations)) < len(populations):
            first_row: dict[PopulationRef, int] = {}
            for row, population in enumerate(populations):
                first = first_row.setdefault(population, row)
                if first != row:
                    clashes.append((row, f"the rows for {batch.keys[first].place.name!r}, which is the same place"))
        if clashes:
            remedy = "Keep one of them, or load the newer afterwards to store it as a revision."
            if "death records" in reading.format:
                remedy = "To add up files of records, such as those of months, give --kind records --sum file."
            raise BadInput(
                Fault(f"{batch.kind} for {batch.keys[row]}: other values stand in {other}", remedy, file=file)
                for row, other in clashes
            )
        seen.update(dict.fromkeys(populations, file))
