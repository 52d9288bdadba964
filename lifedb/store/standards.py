"""Writing and reading versions of standards."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lifedb.store import wire
from lifedb.store.connection import Connection, id_list, rows
from lifedb.store.grids import Grids, read_grids
from lifedb.store.provenance import signature
from lifedb.values.digests import standard_digest
from lifedb.values.standards import STANDARD_COLUMNS, Standard


class StoredStandard(NamedTuple):
    id: int
    digest: bytes
    standard: Standard


def read_current(connection: Connection, name: str) -> list[StoredStandard]:
    """Every sex and level under this name, by rising level."""
    return _read(connection, "name = %s AND is_current", name)


def read_by_id(connection: Connection, ids: Iterable[int]) -> list[StoredStandard]:
    return _read(connection, "s.id = ANY (%s::bigint[])", id_list(ids))


def _read(connection: Connection, condition: str, parameter: str) -> list[StoredStandard]:
    arrays = ", ".join(f"array_send({column})" for column in STANDARD_COLUMNS)
    found = []
    for id_, digest, name, sex, kind, ages, source, level, parameters, *columns in rows(
        connection,
        f"SELECT s.id, digest, name, sex, kind, ages, source, level, parameters, {arrays} FROM lifedb_store.standard s"
        f" JOIN lifedb_store.age_grid g ON g.id = grid_id WHERE {condition} ORDER BY level, s.id",
        (parameter,),
    ):
        values = {
            column: wire.read_float_arrays([field], len(ages))[0]
            for column, field in zip(STANDARD_COLUMNS, columns, strict=True)
            if field is not None
        }
        figures = {key: np.array(numbers, dtype=np.float64) for key, numbers in (parameters or {}).items()}
        standard = Standard(name, sex, kind, tuple(ages), values, source, level, figures)
        found.append(StoredStandard(id_, digest, standard))
    return found


def names(connection: Connection) -> list[str]:
    """Those that users added. The learned ones may be hundreds."""
    listed = "SELECT DISTINCT name FROM lifedb_store.standard WHERE is_current AND kind <> 'learned' ORDER BY 1"
    return [name for (name,) in rows(connection, listed)]


def add_versions(connection: Connection, standards: Sequence[Standard], note: str | None) -> list[str]:
    """Store those whose numbers differ from the current ones. Gives `new`, `revised` or `unchanged` for each.

    The caller holds the database's exclusive lock, or for a learned standard its dataset's lock on learning.
    """
    latest = {
        (name, sex, level): (id_ if is_current else None, version, digest if is_current else None)
        for name, sex, level, id_, version, digest, is_current in rows(
            connection,
            "SELECT name, sex, level, id, version, digest, is_current FROM lifedb_store.standard"
            " WHERE name = ANY (%s) ORDER BY version",
            (list({standard.name for standard in standards}),),
        )
    }
    grids = Grids(connection, read_grids(connection))
    signed = dict(zip(("made_by", "lifedb_version", "note"), map(wire.text, signature(connection, note)), strict=True))
    outcomes = []
    replaced = []
    fields = []
    for standard in standards:
        id_, version, digest = latest.get((standard.name, standard.sex, standard.level), (None, 0, None))
        new_digest = standard_digest(standard)
        if digest == new_digest:
            outcomes.append("unchanged")
            continue
        if id_ is None:
            outcomes.append("new")
        else:
            outcomes.append("revised")
            replaced.append(id_)
        fields.append(_fields(standard, grids.id_of(standard.ages), version + 1, new_digest) | signed)
    connection.execute(
        "UPDATE lifedb_store.standard SET is_current = false WHERE id = ANY (%s::bigint[])",
        (id_list(replaced),),
    )
    if fields:
        wire.copy_rows(connection, "standard", len(fields), {name: [row[name] for row in fields] for name in fields[0]})
    return outcomes


def _fields(standard: Standard, grid_id: int, version: int, digest: bytes) -> dict[str, bytes]:
    def only(column: wire.Column | bytes) -> bytes:
        return column if isinstance(column, bytes) else next(iter(column))

    arrays = {name: standard.values[name][None, :] if name in standard.values else None for name in STANDARD_COLUMNS}
    parameters = {name: values.tolist() for name, values in standard.parameters.items()}
    return {
        "grid_id": wire.int8(grid_id),
        "version": wire.int4(version),
        "is_current": wire.boolean(True),
        "digest": wire.blob(digest),
        "parameters": wire.jsonb(parameters) if parameters else wire.NULL,
        "level": only(wire.floats(np.array([standard.level], dtype=np.float64))),
        **{name: wire.text(getattr(standard, name)) for name in ("name", "sex", "kind", "source")},
        **{name: only(wire.float_arrays(values)) for name, values in arrays.items()},
    }
