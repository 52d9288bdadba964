"""Tables for other years, from the course of Brass's alpha and beta over time."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lifedb.methods.models import logit
from lifedb.methods.models.brass import FITTED_AGES, fit_parameters, model_tables
from lifedb.methods.parts.fitted_models import departs
from lifedb.methods.parts.option_rows import require_numbers
from lifedb.methods.spec import Options
from lifedb.values.errors import CannotCompute, WrongCall
from lifedb.values.flags import Flag
from lifedb.values.history import History
from lifedb.values.keys import Sex, parse_sex
from lifedb.values.life_tables import Result
from lifedb.values.standards import Standard

Node = tuple[float, float, float]  # year, alpha, beta

_TRENDS = {"line": logit.straight_line, "lagrange": logit.lagrange}
_MOST_LAGRANGE_NODES = 7  # a polynomial of higher degree swings widely between its nodes
_HIGHEST_E0 = 100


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
    standard: Standard,
    fit: str = "group-means",
    ages: Sequence[int] = FITTED_AGES,
    ax: str = "half",
    trend: str = "line",
    anchors: Sequence[Mapping[str, Any]] | None = None,
) -> Iterator[Result]:
    """A table for each year. A period counts at its central year."""
    batch = history.batch(years)
    nodes: list[Node] = []
    for period, table in zip(history.periods, history.tables, strict=True):
        alpha, beta = fit_parameters(table, standard, fit, ages)
        if not beta[0] > 0:
            raise CannotCompute(f"the table of {period} gives no positive beta")
        batch = batch.flagged(Flag.POOR_FIT, departs(model_tables(table, standard, alpha, beta, ax), table))
        nodes.append((period.middle, alpha[0], beta[0]))
    nodes += _anchor_nodes(anchors or (), history.sex)
    if len(nodes) < 2:
        raise CannotCompute("a trend needs at least two periods")
    if trend == "lagrange" and len(nodes) > _MOST_LAGRANGE_NODES:
        raise CannotCompute(
            f"a polynomial through {len(nodes)} points swings widely; choose at most {_MOST_LAGRANGE_NODES} "
            "periods and anchors, or --trend line"
        )

    times, alphas, betas = np.array(nodes).T
    alpha, beta = (_TRENDS[trend](times, values, np.asarray(years, dtype=float)) for values in (alphas, betas))
    span = f"{times.min():g} to {times.max():g}"
    yield from batch.skip(np.isnan(beta), f"the polynomial holds only from {span}; add --anchors, or use --trend line")
    yield from batch.skip(beta <= 0, "the trend takes beta to zero or below, where survivors would not fall")
    found = beta > 0
    tables = model_tables(batch.take(found), standard, alpha[found], beta[found], ax)
    absurd = tables.ex[:, 0] > _HIGHEST_E0
    yield from tables.skip(absurd, f"the trend takes e0 above {_HIGHEST_E0} years")
    yield tables.take(~absurd)


def _anchor_nodes(anchors: Sequence[Mapping[str, Any]], sex: Sex) -> list[Node]:
    ours = (row for row in anchors if parse_sex(str(row.get("sex", sex))) == sex)
    return [(float(row["year"]), float(row["alpha"]), float(row["beta"])) for row in ours]
