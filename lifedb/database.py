"""`connect()`, and the object that it gives."""

from pathlib import Path

from lifedb.actions.session import Progress
from lifedb.api.access import Access
from lifedb.api.comparing import Comparing
from lifedb.api.computing import Computing
from lifedb.api.inspecting import Inspecting
from lifedb.api.loading import Loading
from lifedb.api.operating import Operating
from lifedb.api.publishing import Publishing


class Database(Loading, Computing, Inspecting, Comparing, Publishing, Access, Operating):
    """A lifedb database. Its methods have the names and options of the commands.

    It holds one connection, so give each thread its own. Every method is one transaction.
    """


def connect(url: str | None = None, *, home: str | Path | None = None, progress: Progress | None = None) -> Database:
    """The database at `url` or LIFEDB_URL; else the embedded one, under `home` or LIFEDB_HOME.

    It is reached, and if empty set up, on first use. `progress` is called during long work with what
    is being done, how much of it is done, and of how much.
    """
    return Database(url, home=home, progress=progress)
