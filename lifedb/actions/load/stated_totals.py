"""A file with only some causes must not replace the deaths from all causes that are stored."""

from collections.abc import Sequence

import numpy as np

from lifedb.actions.load.new_versions import Comparison, Versions
from lifedb.values.ages import Floats
from lifedb.values.catalog import PopulationRef, ScheduleRef
from lifedb.values.schedules import Schedules, SchedulesById

_ROUNDING = 1e-9  # relative
_POPULATIONS_PER_READ = 500


def short_of_stored_totals(
    versions: Versions, batch: Schedules, populations: Sequence[PopulationRef], comparison: Comparison
) -> list[int]:
    """The rows of deaths that are only a sum of causes, and would lower a total that is more than that.

    A stored total that is itself the sum of the stored causes is revised with them.
    """
    if batch.is_sum_of_causes is None:
        return []
    rows = [row for row in comparison.revised if batch.is_sum_of_causes[row] and row not in comparison.refined]
    sums = _all_ages(batch)
    short = []
    for start in range(0, len(rows), _POPULATIONS_PER_READ):
        stored = {row: versions.catalog.schedules[populations[row]] for row in rows[start:][:_POPULATIONS_PER_READ]}
        wanted = [kinds[kind].id for kinds in stored.values() for kind in ("deaths", "causes") if kind in kinds]
        numbers = versions.read_numbers(wanted)
        for row, kinds in stored.items():
            total = float(_all_ages(numbers.stack([kinds["deaths"].id]))[0])
            if sums[row] < total * (1 - _ROUNDING) and not _adds_up_to(total, kinds.get("causes"), numbers):
                short.append(row)
    return short


def _all_ages(deaths: Schedules) -> Floats:
    unknown_age = 0 if deaths.unknown_age is None else np.nan_to_num(deaths.unknown_age)
    return np.asarray(np.nansum(deaths.values["count"], axis=1) + unknown_age)


def _adds_up_to(total: float, causes: ScheduleRef | None, numbers: SchedulesById) -> bool:
    """Whether the stored causes came with this total, and account for all of it."""
    if causes is None:
        return False
    stored = numbers.stack([causes.id])
    by_cause = sum(np.nansum(one.cell_deaths) for one in stored.by_cause or ())
    return bool(np.isclose(_all_ages(stored)[0], total, rtol=_ROUNDING) and by_cause >= total * (1 - _ROUNDING))
