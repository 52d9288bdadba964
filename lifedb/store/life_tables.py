"""Writing and reading versions of life tables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lifedb.store import wire
from lifedb.store.bulk import Writer
from lifedb.store.connection import Connection, id_list, rows
from lifedb.store.grids import Grids
from lifedb.values.ages import Grid
from lifedb.values.flags import flag_bits, flag_named, flag_names
from lifedb.values.keys import Sex
from lifedb.values.life_tables import LifeTables, Profile
from lifedb.values.summaries import summarise

_BYTES_PER_SEND = 4 * 2**20


class Origins(NamedTuple):
    """For each table of a batch: whose it is, and what it was made from."""

    population_ids: Sequence[int]
    identities: Sequence[bytes]
    schedule_ids: Sequence[Sequence[int]]
    source_ids: Sequence[Sequence[int]]
    standard_ids: Sequence[Sequence[int]]
    is_stale: Sequence[bool]


class _LastVersion(NamedTuple):
    """Where a population's line stands."""

    version: int
    line_rank: int
    current_id: int | None


class NewVersions:
    """Makes tables the current ones of their lines. The caller holds the locks on their populations."""

    def __init__(self, writer: Writer, grids: Grids, populations_by_line: Mapping[str, Sequence[int]]) -> None:
        self._writer = writer
        self._grids = grids
        self._earlier = {
            line: _last_versions(writer.connection, line, ids) for line, ids in populations_by_line.items()
        }
        self._replaced: list[int] = []
        writer.reserve_ids("life_table", sum(map(len, populations_by_line.values())))

    def add(self, tables: LifeTables, origins: Origins, *, run_id: int, line: str, is_projected: bool) -> None:
        ids = self._writer.take_ids("life_table", len(tables))
        earlier = [self._earlier[line].get(population) for population in origins.population_ids]
        versions = [last.version + 1 if last else 1 for last in earlier]
        # A line ranks by the id of its first table.
        ranks = [last.line_rank if last else id_ for last, id_ in zip(earlier, ids, strict=True)]
        self._replaced += [last.current_id for last in earlier if last and last.current_id]
        encoded_ids = wire.integers(ids)
        facts = {
            "id": encoded_ids,
            "population_id": wire.integers(origins.population_ids),
            "run_id": wire.int8(run_id),
            "grid_id": wire.int8(self._grids.id_of(tables.ages)),
            "line": wire.text(line),
            "line_rank": wire.integers(ranks),
            "version": wire.repeated(wire.int4, versions),
            "is_current": wire.boolean(True),
            "is_stale": wire.repeated(wire.boolean, origins.is_stale),
            "is_projected": wire.boolean(is_projected),
            "identity": map(wire.blob, origins.identities),
            **{name: wire.id_arrays(getattr(origins, name)) for name in ("schedule_ids", "source_ids", "standard_ids")},
            "open_age": wire.int4(tables.ages[-1]),
            "parameters": map(wire.jsonb, parameter_documents(tables)) if tables.parameters else wire.NULL,
            "ex_se": wire.float_arrays(tables.ex_se),
            **_assessment(tables),
        }
        self._writer.append("life_table", len(ids), facts)
        by_age = {name: wire.float_arrays(getattr(tables, name)) for name in ("qx", "ax", "lx", "ex")}
        self._writer.append("life_table_columns", len(ids), {"table_id": encoded_ids, **by_age})
        if tables.fit is not None:
            fit = {
                "table_id": encoded_ids,
                "grid_id": wire.int8(self._grids.id_of(tables.fit.ages)),
                "observed": wire.float_arrays(tables.fit.observed),
                "expected": wire.float_arrays(tables.fit.expected),
            }
            self._writer.append("graduation_fit", len(ids), fit)
        if self._writer.gathered_bytes >= _BYTES_PER_SEND:
            self.send()

    def send(self) -> None:
        """Call it once more after the last table."""
        if self._replaced:
            retire = "UPDATE lifedb_store.life_table SET is_current = false WHERE id = ANY (%s::bigint[])"
            self._writer.execute(retire, (id_list(self._replaced),))
        self._replaced = []
        self._writer.send()


