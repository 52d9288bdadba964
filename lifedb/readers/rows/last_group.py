"""Whether the last age group of a file is open, where its label leaves room for doubt."""

import numpy as np

from lifedb.readers.labels.age_labels import OPEN
from lifedb.values.ages import Floats, Grid, is_single_years

_NEARLY_NOBODY_LEFT = 100
_OLDEST_DOUBTFUL_AGE = 97  # from there on an open group holds little more than one year's people
YEARS_COMPARED = 3
_SMALLEST_OPEN_GROUP = 1.4  # times the years before it; real open groups hold over twice as many
_FEWEST_TO_JUDGE = 30


def stands_for_open_group(ages: Grid, end: int) -> bool:
    """True for a label such as `85-120` or `85-99`: it is wider than the group before, and ends life."""
    return end >= _NEARLY_NOBODY_LEFT and (len(ages) < 2 or end - ages[-1] > ages[-1] - ages[-2])


def end_of_bare_age(ages: Grid, counts: list[Floats]) -> tuple[int, str | None]:
    """Where a last group that is labelled by its start alone ends, or OPEN; and any doubt about that.

    `counts` has the deaths or people of the last ages, a row per population. Such a group is open, unless it
    has the counts of a single year and starts at an age, such as 89, at which open groups do not.
    """
    age = ages[-1]
    if not all(_holds_one_year(ages, measure) for measure in counts):
        return OPEN, None
    finding = f"age {age} has the counts of one year"
    if age % 5 == 0:
        return OPEN, f"{finding}, but was taken as {age}+; if the older ages are left out, label it {age}-{age}"
    return age + 1, f"{finding}, so {age + 1}+ is stored as missing; if it is the open group, label it {age}+"


def _holds_one_year(ages: Grid, counts: Floats) -> bool:
    top = ages[-YEARS_COMPARED - 1 :]
    if len(top) <= YEARS_COMPARED or not is_single_years(top) or ages[-1] > _OLDEST_DOUBTFUL_AGE:
        return False
    counts = counts[:, -len(top) :]
    *before, last = counts[~np.isnan(counts).any(axis=1)].sum(axis=0)
    usual = np.mean(before)
    return bool(usual >= _FEWEST_TO_JUDGE and last < _SMALLEST_OPEN_GROUP * usual)
