"""Looking through the stored counts for values that are possible, but doubtful."""

from lifedb.actions.session import Session
from lifedb.store import locks
from lifedb.store.views import queries
from lifedb.values.results import Rows
from lifedb.values.selection import Selection

_COLUMNS = (
    "dataset",
    "place",
    "sex",
    "period",
    "indicator",
    "subject",
    "ages",
    "value",
    "is_problem",
    "finding",
)


def check(session: Session, selection: Selection) -> Rows:
    """The rows of the view `data_quality` within the selection, problems or not."""
    connection = session.connection
    with locks.reading(connection):
        order = f"{queries.KEY_ORDER}, indicator, subject"
        statement = queries.select_from(connection, "data_quality", selection, columns=_COLUMNS, order_by=order)
        return queries.read(connection, statement)
