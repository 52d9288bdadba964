"""Tables for other years, from the course of Brass's alpha and beta over time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lifedb.methods.models import logit
from lifedb.methods.models.brass import FITTED_AGES, continued_ex, fit_parameters, model_tables, standard_logits
from lifedb.methods.parts.fitted_models import departs
from lifedb.methods.parts.option_rows import require_numbers
from lifedb.methods.spec import Options
from lifedb.values.ages import Floats
from lifedb.values.batches import Batch
from lifedb.values.errors import CannotCompute, WrongCall
from lifedb.values.flags import Flag
from lifedb.values.history import History
from lifedb.values.keys import Sex, parse_sex
from lifedb.values.life_tables import LifeTables, Result
from lifedb.values.standards import Standard

_TRENDS = {"line": logit.straight_line, "lagrange": logit.lagrange}
_MOST_LAGRANGE_NODES = 7  # a polynomial of higher degree swings widely between its nodes
_HIGHEST_E0 = 100


class _Node(NamedTuple):
    year: float
    alpha: float
    beta: float


def check(options: Options) -> None:
    anchors = options["anchors"]
    if anchors is None:
        return
    if options["trend"] != "lagrange":
        raise WrongCall("--anchors goes with --trend lagrange.")
    require_numbers(anchors, "--anchors", ("year", "alpha", "beta"))
    for row in anchors:
        if "sex" in row:
            parse_sex(str(row["sex"]))


def brass_projection(
    history: History,
    *,
    years: Sequence[int],
    standard: Standard | None,
    fit: str = "group-means",
    ages: Sequence[int] = FITTED_AGES,
    ax: str | None = None,
    trend: str = "line",
    anchors: Sequence[Mapping[str, Any]] | None = None,
) -> Iterator[Result]:
    """A table for each year. A period counts at its central year.

    Without a standard, the last table of the history is the standard, and ax is by the UN's rule unless given.
    """
    batch = history.batch(years)
    is_own_standard = standard is None
    ax = ax or ("un" if is_own_standard else "half")
    tables_at = _like_last_table if is_own_standard else model_tables
    standard = standard or _as_standard(history.tables[-1])
    nodes = []
    for period, table in zip(history.periods, history.tables, strict=True):
        alpha, beta = fit_parameters(table, standard, fit, ages)
        if not beta[0] > 0:
            raise CannotCompute(f"the table of {period} gives no positive beta")
        if not is_own_standard:
            batch = batch.flagged(Flag.POOR_FIT, departs(model_tables(table, standard, alpha, beta, ax), table))
        nodes.append(_Node(period.middle, alpha[0], beta[0]))
    nodes += _anchor_nodes(anchors or (), history.sex)
    if len(nodes) < 2:
        raise CannotCompute("a trend needs at least two periods")
    if trend == "lagrange" and len(nodes) > _MOST_LAGRANGE_NODES:
        raise CannotCompute(
            f"a polynomial through {len(nodes)} points swings widely; choose at most {_MOST_LAGRANGE_NODES} "
            "periods and anchors, or --trend line"
        )

    times, alphas, betas = np.array(nodes).T

    def parameters_in(wanted: Sequence[float]) -> list[Floats]:
        return [_TRENDS[trend](times, values, np.asarray(wanted, dtype=float)) for values in (alphas, betas)]

    if is_own_standard:  # it fits the last period exactly, but the trend may miss that
        last = history.tables[-1]
        alpha, beta = parameters_in([history.periods[-1].middle])
        batch = batch.flagged(Flag.POOR_FIT, departs(_like_last_table(last, standard, alpha, beta, ax), last))
    alpha, beta = parameters_in(years)
    span = f"{times.min():g} to {times.max():g}"
    yield from batch.skip(np.isnan(beta), f"the polynomial holds only from {span}; add --anchors, or use --trend line")
    yield from batch.skip(beta <= 0, "the trend takes beta to zero or below, where survivors would not fall")
    found = beta > 0
    tables = tables_at(batch.take(found), standard, alpha[found], beta[found], ax)
    absurd = tables.ex[:, 0] > _HIGHEST_E0
    yield from tables.skip(absurd, f"the trend takes e0 above {_HIGHEST_E0} years")
    yield tables.take(~absurd)


def _as_standard(table: LifeTables) -> Standard:
    values = {"lx": table.lx[0], "ax": table.ax[0]}
    return Standard("taken from the last table", table.sex, "table", table.ages, values, source="")


def _like_last_table(batch: Batch, last: Standard, alpha: Floats, beta: Floats, ax: str) -> LifeTables:
    """Model tables whose open group moves in proportion from the last table's own, so that it does not jump."""
    tables = model_tables(batch, last, alpha, beta, ax)
    ages, logits = standard_logits(last)
    moved = continued_ex(ages, logits, alpha, beta)
    unmoved = continued_ex(ages, logits, np.zeros(1), np.ones(1))
    open_ex = last.values["ax"][-1] * moved / unmoved
    tables = replace(tables, ax=np.column_stack([tables.ax[:, :-1], open_ex]))
    return tables.unflagged(Flag.OUTSIDE_METHOD_RANGE)  # it concerns the closure that was just replaced


def _anchor_nodes(anchors: Sequence[Mapping[str, Any]], sex: Sex) -> list[_Node]:
    ours = (row for row in anchors if parse_sex(str(row.get("sex", sex))) == sex)
    return [_Node(float(row["year"]), float(row["alpha"]), float(row["beta"])) for row in ours]
