"""Writing and reading versions of schedules."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lifedb.store import causes, wire
from lifedb.store.bulk import Writer
from lifedb.store.connection import Connection, id_list, rows
from lifedb.values.ages import Grid
from lifedb.values.schedules import SCALARS, SCHEDULE_KINDS, STORED_COLUMNS, Schedules, SchedulesById


def add_versions(
    writer: Writer,
    schedules: Schedules,
    *,
    grid_id: int,
    population_ids: Sequence[int],
    digests: Sequence[bytes],
    file_id: int | None,
    maybe_versioned: Sequence[int],
    source_ids: Sequence[Sequence[int]] | None = None,
) -> list[int]:
    """Make each row its population's current schedule of that kind. Gives the new ids.

    Only the populations in `maybe_versioned` can have earlier versions.
    """
    last: dict[int, int] = {}
    if maybe_versioned:
        writer.wait()
        connection = writer.connection
        among = "WHERE population_id = ANY (%s::bigint[]) AND kind = %s"
        parameters = (id_list(maybe_versioned), schedules.kind)
        connection.execute(f"UPDATE lifedb_store.schedule SET is_current = false {among} AND is_current", parameters)
        last = dict(
            rows(
                connection,
                f"SELECT population_id, max(version) FROM lifedb_store.schedule {among} GROUP BY 1",
                parameters,
            )
        )
    ids = writer.take_ids("schedule", len(population_ids))
    columns = {
        "id": wire.integers(ids),
        "population_id": wire.integers(population_ids),
        "grid_id": wire.int8(grid_id),
        "file_id": wire.int8(file_id),
        "kind": wire.text(schedules.kind),
        "version": wire.integers([last.get(id_, 0) + 1 for id_ in population_ids], 4),
        "is_current": wire.boolean(True),
        "digest": map(wire.blob, digests),
        "source_ids": wire.id_arrays(source_ids) if source_ids else wire.NULL,
        **{name: wire.floats(getattr(schedules, name)) for name in SCALARS},
        **{name: wire.float_arrays(values) for name, values in schedules.values.items()},
    }
    writer.append("schedule", len(ids), columns)
    if schedules.by_cause is not None:
        causes.append_cells(writer, ids, schedules.by_cause)
    writer.send()
    return ids


def read_numbers_by_id(connection: Connection, ids: Iterable[int], grids: Mapping[int, Grid]) -> SchedulesById:
    """The numbers of these schedules."""
    arrays = ", ".join(f"array_send({name})" for name in STORED_COLUMNS)
    found = rows(
        connection,
        f"SELECT kind, grid_id, id, {', '.join(SCALARS)}, {arrays}"
        " FROM lifedb_store.schedule WHERE id = ANY (%s::bigint[])",
        (id_list(ids),),
    )
    alike = defaultdict(list)
    for kind, grid_id, *numbers in found:
        alike[kind, grid_id].append(numbers)
    by_id = SchedulesById()
    for (kind, grid_id), block in alike.items():
        fields = dict(zip(("id", *SCALARS, *STORED_COLUMNS), zip(*block, strict=True), strict=True))
        ages = grids[grid_id]
        values = {name: wire.read_float_arrays(fields[name], len(ages)) for name in SCHEDULE_KINDS[kind].columns}
        scalars: dict[str, Any] = {name: np.array(fields[name], dtype=np.float64) for name in SCALARS}
        by_cause = causes.read_cells(connection, fields["id"]) if kind == "causes" else None
        by_id.add(fields["id"], Schedules(kind, ages, (), values, by_cause=by_cause, **scalars))
    return by_id
