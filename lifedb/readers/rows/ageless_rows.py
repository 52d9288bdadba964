"""Rows whose age is blank, `NA` or a code such as 999. Their counts show whether they are totals or unknown ages."""

import re

import numpy as np

from lifedb.readers.context import option
from lifedb.readers.labels.age_labels import OPEN, Span, parse_age
from lifedb.readers.labels.numbers import is_missing
from lifedb.readers.labels.words import COUNTS
from lifedb.readers.layout.records import Records

_MOST_UNKNOWN = 0.01  # of all counts. More may be the oldest group, which has lost its label
_FEWEST_AGES = 8


def with_ageless_rows_named(records: Records) -> Records:
    """Labels that the counts do not explain stay as they are, and are refused later."""
    ages = records.label("age")
    if code := records.convention.total_age:
        return records.with_labels(age=ages.map(lambda text: "Total" if text == code else text))
    ageless = [text for text in ages.items if is_missing(text) or re.fullmatch("99[89]|9999", text)]
    if len(ageless) != 1 or len(ages.items) <= _FEWEST_AGES or not set(records.values) <= set(COUNTS):
        return records
    (label,) = ageless
    rows = ages.where(label.__eq__)
    by_age = ages.where(lambda text: parse_age(text) not in (None, "total"))
    sums = [(np.nansum(values[rows]), np.nansum(values[by_age])) for values in records.values.values()]
    shown = repr(label) if label else "that is blank"
    if all(np.isclose(own, others, rtol=1e-3) for own, others in sums):
        meaning = "Total"
        records.context.tell(f"the age {shown} is the total, since the other ages add up to it")
    elif all(own <= _MOST_UNKNOWN * others for own, others in sums) and not _stands_between_ages(records, label):
        meaning = "Unknown"
        records.context.warn(
            f"The age {shown} was taken as unknown. If it is an age, say which: {option('label', f'age:{label}=AGE')}."
        )
    else:
        return records
    return records.with_labels(age=ages.map(lambda text: meaning if text == label else text))


def _stands_between_ages(records: Records, label: str) -> bool:
    """Whether such a row takes the place of an age that is left out."""
    ages = records.labels["age"]
    spans = [span if isinstance(span := parse_age(text), Span) else None for text in ages.items]
    for row in np.flatnonzero(ages.where(label.__eq__)[1:-1])[:1000] + 1:
        before, after = spans[ages.codes[row - 1]], spans[ages.codes[row + 1]]
        if before and after and before.start < after.start and before.end != OPEN:
            return True
    starts = [span.start for span in spans if span]
    return bool(starts) and min(starts) > 0 and ages.at(0) == label
