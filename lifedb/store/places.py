"""Datasets, places and populations: finding them, and adding those that are new."""

from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from lifedb.store import wire
from lifedb.store.bulk import Writer
from lifedb.store.connection import Connection, id_list, new_ids, rows, value
from lifedb.values.catalog import PopulationRef
from lifedb.values.errors import NotFound
from lifedb.values.keys import Place
from lifedb.values.names import fold_case, iso_country
from lifedb.values.selection import Selection


class NamedPlace(NamedTuple):
    id: int
    dataset: str
    name: str
    country: str | None


def find_datasets(connection: Connection, names: Sequence[str]) -> dict[int, str]:
    """The named datasets by id, or all of them."""
    stored: dict[int, str] = dict(rows(connection, "SELECT id, name FROM lifedb_store.dataset ORDER BY name"))
    _require_datasets(names, stored.values())
    return {id_: name for id_, name in stored.items() if not names or name in names}


def check_datasets(connection: Connection, names: Sequence[str]) -> list[str]:
    """The named datasets, or all of them, as a reader sees them: those that have a place."""
    stored = [name for (name,) in rows(connection, "SELECT DISTINCT dataset FROM lifedb.places ORDER BY 1")]
    _require_datasets(names, stored)
    return [name for name in stored if not names or name in names]


def _require_datasets(names: Sequence[str], stored: Collection[str]) -> None:
    for name in names:
        if name not in stored:
            there = f"There are: {', '.join(stored)}." if stored else "Nothing is loaded yet."
            raise NotFound(f"There is no dataset called {name!r}. {there}")


def ensure_dataset(connection: Connection, name: str) -> int:
    """The caller holds the dataset's exclusive lock."""
    found = value(connection, "SELECT id FROM lifedb_store.dataset WHERE name = %s", (name,))
    return int(found or value(connection, "INSERT INTO lifedb_store.dataset (name) VALUES (%s) RETURNING id", (name,)))


def find_places(connection: Connection, selection: Selection) -> dict[int, str]:
    """The selected places by id, each with its dataset. A name that matches nothing is an error."""
    if selection.places:
        return {place.id: place.dataset for place in find_named_places(connection, selection)}
    datasets = find_datasets(connection, selection.datasets)
    within = "SELECT id, dataset_id FROM lifedb_store.place WHERE dataset_id = ANY (%s::bigint[])"
    return {id_: datasets[dataset_id] for id_, dataset_id in rows(connection, within, (id_list(datasets),))}


def find_named_places(connection: Connection, selection: Selection) -> list[NamedPlace]:
    """The places that a selection names: by name, alias or code, or else as ISO 3166 names a country.

    It reads only the public views, and so serves a reader too.
    """
    datasets = check_datasets(connection, selection.datasets)

    def matching(condition: str, text: str, within: Collection[str]) -> list[NamedPlace]:
        statement = (
            "SELECT DISTINCT place_id, dataset, place, country FROM lifedb.place_names"
            f" WHERE dataset = ANY (%s::text[]) AND {condition} ORDER BY 1"
        )
        return [NamedPlace(*row) for row in rows(connection, statement, (list(within), text))]

    found = []
    for text in selection.places:
        matches = matching("folded_name = %s", fold_case(text), datasets)
        matches += matching("lower(place_code) = lower(%s)", text, datasets)
        unmatched = set(datasets) - {place.dataset for place in matches}
        if unmatched and (code := iso_country(text)):
            matches += matching("place_code = %s AND place_level = 'country'", code, unmatched)
        if not matches:
            raise NotFound(_no_such_place(connection, text, datasets))
        found += matches
    return list(dict.fromkeys(found))


def _no_such_place(connection: Connection, text: str, datasets: list[str]) -> str:
    listed = "SELECT DISTINCT place FROM lifedb.places WHERE dataset = ANY (%s::text[]) LIMIT 5000"
    names = [name for (name,) in rows(connection, listed, (datasets,))]
    close = [name for name in names if fold_case(text) in fold_case(name)][:3] or get_close_matches(text, names, n=3)
    hint = f"Did you mean {' or '.join(map(repr, close))}?" if close else "`lifedb status` shows what is stored."
    return f"There is no place called {text!r}. {hint}"


