"""Life tables in PostgreSQL: versioned, traceable and fast.

    import lifedb

    table = lifedb.life_table(frame, sex="female")  # no database

    with lifedb.connect() as db:
        db.load("deaths.csv", "population.csv")
        db.compute()
        db.query("select * from lifedb.period_changes")

The names in `__all__` are the public API. They are imported on first use, to keep start-up short.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lifedb.values.errors import BadInput, CannotCompute, DatabaseError, Fault, LifedbError, NotFound, WrongCall
from lifedb.values.version import VERSION as __version__  # noqa: N811

if TYPE_CHECKING:
    from lifedb.actions.admin.backup import RestoreReport
    from lifedb.actions.admin.reader_logins import Login
    from lifedb.actions.admin.remove import RemovalReport
    from lifedb.actions.load.preview import Preview
    from lifedb.actions.show.export import Exported
    from lifedb.database import Database, connect
    from lifedb.in_memory import life_table
    from lifedb.store.server.embedded import EmbeddedServer, ServerStatus
    from lifedb.values.reports import ComputeReport, LoadReport, VerifyReport
    from lifedb.values.results import Rows

__all__ = [
    "BadInput",
    "CannotCompute",
    "ComputeReport",
    "Database",
    "DatabaseError",
    "EmbeddedServer",
    "Exported",
    "Fault",
    "LifedbError",
    "LoadReport",
    "Login",
    "NotFound",
    "Preview",
    "RemovalReport",
    "RestoreReport",
    "Rows",
    "ServerStatus",
    "VerifyReport",
    "WrongCall",
    "__version__",
    "connect",
    "life_table",
]

_HOMES = {
    "life_table": "in_memory",
    "Exported": "actions.show.export",
    "Login": "actions.admin.reader_logins",
    "Preview": "actions.load.preview",
    "RemovalReport": "actions.admin.remove",
    "RestoreReport": "actions.admin.backup",
    "Rows": "values.results",
    **dict.fromkeys(("EmbeddedServer", "ServerStatus"), "store.server.embedded"),
    **dict.fromkeys(("Database", "connect"), "database"),
    **dict.fromkeys(("ComputeReport", "LoadReport", "VerifyReport"), "values.reports"),
}

if not TYPE_CHECKING:  # hidden from type checkers, which would otherwise accept any name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'lifedb' has no attribute {name!r}")
        return getattr(import_module(f"lifedb.{_HOMES[name]}"), name)
