"""`life_table`: life tables from a DataFrame, with no database."""

import datetime
import warnings
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from lifedb.actions.compute.recipe import Recipe
from lifedb.actions.memory_store import MadeTables, MemoryStore
from lifedb.methods.registry import find_method
from lifedb.readers.frames import read_frame
from lifedb.readers.options import Hints, Reading, read_options
from lifedb.values.ages import labels, widths
from lifedb.values.errors import CannotCompute, KeysOmitted, WrongCall
from lifedb.values.flags import flag_names
from lifedb.values.keys import DEFAULT_DATASET, Period, Place, PopulationKey, parse_sex
from lifedb.values.life_tables import Z95
from lifedb.values.survival_ratios import survival_ratios

# For each key that a frame may leave out: what it is lent meanwhile, and the columns that are then dropped.
_STAND_INS = {"place": "the data", "period": "1"}
_COLUMNS_OF = {
    "place": ["country", "place", "place_code", "place_level"],
    "period": ["period", "first_year", "last_year", "period_years", "period_start"],
}
_MOST_SKIPS_NAMED = 5


def life_table(
    frame: pd.DataFrame | None,
    method: str | None = None,
    *,
    sex: str | None = None,
    period: str | int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Life tables as `load` and `compute` would make them.

    The result has the columns of the view `life_tables`, then each table's `flags` and `caution`.

    Args:
        frame: Laid out like a file for `load`: `age` with `deaths` and a population, or with `mx`, `qx` or `lx`.
            It may leave out the place, and the period if the deaths are those of one year; the result then lacks
            their columns too. None for a table from options alone.
        method: By default `direct` for counts, and `published` for given columns.
        sex: Needed unless the frame states it. It is never guessed.
        period: Such as 2019 or "2018-2020", if the frame does not state it.
        **options: The method's, as `lifedb compute METHOD --help` lists them, with `_` for `-`.

    A population that gives no table is warned of. If none gives one, `CannotCompute` is raised.

    >>> counts = pd.DataFrame({"age": [0, 1, 40], "deaths": [50, 90, 900], "population": [9e3, 3e5, 3e4]})
    >>> round(float(life_table(counts, sex="female").ex[0]), 1)
    72.3
    """
    store = MemoryStore()
    if frame is None:
        messages = []
        omitted = _construct(store, method, sex, period, options)
    else:
        if method and find_method(method).is_built_from(_stated(options)):
            raise WrongCall("These options make a table by themselves. Pass None in place of the frame.")
        reading, omitted = _read(frame, {"sex": sex, "period": period})
        messages = reading.warnings
        store.load(reading.schedules)
        store.compute(method, options)
    skips = [f"{store.key_of(population)}: {reason}" for (population, _), reason in store.skipped.items()]
    if not store.made:
        raise CannotCompute("; ".join(skips[:_MOST_SKIPS_NAMED]))
    for message in (*messages, *(f"No table for {skip}" for skip in skips)):
        warnings.warn(message, stacklevel=2)
    tables = pd.concat(map(_frame_of, store.made))
    tables = tables.sort_values(["place", "country", "sex", "first_year", "last_year", "age"], ignore_index=True)
    return tables.drop(columns=[column for key in omitted for column in _COLUMNS_OF[key]])


def _stated(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _construct(
    store: MemoryStore, method: str | None, sex: str | None, period: str | int | None, options: dict[str, Any]
) -> list[str]:
    """Make the one table that the options describe. Returns the keys that were lent."""
    if method is None or sex is None or not find_method(method).is_built_from(_stated(options)):
        raise WrongCall("Without a frame, name a method, a sex, and the figures that the table is to be built from.")
    key = PopulationKey(Place(_STAND_INS["place"]), parse_sex(sex), Period.parse(period or _STAND_INS["period"]))
    store.construct(key, Recipe.of(find_method(method), None, options))
    return ["place"] if period else ["place", "period"]


def _read(frame: pd.DataFrame, hints: Hints) -> tuple[Reading, list[str]]:
    """The frame as understood, and the keys that it lacked and was lent."""
    try:
        reading = read_frame(frame, read_options(hints))
        return replace(reading, schedules=list(reading.schedules)), []
    except KeysOmitted as error:
        omitted = [key for key in error.keys if key in _STAND_INS]
        if not omitted:
            raise
    lent = cast("Hints", {**hints, **{key: _STAND_INS[key] for key in omitted}})
    return read_frame(frame, read_options(lent)), omitted


def _frame_of(made: MadeTables) -> pd.DataFrame:
    """A row per table and age. A table that is not stored has no id, and is its own first version."""
    tables = made.tables
    per_table = pd.DataFrame(
        {
            "dataset": DEFAULT_DATASET,
            "country": key.place.country,
            "place": key.place.name,
            "place_code": key.place.code,
            "place_level": key.place.level,
            "sex": key.sex,
            "period": str(key.period),
            "first_year": key.period.first,
            "last_year": key.period.last,
            "period_years": key.period.years,
            "period_start": datetime.date(key.period.first, 1, 1),
            "table_id": None,
            "method": made.line,
            "version": 1,
            "is_projected": False,
        }
        for key in made.keys
    )
    per_age = {"age": tables.ages, "age_width": [*widths(tables.ages), np.nan], "age_group": labels(tables.ages)}
    margin = Z95 * (np.nan if tables.ex_se is None else tables.ex_se)
    per_cell = {
        "mx": tables.mx,
        "qx": tables.qx,
        "px": 1 - tables.qx,
        "ax": tables.ax,
        "lx": tables.lx,
        "dx": tables.dx,
        "person_years": tables.person_years,
        "person_years_above": tables.lx * tables.ex,
        "ex": tables.ex,
        "survival_ratio": survival_ratios(tables),
        "ex_lower": tables.ex - margin,
        "ex_upper": tables.ex + margin,
    }
    flags = [", ".join(flag_names(bits)) for bits in tables.flags.tolist()]
    return per_table.loc[per_table.index.repeat(len(tables.ages))].assign(
        **{name: np.tile(np.asarray(values), len(tables)) for name, values in per_age.items()},
        **{name: values.ravel() for name, values in per_cell.items()},
        flags=np.repeat(flags, len(tables.ages)),
        caution=np.repeat(np.array(tables.cautions(), dtype=object), len(tables.ages)),
    )
