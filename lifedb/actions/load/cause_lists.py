"""Adding, replacing and removing a user's own cause lists."""

from pathlib import Path

from lifedb.actions.session import Session
from lifedb.readers.cause_lists import read_cause_lists
from lifedb.store import locks
from lifedb.store.cause_lists import read_lists, replace_list
from lifedb.values.cause_lists import LOADED, built_in_lists, find_list
from lifedb.values.errors import WrongCall
from lifedb.values.names import checked_name, fold_case
from lifedb.values.reports import LoadReport, Tally


def load_cause_lists(session: Session, path: str | Path, name: str | None) -> LoadReport:
    """A list replaces a stored one of the same name, in any case."""
    lists = read_cause_lists(path, None if name is None else checked_name(name, "cause list"))
    report = LoadReport()
    with locks.writing(session.connection, alone=True):
        for given_name, ranges in lists.items():
            _refuse_built_in(checked_name(given_name, "cause list"), "Give yours another with --name.")
            stored = read_lists(session.connection)
            own_name = next((one for one in stored if fold_case(one) == fold_case(given_name)), given_name)
            if own_name not in stored:
                tally = Tally(new=1)
            elif stored[own_name] == ranges:
                tally = Tally(unchanged=1)
            else:
                tally = Tally(revised=1)
                report.notes.append(
                    f"the views follow the new {own_name} at once. A stored cause-deleted table keeps the codes that "
                    "it was made with, until you compute it again"
                )
            if not tally.unchanged:
                replace_list(session.connection, own_name, ranges)
            report.tallies[own_name, "cause list"] = tally
    return report


def remove_cause_list(session: Session, name: str) -> None:
    _refuse_built_in(name, "Only your own lists can be removed.")
    with locks.writing(session.connection, alone=True):
        replace_list(session.connection, find_list(name, read_lists(session.connection)), ())


def _refuse_built_in(name: str, remedy: str) -> None:
    if fold_case(name) in (LOADED, *built_in_lists()):
        raise WrongCall(f"{name} is the name of a built-in cause list. {remedy}")
