"""A file with only some causes must not replace the deaths from all causes that are stored."""

from collections.abc import Sequence

import numpy as np

from lifedb.actions.load.new_versions import Comparison, Versions
from lifedb.values.ages import Floats
from lifedb.values.catalog import PopulationRef, ScheduleRef
from lifedb.values.keys import PopulationKey
from lifedb.values.schedules import Schedules, SchedulesById

_ROUNDING = 1e-9  # relative
_POPULATIONS_PER_READ = 500


def keep_stored_totals(
    versions: Versions, batch: Schedules, populations: Sequence[PopulationRef], comparison: Comparison
) -> list[PopulationKey]:
    """Take out of `comparison.revised` the sums of causes that would lower a stored total. Gives their keys.

    A stored total that is itself just the sum of the stored causes is revised along with them.
    """
    if batch.is_sum_of_causes is None:
        return []
    rows = [row for row in comparison.revised if batch.is_sum_of_causes[row] and row not in comparison.refined]
    sums = _all_ages(batch)
    short = set()
    for start in range(0, len(rows), _POPULATIONS_PER_READ):
        stored = {row: versions.catalog.schedules[populations[row]] for row in rows[start:][:_POPULATIONS_PER_READ]}
        wanted = [kinds[kind].id for kinds in stored.values() for kind in ("deaths", "causes") if kind in kinds]
        numbers = versions.read_numbers(wanted)
        for row, kinds in stored.items():
            total = float(_all_ages(numbers.stack([kinds["deaths"].id]))[0])
            if sums[row] < total * (1 - _ROUNDING) and not _adds_up_to(total, kinds.get("causes"), numbers):
                short.add(row)
    comparison.revised = [row for row in comparison.revised if row not in short]
    return [batch.keys[row] for row in sorted(short)]


def warning_of_kept_totals(keys: Sequence[PopulationKey]) -> str:
    which = str(keys[0]) if len(keys) == 1 else f"{keys[0]} and {len(keys) - 1} more"
    return (
        f"{which}: the causes add up to less than the stored deaths, which stay; the rest is the cause 'other'. "
        "If these causes are all the deaths, load the file with --sum cause."
    )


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
