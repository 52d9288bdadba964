"""Writing and reading the cells of schedules of causes."""

from collections.abc import Sequence

import numpy as np

from lifedb.store import wire
from lifedb.store.bulk import Writer
from lifedb.store.connection import Connection, id_list, rows
from lifedb.values.causes import CauseDeaths

_INTEGER_ARRAYS = ("first_codes", "last_codes", "cell_causes", "cell_ages")


def append_cells(writer: Writer, schedule_ids: Sequence[int], by_cause: Sequence[CauseDeaths]) -> None:
    columns: dict[str, wire.Column] = {
        "schedule_id": wire.integers(schedule_ids),
        "hides_small_counts": [wire.boolean(one.hides_small_counts) for one in by_cause],
        "causes": wire.ragged_text_arrays([one.causes for one in by_cause]),
        "cell_deaths": wire.ragged_float_arrays([one.cell_deaths for one in by_cause]),
    }
    for name in _INTEGER_ARRAYS:
        columns[name] = wire.ragged_integer_arrays([getattr(one, name) for one in by_cause])
    writer.append("schedule_causes", len(schedule_ids), columns)


def read_cells(connection: Connection, schedule_ids: Sequence[int]) -> list[CauseDeaths]:
    """In the order of the ids. A schedule whose row was deleted by hand has no causes, which `verify` reports."""
    integers = ", ".join(f"array_send(array_replace({name}, NULL, 0))" for name in _INTEGER_ARRAYS)
    found = rows(
        connection,
        "SELECT coalesce(array_replace(causes, NULL, ''), '{}'), coalesce(hides_small_counts, false),"
        f" array_send(array_replace(cell_deaths, NULL, 'NaN')), {integers}"
        " FROM unnest(%s::bigint[]) WITH ORDINALITY wanted (schedule_id, place)"
        " LEFT JOIN lifedb_store.schedule_causes USING (schedule_id) ORDER BY place",
        (id_list(schedule_ids),),
    )
    return [
        CauseDeaths(
            causes=causes,
            hides_small_counts=hides_small_counts,
            cell_deaths=wire.read_array(deaths, ">f8").astype(np.float64),
            **{
                name: wire.read_array(field, ">i4").astype(np.int64)
                for name, field in zip(_INTEGER_ARRAYS, fields, strict=True)
            },
        )
        for causes, hides_small_counts, deaths, *fields in found
    ]
