"""Live births have no age, so each population's rows become one."""

import numpy as np

from lifedb.readers.columns import Labels, group
from lifedb.readers.labels.age_labels import Span, parse_age
from lifedb.readers.layout.blocks import ACROSS, ALL_AGES
from lifedb.readers.layout.records import Records

_MOTHERS_AGES = range(10, 60)


def holds_births(records: Records) -> bool:
    return set(records.values) == {"births"}


def births_without_ages(records: Records) -> Records:
    """In a table by age, births stand on the row of age 0 or of the total, or are repeated on every row."""
    ages = records.label("age")
    if records.parts[0].block.age_column == ACROSS and list(ages.items) == [ALL_AGES]:
        return records
    if records.context.options.kind == "births" and _are_mothers(ages):
        records.context.tell("the ages are taken as the mothers', and the births are added up over them")
        return _ageless(records.with_summed("age of mother", ages))
    records = records.keep(~np.isnan(records.values["births"]))
    if not len(records):
        raise records.context.unusable("every value of births is missing", "Fill them in, or leave them out.")
    births = records.values["births"]
    populations, first = group(records.without("age", "cause").labels.values(), len(records))
    is_home = records.label("age").where(_may_hold_births)
    chosen = np.full(len(first), np.nan)
    np.fmax.at(chosen, populations[is_home], births[is_home])
    problem = "a population has one number of births, which belongs on the row of age 0"
    remedy = "If the ages are the mothers', load the births by themselves, with --kind births."
    is_stray = (births != 0) & (births != chosen[populations])
    records.refuse(is_stray | np.isnan(chosen)[populations], "births", problem, remedy)
    rows = np.flatnonzero(births == chosen[populations])
    return _ageless(records.take(rows[np.unique(populations[rows], return_index=True)[1]]).without("cause"))


def _may_hold_births(label: str) -> bool:
    age = parse_age(label)
    return not label or age == "total" or (isinstance(age, Span) and age.start == 0)


def _are_mothers(ages: Labels[str]) -> bool:
    """The youngest group may be `under 15`, which starts at 0."""
    spans = [span for span in map(parse_age, ages.items) if isinstance(span, Span)]
    return len(spans) > 1 and all(span.start in _MOTHERS_AGES or (span.end or 0) in _MOTHERS_AGES for span in spans)


def _ageless(records: Records) -> Records:
    return records.with_labels(age=Labels.constant(ALL_AGES, len(records)))
