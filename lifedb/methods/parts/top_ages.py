"""Merging the oldest ages until a table can be closed."""

from collections.abc import Iterator

import numpy as np

from lifedb.values.ages import Ints, Mask, labels
from lifedb.values.batches import Counts, Skipped
from lifedb.values.flags import Flag

_YOUNGEST_MERGED_GAP = 65  # an empty group below this age is a hole in the data, not their top


def merge_top_ages(counts: Counts) -> Iterator[Counts | Skipped]:
    """Split a batch into parts where every group has exposure and the open group has deaths.

    The open group moves down to the first empty group, and on until it holds people and deaths.
    """
    last = len(counts.ages) - 1
    peopled = counts.exposure > 0
    first_empty = np.where(peopled.all(axis=1), last + 1, peopled.argmin(axis=1))
    last_peopled = _last_true(peopled)
    last_with_deaths = _last_true(counts.deaths > 0)

    no_people = last_peopled < 0
    no_deaths = (last_with_deaths < 0) & ~no_people
    is_young = first_empty < np.searchsorted(counts.ages, _YOUNGEST_MERGED_GAP)
    hole = is_young & (first_empty < last_peopled) & ~no_deaths
    yield from counts.skip(no_people, "the population is zero at every age")
    yield from counts.skip(no_deaths, "there are no deaths at any age; try --pool")
    yield from counts.skip(
        hole, lambda i: f"the population is zero at age {labels(counts.ages)[first_empty[i]]}; try --abridge or --pool"
    )
    start = np.where(hole, -1, np.minimum(first_empty, np.minimum(last_peopled, last_with_deaths)))
    for position, part in counts.split_by(start):
        if position >= 0:
            yield part.regrouped(part.ages[: position + 1]).flagged(Flag.POOLED_TOP_AGES, position < last)


def _last_true(marks: Mask) -> Ints:
    """For each row its position, or -1 if there is none."""
    return np.where(marks.any(axis=1), marks.shape[1] - 1 - marks[:, ::-1].argmax(axis=1), -1)
