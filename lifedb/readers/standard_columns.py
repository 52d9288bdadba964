"""The columns that a standard of each kind must have, made from those that its file gives."""

from collections.abc import Mapping

import numpy as np

from lifedb.values.ages import Floats, Grid, widths
from lifedb.values.life_tables import RADIX, qx_from_mx
from lifedb.values.standards import StandardKind

_FEWEST_SURVIVORS = 1e-12  # of one birth: below this, survivors have run out


def standard_values(kind: StandardKind, ages: Grid, columns: Mapping[str, Floats]) -> tuple[Grid, dict[str, Floats]]:
    """Raises ValueError with what is wrong."""
    ends_closed = all(np.isnan(column[-1]) for column in columns.values())
    if ends_closed and kind == "weights" and "weight" in columns:  # nobody in it is older
        columns = {"weight": np.append(columns["weight"][:-1], 0)}
    elif ends_closed and not (kind == "table" and {"mx", "qx"}.intersection(columns)):
        ages, columns = ages[:-1], {name: column[:-1] for name, column in columns.items()}
    elif ends_closed and "lx" in columns:
        columns = {**columns, "lx": _with_last_survivors(ages, columns)}
    if kind in ("weights", "probabilities"):
        needed = "weight" if kind == "weights" else "qx"
        _require(needed, ages, columns.get(needed))
        if not columns[needed].any():
            raise ValueError(f"every {needed} is zero")
        return ages, {needed: columns[needed]}
    if ages[0] == 1 and "logit" in columns and "lx" not in columns:
        ages, columns = (0, *ages), {name: np.append(np.nan, column) for name, column in columns.items()}
    survivors = _survivors(kind, ages, columns)
    kept = int(np.count_nonzero(survivors > _FEWEST_SURVIVORS))
    if kept < 2:
        raise ValueError("it needs survivors at two ages or more")
    values = {name: columns[name][:kept].copy() for name in ("mx", "qx", "ax") if name in columns}
    if kind == "model" and {"mx", "qx", "ax", "ex"} <= columns.keys():
        open_ex = columns["ex"][kept - 1]
        values["qx"][-1], values["ax"][-1] = 1, open_ex
        values["mx"][-1] = 1 / open_ex if kept < len(ages) and open_ex > 0 else values["mx"][-1]
    alive = survivors[:kept]
    with np.errstate(divide="ignore"):
        logit = np.where(alive < 1, 0.5 * np.log((1 - alive) / alive), np.nan)
    if "logit" in columns:  # as published, rather than after a round trip
        logit = np.where(np.isnan(columns["logit"][:kept]), logit, columns["logit"][:kept])
    lx = RADIX * alive
    if "lx" in columns and kind == "table":
        lx = columns["lx"][:kept] * (RADIX / columns["lx"][0])
    return ages[:kept], values | {"lx": lx, "logit": logit}


def _with_last_survivors(ages: Grid, columns: Mapping[str, Floats]) -> Floats:
    """lx, with those who outlive the last closed group."""
    last = {name: columns[name][-2:] for name in ("mx", "qx", "ax") if name in columns}
    lx = columns["lx"]
    return np.append(lx[:-1], lx[-2] * _survivors("table", ages[-2:], last)[-1])


def _survivors(kind: StandardKind, ages: Grid, columns: Mapping[str, Floats]) -> Floats:
    """Out of one birth. A model's printed lx is rounded to whole people, so its qx is used instead."""
    if "lx" in columns and not (kind == "model" and "qx" in columns):
        _require("lx", ages, columns["lx"])
        if not columns["lx"][0]:
            raise ValueError("lx starts at zero")
        return np.asarray(columns["lx"] / columns["lx"][0])
    if "logit" in columns and "qx" not in columns:
        logit = np.append(-np.inf, columns["logit"][1:]) if ages[0] == 0 else columns["logit"]
        _require("logit", ages, logit)
        if (np.diff(logit) < 0).any():
            raise ValueError("the logit must rise with age, as 0.5 ln((1 - l) / l) does")
        return np.asarray(np.exp(-np.logaddexp(0, 2 * logit)))
    name = "qx" if "qx" in columns else "mx"
    _require(name, ages[:-1], columns[name][:-1] if name in columns else None)
    qx, n = columns[name][:-1], widths(ages)
    if name == "mx":  # with the given ax, or else at a constant rate within each group
        ax = np.minimum(columns.get("ax", np.full(len(ages), np.nan))[:-1], n)
        qx = np.where(np.isnan(ax), -np.expm1(-n * qx), np.minimum(qx_from_mx(qx, ax, n), 1))
    return np.cumprod(np.append(1, 1 - qx))


def _require(name: str, ages: Grid, column: Floats | None) -> None:
    if column is None:
        raise ValueError(f"there is no {name}")
    if np.isnan(column).any():
        raise ValueError(f"{name} is missing at age {ages[int(np.isnan(column).argmax())]}")
