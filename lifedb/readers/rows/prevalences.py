"""A survey's prevalences of poor health. Unlike counts, they are stored whole or not at all."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from lifedb.readers.columns import Codes, group, members_of
from lifedb.readers.context import option
from lifedb.readers.labels.age_labels import OPEN, Span
from lifedb.readers.labels.words import SURVEY
from lifedb.readers.layout.records import Records
from lifedb.readers.rows import parse_keys, totals
from lifedb.readers.rows.age_groups import GAP, GridPlan, Overlap, plan_grid
from lifedb.readers.rows.check_values import check_values
from lifedb.readers.rows.last_group import stands_for_open_group
from lifedb.values.ages import Grid
from lifedb.values.errors import BadInput
from lifedb.values.keys import PopulationKey
from lifedb.values.schedules import Schedules

_FILL_THE_GAP = "Give one for every age from the first on, and end in an open group such as 85+."


def holds_survey(records: Records) -> bool:
    return set(records.values) <= set(SURVEY)


def survey_schedules(surveys: Sequence[Records]) -> list[Schedules]:
    context = surveys[0].context
    schedules = [one for records in surveys for one in _schedules(_checked(records))]
    if not schedules:
        raise context.unusable("no age group has a prevalence", _FILL_THE_GAP)
    keys = [key for one in schedules for key in one.keys]
    if len(set(keys)) < len(keys):
        raise context.refusal("a population's prevalences are given twice", "Choose one with --sheet or --where.")
    return schedules


def _checked(records: Records) -> Records:
    """One row for each population and age group."""
    if "prevalence" not in records.values:
        remedy = f"Name the share in poor health, as in {option('column', 'prevalence=HEADER')}."
        raise records.context.unusable("there are respondents, but no prevalence", remedy)
    remedy = f"If the prevalences are in per cent, divide them by 100, or add {option('kind', 'prevalence per 100')}."
    records.refuse(records.values["prevalence"] > 1, "prevalence", "a prevalence is a share, and at most 1", remedy)
    records = parse_keys.interpret(check_values(records))
    is_by_age = records.labels["age"].where(lambda age: isinstance(age, Span))
    records = records.keep(is_by_age & records.labels["sex"].where(lambda sex: sex != "unknown"))
    if len(records):
        records = totals.add_up(records)
        totals.require_unique(records)
    return records


def _schedules(records: Records) -> Iterator[Schedules]:
    if not len(records):
        return
    labels = records.labels
    populations, first = group([labels[role] for role in ("place", "sex", "period")], len(records))
    by_grid: dict[Grid, dict[PopulationKey, Codes]] = defaultdict(dict)
    for head, rows in zip(first.tolist(), members_of(populations), strict=True):
        if not np.isnan(records.values["prevalence"][rows]).all():
            key = PopulationKey(labels["place"].at(head), labels["sex"].at(head), labels["period"].at(head).period)
            ages, rows_by_age = _groups(records, rows)
            by_grid[ages][key] = rows_by_age
    for ages, rows_by_key in by_grid.items():
        table = np.array(list(rows_by_key.values()))
        values = {measure: column[table] for measure, column in records.values.items()}
        yield Schedules("prevalence", ages, list(rows_by_key), values)


def _groups(records: Records, rows: Codes) -> tuple[Grid, Codes]:
    """One population's age groups from the first that was surveyed, and the row of each."""
    prevalence = records.values["prevalence"]
    filled = rows[~np.isnan(prevalence[rows])]
    spans = [records.labels["age"].at(row) for row in filled.tolist()]
    # Only a bare age needs the empty rows, to tell where its group ends.
    needed = rows if any(span.end is None for span in spans) else filled
    plan = _plan(records, needed)
    for doubt in plan.doubts:
        records.context.warn(f"Among the prevalences, {doubt}.", topic="ages")
    start = plan.ages.index(min(span.start for span in spans if span.start in plan.ages))
    ages, labels = plan.ages[start:], plan.group_labels[start:]
    for age, label in zip(ages, labels, strict=True):
        if label == GAP or np.isnan(prevalence[needed[label]]):
            raise _gap(records, int(filled[0] if label == GAP else needed[label]), age)
    if plan.end != OPEN and not stands_for_open_group(ages, plan.end):
        raise _gap(records, int(needed[labels[-1]]), plan.end)
    return ages, needed[list(labels)]


def _plan(records: Records, rows: Codes) -> GridPlan:
    spans = tuple(records.labels["age"].at(row) for row in rows.tolist())
    try:
        return plan_grid(spans, exact_ages=False, ragged_top=False, may_skip=False)
    except Overlap as overlap:
        problem = f"these ages overlap {spans[overlap.first]}"
        fault = records.fault(int(rows[overlap.second]), "age", spans[overlap.second], problem, "Correct the labels.")
        raise BadInput(fault) from None


def _gap(records: Records, row: int, age: int) -> BadInput:
    name = totals.cell_name(records.without("age"), row)
    return BadInput(records.fault(row, "prevalence", None, f"{name} has no prevalence at age {age}", _FILL_THE_GAP))
