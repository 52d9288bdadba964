"""Other names for a place, which loads and selections then accept."""

from lifedb.actions.session import Session
from lifedb.store import locks, places
from lifedb.values.errors import NotFound, WrongCall
from lifedb.values.names import checked_name
from lifedb.values.selection import Selection


def add_alias(session: Session, alias: str, place: str, dataset: str) -> None:
    connection = session.connection
    with locks.writing(connection):
        locks.lock_datasets(connection, [dataset], exclusive=True)
        found = places.find_places(connection, Selection.of(dataset, place))
        if len(found) > 1:
            raise WrongCall(f"Several places are called {place!r}. Name this one by its code.")
        try:
            taken = places.find_places(connection, Selection.of(dataset, checked_name(alias, "place")))
        except NotFound:
            taken = found
        if taken != found:
            raise WrongCall(
                f"{alias!r} names another place in this dataset already. "
                "Purge that place's load with `lifedb remove`, add the alias, and load it again."
            )
        places.add_alias(connection, next(iter(found)), alias)


def remove_alias(session: Session, alias: str, dataset: str) -> None:
    with locks.writing(session.connection):
        if not places.remove_alias(session.connection, places.find_datasets(session.connection, [dataset]), alias):
            raise NotFound(f"There is no alias {alias!r} in dataset {dataset!r}.")
