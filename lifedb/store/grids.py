"""Age grids, stored once and referred to by id."""

from collections import defaultdict
from itertools import pairwise

from lifedb.store.connection import Connection, rows, value
from lifedb.values.ages import Grid, labels
from lifedb.values.survival_ratios import survival_rules


def read_grids(connection: Connection) -> dict[int, Grid]:
    return {id_: tuple(ages) for id_, ages in rows(connection, "SELECT id, ages FROM lifedb_store.age_grid")}


class Grids:
    """The ids of grids, for the length of one transaction."""

    def __init__(self, connection: Connection, known: dict[int, Grid]) -> None:
        self._connection = connection
        self._known = known
        self._ids = {known[id_]: id_ for id_ in sorted(known, reverse=True)}

    def id_of(self, ages: Grid) -> int:
        if ages not in self._ids:
            self._ids[ages] = _insert(self._connection, ages)
            self._known[self._ids[ages]] = ages
        return self._ids[ages]


def _insert(connection: Connection, ages: Grid) -> int:
    ages = tuple(map(int, ages))
    id_: int = value(connection, "INSERT INTO lifedb_store.age_grid (ages) VALUES (%s) RETURNING id", (list(ages),))
    connection.execute(
        "INSERT INTO lifedb_store.age_group (grid_id, position, age, width, label, survival_rule)"
        " SELECT %s, * FROM unnest(%s::int[], %s::int[], %s::int[], %s::text[], %s::text[])",
        (id_, *map(list, zip(*_groups(ages), strict=True))),
    )
    return id_


def altered_grids(connection: Connection) -> list[Grid]:
    """The grids whose groups, which the views read, are not those of their ages."""
    stored = defaultdict(list)
    statement = "SELECT grid_id, position, age, width, label, survival_rule FROM lifedb_store.age_group ORDER BY 1, 2"
    for grid_id, *group in rows(connection, statement):
        stored[grid_id].append(tuple(group))
    return [ages for id_, ages in read_grids(connection).items() if stored[id_] != _groups(ages)]


def _groups(ages: Grid) -> list[tuple[object, ...]]:
    widths = [*(end - age for age, end in pairwise(ages)), None]
    return list(zip(range(1, len(ages) + 1), ages, widths, labels(ages), survival_rules(ages), strict=True))
