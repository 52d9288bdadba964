"""Looking at birth cohorts, which the database derives from the preferred period tables."""

from collections.abc import Sequence

from lifedb.actions.session import Session
from lifedb.store.views import cohort_rows
from lifedb.values.errors import NotFound, WrongCall
from lifedb.values.results import Rows
from lifedb.values.selection import Selection
from lifedb.values.wording import shortened


def cohort_summaries(session: Session, selection: Selection, born: Sequence[int], line: str | None = None) -> Rows:
    """The rows of `cohort_summaries` for these years of birth."""
    _check(selection, line)
    found = cohort_rows.summaries(session.connection, selection, born)
    if not found.rows:
        raise NotFound(
            f"No chosen series has a cohort born in {shortened([str(year) for year in born], 3, 1)}. Cohorts come from "
            "the tables of single calendar years in which they lived; `lifedb show --summary` lists them."
        )
    return found


def cohort_tables(session: Session, selection: Selection, born: Sequence[int], line: str | None = None) -> Rows:
    """The rows of `cohort_life_tables`. If there are none, the error gives the reason."""
    _check(selection, line)
    found = cohort_rows.by_age(session.connection, selection, born)
    if not found.rows:
        first = cohort_summaries(session, selection, born).to_dicts()[0]
        raise NotFound("{place}, {sex}, born {birth_year}: {caution}".format_map(first))
    return found


def _check(selection: Selection, line: str | None) -> None:
    if selection.periods:
        raise WrongCall("A cohort lives through many periods. Give --born or --period, not both.")
    if line:
        raise WrongCall("Cohorts follow the preferred tables. Leave --method out, or change them with `lifedb prefer`.")
