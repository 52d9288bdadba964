"""Writing and reading versions of life tables."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lifedb.store import wire
from lifedb.store.connection import Connection, id_list, new_ids, rows
from lifedb.store.grids import Grids
from lifedb.values.ages import Grid
from lifedb.values.flags import Flag, flag_names
from lifedb.values.keys import Sex
from lifedb.values.life_tables import LifeTables, Profile
from lifedb.values.summaries import summarise


class Origin(NamedTuple):
    """Whose table it is, and what it was made from."""

    population_id: int
    identity: bytes
    schedule_ids: Sequence[int]
    source_ids: Sequence[int]
    standard_ids: Sequence[int]
    is_stale: bool


def add_versions(
    connection: Connection,
    grids: Grids,
    tables: LifeTables,
    origins: Sequence[Origin],
    *,
    run_id: int,
    line: str,
    is_projected: bool,
) -> None:
    """Make each table its population's current one on that line."""
    among = "WHERE population_id = ANY (%s::bigint[]) AND line = %s"
    parameters = (id_list(origin.population_id for origin in origins), line)
    earlier = {
        row[0]: row[1:]
        for row in rows(
            connection,
            f"SELECT population_id, max(version), min(line_rank) FROM lifedb_store.life_table {among} GROUP BY 1",
            parameters,
        )
    }
    if earlier:
        connection.execute(f"UPDATE lifedb_store.life_table SET is_current = false {among} AND is_current", parameters)
    ids = new_ids(connection, "life_table", len(tables))
    before = [earlier.get(origin.population_id) or (0, id_) for origin, id_ in zip(origins, ids, strict=True)]
    populations, identities, schedules, sources, standards, stale = zip(*origins, strict=True)
    flags = {bits: wire.text_array(flag_names(bits)) for bits in np.unique(tables.flags).tolist()}
    encoded_ids = list(map(wire.int8, ids))
    facts = {
        "id": encoded_ids,
        "population_id": map(wire.int8, populations),
        "run_id": wire.int8(run_id),
        "grid_id": wire.int8(grids.id_of(tables.ages)),
        "line": wire.text(line),
        "line_rank": [wire.int8(rank) for _, rank in before],
        "version": [wire.int4(version + 1) for version, _ in before],
        "is_current": wire.boolean(True),
        "is_stale": map(wire.boolean, stale),
        "is_projected": wire.boolean(is_projected),
        "identity": map(wire.blob, identities),
        "schedule_ids": map(wire.id_array, schedules),
        "source_ids": map(wire.id_array, sources),
        "standard_ids": map(wire.id_array, standards),
        "flags": [flags[bits] for bits in tables.flags.tolist()],
        "parameters": map(wire.jsonb, parameter_documents(tables)) if tables.parameters else wire.NULL,
        "ex_se": wire.float_arrays(tables.ex_se),
        **{name: wire.floats(values) for name, values in summarise(tables).items()},
    }
    wire.copy_rows(connection, "life_table", len(ids), facts)
    by_age = {name: wire.float_arrays(getattr(tables, name)) for name in ("qx", "ax", "lx", "ex")}
    wire.copy_rows(connection, "life_table_columns", len(ids), {"table_id": encoded_ids, **by_age})
    if tables.fit is not None:
        fit = {
            "table_id": encoded_ids,
            "grid_id": wire.int8(grids.id_of(tables.fit.ages)),
            "observed": wire.float_arrays(tables.fit.observed),
            "expected": wire.float_arrays(tables.fit.expected),
        }
        wire.copy_rows(connection, "graduation_fit", len(ids), fit)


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
        "SELECT array_send(qx), array_send(ax), flags FROM unnest(%s::bigint[]) WITH ORDINALITY wanted (id, place)"
        " JOIN lifedb_store.life_table USING (id) JOIN lifedb_store.life_table_columns ON table_id = id ORDER BY place",
        (id_list(ids),),
    )
    qx, ax, flags = zip(*found, strict=True)
    return LifeTables(
        sex=sex,
        rows=np.arange(len(ids)),
        flags=np.array([sum(Flag[name.upper()] for name in names or ()) for names in flags], dtype=np.int64),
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
        clear_skips(connection, line, populations)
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