def _assessment(tables: LifeTables) -> dict[str, wire.Column | bytes]:
    """The columns that say what today's rules make of the tables: flags, caution and summaries."""
    details: wire.Column | bytes = wire.NULL
    if tables.details:
        details = [wire.jsonb(sentences) if sentences else wire.NULL for sentences in tables.details_by_row()]
    return {
        "is_assessed": wire.boolean(True),
        "flags": wire.repeated(lambda bits: wire.text_array(flag_names(bits)), tables.flags.tolist()),
        "flag_details": details,
        "caution": wire.repeated(wire.text, tables.cautions()),
        **{name: wire.floats(values) for name, values in summarise(tables).items()},
    }


def _last_versions(connection: Connection, line: str, population_ids: Sequence[int]) -> dict[int, _LastVersion]:
    found = rows(
        connection,
        "SELECT population_id, max(version), min(line_rank), max(id) FILTER (WHERE is_current)"
        " FROM lifedb_store.life_table WHERE population_id = ANY (%s::bigint[]) AND line = %s GROUP BY 1",
        (id_list(population_ids), line),
    )
    return {population_id: _LastVersion(*last) for population_id, *last in found}


def parameter_documents(tables: LifeTables) -> list[dict[str, Any]]:
    """For each table, its finite parameters by name. A profile is {"age" or "year": {index: value}}."""
    documents: list[dict[str, Any]] = [{} for _ in range(len(tables))]
    for name, parameter in tables.parameters.items():
        if isinstance(parameter, Profile):
            for document, values in zip(documents, parameter.values.tolist(), strict=True):
                pairs = zip(parameter.index, values, strict=True)
                document[name] = {parameter.by: {str(at): number for at, number in pairs if math.isfinite(number)}}
        else:
            for document, number in zip(documents, parameter.tolist(), strict=True):
                if math.isfinite(number):
                    document[name] = number
    return documents


def read_batch(connection: Connection, ids: Sequence[int], sex: Sex, ages: Grid) -> LifeTables:
    """Stored tables that share a grid, in the order of the ids."""
    found = rows(
        connection,
        "SELECT array_send(qx), array_send(ax), flags, flag_details"
        " FROM unnest(%s::bigint[]) WITH ORDINALITY wanted (id, place)"
        " JOIN lifedb_store.life_table USING (id) LEFT JOIN lifedb_store.life_table_columns ON table_id = id"
        " ORDER BY place",
        (id_list(ids),),
    )
    qx, ax, flags, details = zip(*found, strict=True)
    detailed = {name for sentences in details for name in sentences or ()}
    return LifeTables(
        sex=sex,
        rows=np.arange(len(ids)),
        flags=np.array([flag_bits(names or ()) for names in flags], dtype=np.int64),
        details={
            flag_named(name): np.array([(sentences or {}).get(name) for sentences in details], dtype=object)
            for name in detailed
        },
        ages=ages,
        qx=wire.read_float_arrays(qx, len(ages)),
        ax=wire.read_float_arrays(ax, len(ages)),
    )


def set_stale(connection: Connection, ids: Sequence[int], is_stale: bool) -> None:
    if ids:
        connection.execute(
            "UPDATE lifedb_store.life_table SET is_stale = %s WHERE id = ANY (%s::bigint[])",
            (is_stale, id_list(ids)),
        )


def record_skips(connection: Connection, run_id: int, line: str, skips: Sequence[tuple[int, bytes, str]]) -> None:
    """Record, for each population, the identity of the attempt and why it gave no table."""
    if skips:
        populations, identities, reasons = zip(*skips, strict=True)
        columns: dict[str, wire.Column | bytes] = {
            "population_id": map(wire.int8, populations),
            "line": wire.text(line),
            "run_id": wire.int8(run_id),
            "identity": map(wire.blob, identities),
            "reason": map(wire.text, reasons),
        }
        wire.copy_rows(connection, "skip", len(skips), columns)


def clear_skips(connection: Connection, line: str, population_ids: Sequence[int]) -> None:
    if population_ids:
        connection.execute(
            "DELETE FROM lifedb_store.skip WHERE line = %s AND population_id = ANY (%s::bigint[])",
            (line, id_list(population_ids)),
        )