def read_places(connection: Connection, *, dataset_id: int | None = None, ids: Iterable[int] = ()) -> dict[int, Place]:
    """The places of a dataset, or those with these ids."""
    found = rows(
        connection,
        "SELECT id, name, code, country, level FROM lifedb_store.place"
        " WHERE dataset_id = %s OR id = ANY (%s::bigint[])",
        (dataset_id, id_list(ids)),
    )
    return {id_: Place(*place) for id_, *place in found}


def read_aliases(connection: Connection, dataset_id: int) -> dict[str, int]:
    return dict(
        rows(
            connection,
            "SELECT a.folded_name, p.id FROM lifedb_store.place_alias a JOIN lifedb_store.place p ON p.id = a.place_id"
            " WHERE p.dataset_id = %s",
            (dataset_id,),
        )
    )


def add_alias(connection: Connection, place_id: int, alias: str) -> None:
    connection.execute(
        "INSERT INTO lifedb_store.place_alias VALUES (%s, %s, %s) ON CONFLICT DO NOTHING",
        (place_id, fold_case(alias), alias),
    )


def remove_alias(connection: Connection, dataset_ids: Iterable[int], alias: str) -> bool:
    removed = connection.execute(
        "DELETE FROM lifedb_store.place_alias a USING lifedb_store.place p"
        " WHERE p.id = a.place_id AND p.dataset_id = ANY (%s::bigint[]) AND a.folded_name = %s",
        (id_list(dataset_ids), fold_case(alias)),
    )
    return removed.rowcount > 0


def add_places(connection: Connection, dataset_id: int, places: Sequence[Place]) -> list[int]:
    ids = new_ids(connection, "place", len(places))
    columns = {name: wire.repeated(wire.text, [getattr(place, name) for place in places]) for name in Place._fields}
    folded = [wire.text(fold_case(place.name)) for place in places]
    wire.copy_rows(
        connection,
        "place",
        len(ids),
        {"id": wire.integers(ids), "dataset_id": wire.int8(dataset_id), "folded_name": folded, **columns},
    )
    return ids


def update_place(connection: Connection, place_id: int, place: Place) -> None:
    connection.execute(
        "UPDATE lifedb_store.place SET code = %s, country = %s, level = %s WHERE id = %s",
        (place.code, place.country, place.level, place_id),
    )


def add_populations(writer: Writer, populations: Sequence[PopulationRef]) -> dict[PopulationRef, int]:
    """Add populations known to be new. The caller holds their dataset's exclusive lock."""
    if not populations:
        return {}
    ids = writer.take_ids("population", len(populations))
    places, sexes, firsts, lasts = zip(*populations, strict=True)
    columns = {
        "id": wire.integers(ids),
        "place_id": wire.integers(places),
        "sex": wire.repeated(wire.text, sexes),
        "first_year": wire.integers(firsts, 4),
        "last_year": wire.integers(lasts, 4),
    }
    writer.append("population", len(ids), columns)
    return dict(zip(populations, ids, strict=True))


def ensure_populations(connection: Connection, populations: Collection[PopulationRef]) -> dict[PopulationRef, int]:
    """Add populations that another command may be adding too. One order for all prevents deadlock."""
    if not populations:
        return {}
    places, sexes, firsts, lasts = zip(*sorted(populations), strict=True)
    wanted = "unnest(%s::bigint[], %s::text[], %s::int[], %s::int[]) AS wanted (place_id, sex, first_year, last_year)"
    parameters = (id_list(places), "{" + ",".join(sexes) + "}", id_list(firsts), id_list(lasts))
    connection.execute(
        f"INSERT INTO lifedb_store.population (place_id, sex, first_year, last_year) SELECT * FROM {wanted}"
        " ON CONFLICT DO NOTHING",
        parameters,
    )
    found = rows(
        connection,
        f"SELECT id, place_id, sex, first_year, last_year FROM lifedb_store.population NATURAL JOIN {wanted}",
        parameters,
    )
    return {PopulationRef(*population): id_ for id_, *population in found}
