"""Deciding whether a place in a file is one that the dataset has already."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from lifedb.store import places
from lifedb.store.connection import Connection
from lifedb.values.errors import BadInput, Fault
from lifedb.values.keys import Place
from lifedb.values.names import fold_case, iso_country


def standardised(place: Place) -> Place:
    """The place with ISO's three-letter code and the level `country`, if it is a country."""
    if place.level in ("subnational", "aggregate"):
        return place
    by_name = iso_country(place.name)
    by_code = iso_country(place.code) if place.code else None
    if place.code is None:
        code = by_name
    elif by_name:
        code = by_name if by_code == by_name else None
    else:
        # Two letters are too often a state's or a district's to make a country by themselves.
        code = by_code if len(place.code) == 3 or place.level == "country" else None
    lies_in = place.country and (iso_country(place.country) or fold_case(place.country))
    if code and lies_in in (None, code, fold_case(place.name)):
        return Place(place.name, code, place.country or place.name, "country")
    if lies_in and place.level == "unknown":
        return place._replace(level="country" if lies_in == fold_case(place.name) else "subnational")
    return place


def _country(place: Place) -> str | None:
    return place.country and (iso_country(place.country) or fold_case(place.country))


class PlaceList:
    """Distinct places, each known by its position. A place as written is matched with one, or else added."""

    def __init__(self, known: Iterable[Place] = (), aliases: Mapping[str, int] | None = None) -> None:
        self.places: list[Place] = []
        self.completed: set[int] = set()  # those that have gained a code, a country or a level
        self._aliases = aliases or {}
        self._by_code: dict[str, int] = {}
        self._by_name: dict[str, list[int]] = defaultdict(list)
        self._matched: dict[Place, int] = {}
        for place in known:
            self._remember(place)

    def position_of(self, written: Place, file: str | None = None) -> int:
        if written not in self._matched:
            self._matched[written] = self._locate(written, file)
        return self._matched[written]

    def _remember(self, place: Place) -> int:
        index = len(self.places)
        self.places.append(place)
        self._by_name[fold_case(place.name)].append(index)
        if place.code:
            self._by_code[fold_case(place.code)] = index
        return index

    def _locate(self, written: Place, file: str | None) -> int:
        for text in (written.code, written.name):
            if text and fold_case(text) in self._aliases:
                return self._aliases[fold_case(text)]
        place = standardised(written)

        def refuse(problem: str) -> BadInput:
            remedy = (
                "Give it another name with --place, use another --dataset, or join the two with `lifedb places alias`."
            )
            return BadInput(Fault(problem, remedy, file=file))

        def same_country(index: int) -> bool:
            return _country(self.places[index]) in (None, _country(place)) or not place.country

        namesakes = [index for index in self._by_name.get(fold_case(place.name), ()) if same_country(index)]
        coded = self._by_code.get(fold_case(place.code)) if place.code else None
        if coded is not None:
            stored = self.places[coded]
            if not same_country(coded) and not stored.level == place.level == "country":
                raise refuse(
                    f"the code {place.code} of {place.name} belongs to {stored.name} ({stored.country}) in this dataset"
                )
            return coded
        if len(namesakes) > 1:
            countries = ", ".join(str(self.places[index].country) for index in namesakes)
            raise BadInput(
                Fault(f"there is a {place.name} in each of {countries}", "Say which with --country.", file=file)
            )
        if not namesakes:
            return self._remember(place)
        stored = self.places[namesakes[0]]
        if stored.code and written.code:
            raise refuse(f"the name {place.name!r} of {written.code} is taken by {stored.code} in this dataset")
        if stored.level != place.level and "unknown" not in (stored.level, written.level):
            raise refuse(f"{place.name!r} is at level {place.level} here, and {stored.level} in this dataset")
        self._complete(namesakes[0], place if written.code or place.level != "country" else written)
        return namesakes[0]

    def _complete(self, index: int, place: Place) -> None:
        """Let a known place gain the code, country or level that it lacked."""
        stored = self.places[index]
        level = place.level if stored.level == "unknown" else stored.level
        completed = Place(stored.name, stored.code or place.code, stored.country or place.country, level)
        if completed != stored:
            self.places[index] = completed
            if completed.code:
                self._by_code[fold_case(completed.code)] = index
            self.completed.add(index)


class PlaceMatcher:
    """The stored places of one dataset. The caller holds its exclusive lock."""

    def __init__(self, connection: Connection, dataset_id: int) -> None:
        self._connection = connection
        self._dataset_id = dataset_id
        stored = places.read_places(connection, dataset_id=dataset_id)
        self._ids = list(stored)
        positions = {id_: position for position, id_ in enumerate(self._ids)}
        aliases = {alias: positions[id_] for alias, id_ in places.read_aliases(connection, dataset_id).items()}
        self._list = PlaceList(stored.values(), aliases)
        self.added: set[int] = set()

    def match(self, wanted: Iterable[Place], file: str | None = None) -> dict[Place, int]:
        """The id of each place. New places are stored, and known ones completed."""
        positions = {place: self._list.position_of(place, file) for place in dict.fromkeys(wanted)}
        for position in sorted(self._list.completed):
            if position < len(self._ids):
                places.update_place(self._connection, self._ids[position], self._list.places[position])
        self._list.completed.clear()
        new = places.add_places(self._connection, self._dataset_id, self._list.places[len(self._ids) :])
        self._ids += new
        self.added.update(new)
        return {place: self._ids[position] for place, position in positions.items()}
