"""Gathering what the pictures of cohorts show."""

import logging
import math
from collections import defaultdict
from dataclasses import replace
from operator import itemgetter

from lifedb.actions.session import Session
from lifedb.actions.show.cohorts import cohort_summaries, cohort_tables
from lifedb.actions.show.plot_request import Drawn, Request, distinct_places, floats
from lifedb.output import age_plots
from lifedb.output.series import CohortCurve, Estimate, Name, Trend
from lifedb.store.views import for_output
from lifedb.values.errors import NotFound
from lifedb.values.keys import Period

_cohort_of = itemgetter("dataset", "place", "country", "sex", "birth_year")
_NEGLIGIBLE_SHARE = 0.01
_log = logging.getLogger("lifedb")


def cohort_survivors(session: Session, request: Request) -> Drawn:
    line = request.lines[0] if request.lines else None
    ages = defaultdict(list)
    for row in cohort_tables(session, request.selection, request.born, line).to_dicts():
        ages[_cohort_of(row)].append(row)
    cohorts = cohort_summaries(session, request.selection, request.born).to_dicts()
    curves = [
        CohortCurve(
            name=Name(place, cohort["sex"], f"born {cohort['birth_year']}", ""),
            birth_year=cohort["birth_year"],
            e0=cohort["e0"] or math.nan,
            ages=tuple(row["age"] for row in rows),
            survivors=floats([row["lx"] for row in rows]),
            projected_from_age=cohort["projected_from_age"],
            is_complete=rows[-1]["age_width"] is None,
        )
        for cohort, place in zip(cohorts, distinct_places(cohorts), strict=True)
        if (rows := ages.get(_cohort_of(cohort)))
    ]
    if cautioned := [cohort for cohort in cohorts if cohort["caution"]]:
        first = "{place}, {sex}, born {birth_year}: {caution}".format_map(cautioned[0])
        _log.warning("Cohorts with a caution: %d. The first is %s", len(cautioned), first)
    return age_plots.cohort_survivors(curves), []


def cohort_trends(session: Session, request: Request) -> list[Trend]:
    """The e0 of the cohorts that were born in the selected periods."""
    selection = request.selection
    order = "dataset, place, country, sex, birth_year"
    stored = for_output.records(session.connection, "cohort_summaries", replace(selection, periods=()), order)
    cohorts = [one for one in stored if selection.has_period(one["birth_year"], one["birth_year"])]
    estimates = defaultdict(list)
    for cohort, place in zip(cohorts, distinct_places(cohorts), strict=True):
        if cohort["e0"] is not None:
            year = Period(cohort["birth_year"], cohort["birth_year"])
            is_projected = cohort["projected_share"] > _NEGLIGIBLE_SHARE
            estimate = Estimate(year, is_projected, cohort["e0"], math.nan, math.nan)
            estimates[Name(place, cohort["sex"], "", "cohorts")].append(estimate)
    if not estimates:
        reason = next((one["caution"] for one in reversed(cohorts) if one["period_e0"] and one["caution"]), None)
        raise NotFound(f"No chosen cohort has an e0. {reason or 'Cohorts need tables for single calendar years.'}")
    return [Trend(name, own) for name, own in estimates.items()]
