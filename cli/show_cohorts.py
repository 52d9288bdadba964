"""Printing birth cohorts, for `show --born`."""

from collections import defaultdict
from operator import itemgetter
from typing import Annotated

import typer

from lifedb.values.selection import SelectionKeywords

from .app import Format, database, emit, heading, say, settings
from .screen import MOST_TABLES, emit_readably, narrowed

Born = Annotated[
    list[str] | None,
    typer.Option(metavar="YEARS", help="Birth cohorts in place of periods: 1950, 1900,1925 or 1900..1930."),
]
_SUMMARY = ("dataset", "place", "sex", "birth_year", "e0", "e65", "period_e0", "projected_share", "caution")
_BY_AGE = ("age_group", "mx", "qx", "lx", "ex", "is_projected")
_cohort_of = itemgetter("dataset", "place", "country", "sex", "birth_year")


def show_cohorts(
    choice: SelectionKeywords, born: list[str], method: str | None, version: int | None, *, summary: bool
) -> None:
    with database() as db:
        summaries = db.summaries(method, born=born, **choice)
        cohorts = summaries.to_dicts()
        if summary or (settings.format == Format.TABLE and len(cohorts) > MOST_TABLES):
            emit_readably(summaries, _SUMMARY)
            if not summary:
                say(f"{len(cohorts)} cohorts match. To see them by age, narrow them with --place, --sex and --born.")
            return
        tables = db.show(method, version, born=born, **choice)
    if settings.format != Format.TABLE:
        emit(tables)
        for cohort in cohorts:
            if cohort["caution"]:
                say("{place}, {sex}, born {birth_year}: {caution}".format_map(cohort))
        return
    ages = defaultdict(list)
    for row in tables.to_dicts():
        ages[_cohort_of(row)].append(row)
    for index, cohort in enumerate(cohorts):
        if index:
            heading("")
        heading("{place}, {sex}, born {birth_year}".format_map(cohort))
        if rows := ages.get(_cohort_of(cohort)):
            emit(narrowed(rows, _BY_AGE))
        if cohort["projected_from_age"] is not None:
            heading("Projected from age {projected_from_age}, which {projected_share:.1%} reach.".format_map(cohort))
        if cohort["caution"]:
            heading(f"Caution: {cohort['caution']}")
