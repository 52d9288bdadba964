"""Merging the oldest ages until a table can be closed."""

from collections.abc import Iterator

import numpy as np

from lifedb.values.ages import labels, sum_from
from lifedb.values.batches import Counts, Skipped
from lifedb.values.flags import Flag

_YOUNGEST_POOLED_GAP = 65  # an empty group below this age is a hole in the data, not their top


def pool_top_ages(counts: Counts) -> Iterator[Counts | Skipped]:
    """Split a batch into parts where every group has exposure and the open group has deaths.

    The open group moves down to the first empty group, and on until it holds people and deaths.
    """
    last = len(counts.ages) - 1
    ready = (counts.exposure > 0).all(axis=1) & (counts.deaths[:, last] > 0)
    if ready.any():
        yield counts.take(ready)
    if ready.all():
        return
    rest = counts.take(~ready)
    empty = rest.exposure <= 0
    first_empty = np.where(empty.any(axis=1), empty.argmax(axis=1), last)
    people_above = sum_from(rest.exposure) > 0
    closable = (people_above & (sum_from(rest.deaths) > 0)).sum(axis=1) - 1
    start = np.minimum(first_empty, closable)

    no_deaths = rest.deaths.sum(axis=1) == 0
    no_people = ~people_above[:, 0]
    young = np.asarray(rest.ages)[first_empty] < _YOUNGEST_POOLED_GAP
    hole = young & empty.any(axis=1) & people_above[np.arange(len(rest)), first_empty] & ~no_deaths
    yield from rest.skip(no_people, "the population is zero at every age")
    yield from rest.skip(no_deaths & ~no_people, "there are no deaths at any age; try --pool")
    yield from rest.skip(
        hole,
        lambda i: f"the population is zero at age {labels(rest.ages)[first_empty[i]]}; try --abridge or --pool",
    )
    usable = ~(no_deaths | no_people | hole)
    for position, part in rest.take(usable).split_by(start[usable]):
        yield part.regrouped(part.ages[: position + 1]).flagged(Flag.POOLED_TOP_AGES)
