"""A life table from a DataFrame, with no database."""

import warnings
from dataclasses import replace
from typing import Any, cast

import pandas as pd

from lifedb.actions.offline import Scratchpad, columns_of
from lifedb.api.loading import Hints, read_options
from lifedb.readers.frames import read_frame
from lifedb.readers.options import Reading
from lifedb.values.batches import Skipped
from lifedb.values.errors import CannotCompute, KeysOmitted

_STAND_INS = {"place": "the data", "period": "1"}


def life_table(
    frame: pd.DataFrame,
    method: str | None = None,
    *,
    sex: str | None = None,
    period: str | int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Life tables, a row per age, from a frame laid out like a file for `load`.

    The frame needs `age` with `deaths` and `population` or `exposure`, or with `mx`, `qx` or `lx`. It may
    leave out the place, and the period if the deaths are those of one year. Sex is never guessed. A
    population that gives no table is warned of; if none gives one, `CannotCompute` is raised.

    >>> counts = pd.DataFrame({"age": [0, 1, 40], "deaths": [50, 90, 900], "population": [9e3, 3e5, 3e4]})
    >>> round(float(life_table(counts, sex="female").ex[0]), 1)
    72.3
    """
    reading, made_up = _read(frame, {"sex": sex, "period": period})
    parts, skips = [], []
    for keys, result in Scratchpad(reading.schedules).compute(method, options):
        if isinstance(result, Skipped):
            skips += [f"{key}: {result.reason}" for key in keys]
        else:
            parts.append(pd.DataFrame(columns_of(keys, result)))
    if not parts:
        raise CannotCompute("; ".join(skips[:5]))
    for message in (*reading.warnings, *(f"No table for {skip}" for skip in skips)):
        warnings.warn(message, stacklevel=2)
    return pd.concat(parts).sort_values(["place", "sex", "period", "age"], ignore_index=True).drop(columns=made_up)


def _read(frame: pd.DataFrame, hints: Hints) -> tuple[Reading, list[str]]:
    """The frame as understood, and the keys that it lacked and was lent."""
    try:
        reading = read_frame(frame, read_options(hints))
        return replace(reading, schedules=list(reading.schedules)), []
    except KeysOmitted as omitted:
        made_up = [key for key in omitted.keys if key in _STAND_INS]
        if not made_up:
            raise
    lent = cast("Hints", {**hints, **{key: _STAND_INS[key] for key in made_up}})
    return read_frame(frame, read_options(lent)), made_up
