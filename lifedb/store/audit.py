"""Reading back everything that `verify` checks, history included."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lifedb.store import wire
from lifedb.store.connection import Connection, id_list, rows
from lifedb.values.ages import Floats
from lifedb.values.catalog import PopulationRef, ScheduleRef, TableRef
from lifedb.values.flags import Flag, flag_bits
from lifedb.values.summaries import SUMMARY_COLUMNS

_BY_AGE = ("qx", "ax", "lx", "ex", "ex_se")
_POPULATION = "p.place_id, p.sex, p.first_year, p.last_year"


class TableRecord(NamedTuple):
    ref: TableRef
    version: int
    schedule_ids: list[int]
    standard_ids: list[int]
    flags: int


class StoredNumbers(NamedTuple):
    columns: dict[str, Floats]  # by age, and the summaries
    is_whole: list[bool]  # whether the arrays are there, and as long as the grid
    flags: list[list[str]]
    cautions: list[str | None]
    open_ages: list[int | None]
    parameters: list[dict[str, Any]]
    fits: list[tuple[list[float], list[float]] | None]


def read_schedule_refs(
    connection: Connection, place_ids: Iterable[int]
) -> dict[int, tuple[PopulationRef, ScheduleRef, int]]:
    """Every version of these places' schedules by id: its population, its reference, and its number."""
    found = rows(
        connection,
        f"SELECT s.id, kind, grid_id, digest, last_year - first_year + 1, version, {_POPULATION}"
        " FROM lifedb_store.schedule s"
        " JOIN lifedb_store.population p ON p.id = population_id WHERE p.place_id = ANY (%s::bigint[])",
        (id_list(place_ids),),
    )
    return {
        id_: (PopulationRef(*population), ScheduleRef(id_, kind, grid_id, digest, years), version)
        for id_, kind, grid_id, digest, years, version, *population in found
    }


def read_table_records(connection: Connection, place_ids: Iterable[int]) -> dict[int, TableRecord]:
    found = rows(
        connection,
        f"SELECT {_POPULATION}, t.id, version, schedule_ids, standard_ids, flags, {', '.join(TableRef._fields[2:])}"
        " FROM lifedb_store.life_table t"
        " JOIN lifedb_store.population p ON p.id = population_id WHERE p.place_id = ANY (%s::bigint[]) ORDER BY t.id",
        (id_list(place_ids),),
    )
    records = {}
    for place_id, sex, first, last, id_, version, schedules, standards, flags, *rest in found:
        ref = TableRef(id_, PopulationRef(place_id, sex, first, last), *rest)
        known_flags = flag_bits(name for name in flags or () if name.upper() in Flag.__members__)
        records[id_] = TableRecord(ref, version, schedules or [], standards or [], known_flags)
    return records


def read_numbers(connection: Connection, ids: Sequence[int], groups: int) -> StoredNumbers:
    """All that is stored of these tables, which should have this many age groups."""
    found = rows(
        connection,
        f"SELECT {', '.join(f'array_send({name})' for name in _BY_AGE)}, {', '.join(SUMMARY_COLUMNS)},"
        " coalesce(cardinality(qx) = %s, false), coalesce(flags, '{}'), caution, open_age,"
        " coalesce(parameters, '{}'), observed, expected"
        " FROM unnest(%s::bigint[]) WITH ORDINALITY wanted (id, place) JOIN lifedb_store.life_table USING (id)"
        " LEFT JOIN lifedb_store.life_table_columns c ON c.table_id = id"
        " LEFT JOIN lifedb_store.graduation_fit f ON f.table_id = id ORDER BY place",
        (groups, id_list(ids)),
    )
    *numbers, is_whole, flags, cautions, open_ages, parameters, observed, expected = map(list, zip(*found, strict=True))
    columns = {
        name: wire.read_float_arrays(fields, groups) if name in _BY_AGE else np.array(fields, dtype=np.float64)
        for name, fields in zip((*_BY_AGE, *SUMMARY_COLUMNS), numbers, strict=True)
    }
    fits = [None if seen is None else (seen, fitted) for seen, fitted in zip(observed, expected, strict=True)]
    return StoredNumbers(columns, is_whole, flags, cautions, open_ages, parameters, fits)


def standard_ids(connection: Connection) -> list[int]:
    return [id_ for (id_,) in rows(connection, "SELECT id FROM lifedb_store.standard")]
