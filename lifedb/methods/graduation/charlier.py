"""Graduation by the series of Gram-Charlier and of Poisson-Charlier (Salvia 1953)."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lifedb.methods.graduation.charlier_search import automatic_gram, automatic_poisson
from lifedb.methods.graduation.charlier_split import Decomposition, Split, gram_from_split, poisson_from_split
from lifedb.methods.graduation.crude import qx_from_deaths
from lifedb.methods.graduation.from_curve import SALVIA_RADIX, Curve, Observed, graduate
from lifedb.methods.parts.option_rows import require_numbers
from lifedb.methods.spec import Options
from lifedb.values.ages import Floats, is_single_years
from lifedb.values.batches import Counts
from lifedb.values.errors import CannotCompute, WrongCall
from lifedb.values.life_tables import RADIX, Result

SplitRows = Sequence[Mapping[str, Any]]

_GRAM = "gram-charlier"
_POISSON = "poisson-charlier"
# For each component, the first ages of the groups that a split may give it.
_GROUPS = {
    _GRAM: {1: range(0, 86, 5), 2: range(0, 56, 5)},
    _POISSON: {1: range(0, 86, 5), 2: range(0, 51, 5), 3: range(10)},
}


def gram_charlier(counts: Counts, *, split: SplitRows | None = None) -> Iterator[Result]:
    """Two Gram-Charlier curves and one for childhood: fitted at once, or in turn to the shares of a `split`."""
    return _graduate(counts, automatic_gram if split is None else _with_split(gram_from_split, split, _GRAM))


def poisson_charlier(counts: Counts, *, split: SplitRows | None = None) -> Iterator[Result]:
    """Four Poisson-Charlier curves: fitted at once, or in turn to the shares of a `split`."""
    fit = automatic_poisson if split is None else _with_split(poisson_from_split, split, _POISSON)
    return _graduate(counts, fit)


def check_gram(options: Options) -> None:
    if options["split"] is not None:
        read_split(options["split"], _GRAM)


def check_poisson(options: Options) -> None:
    if options["split"] is not None:
        read_split(options["split"], _POISSON)


def read_split(rows: SplitRows, method: str) -> Split:
    """Check the rows of a `--split` file, and sort them by component. A column `method` says whom a row is for."""
    require_numbers(rows, "--split", ("component", "age", "dx"))
    split: dict[int, dict[int, float]] = {}
    for number, row in enumerate(rows, start=1):
        if str(row.get("method", method)).lower() != method:
            continue
        where = f"Row {number} of --split"
        groups = _GROUPS[method].get(row["component"])
        if groups is None:
            raise WrongCall(f"{where}: {method} takes the components {', '.join(map(str, _GROUPS[method]))}.")
        if row["age"] not in groups or row.get("width", groups.step) != groups.step:
            allowed = f"groups of width {groups.step} that start at 0, {groups.step}, ..., {groups[-1]}"
            raise WrongCall(f"{where}: component {row['component']:g} takes {allowed}.")
        if not 0 <= row["dx"] <= SALVIA_RADIX:
            raise WrongCall(f"{where}: dx is a number of deaths per million born, not {row['dx']:g}.")
        given = split.setdefault(int(row["component"]), {})
        if row["age"] in given:
            raise WrongCall(f"{where} repeats age {row['age']:g} of its component. Keep one of the two rows.")
        given[int(row["age"])] = float(row["dx"])
    if 1 not in split:
        raise WrongCall(f"--split has no rows for component 1 of {method}. They say where old age begins.")
    return split


def _with_split(
    decompose: Callable[[Floats, Split], Decomposition], rows: SplitRows, method: str
) -> Callable[[Observed], Decomposition]:
    split = read_split(rows, method)

    def fit(seen: Observed) -> Decomposition:
        if seen.first_age != 0 or not is_single_years(seen.counts.ages):
            raise CannotCompute("a given split needs counts by single years from birth")
        return decompose(seen.table.dx[0] * (SALVIA_RADIX / RADIX), split)

    return fit


def _graduate(counts: Counts, decompose: Callable[[Observed], Decomposition]) -> Iterator[Result]:
    def curve(seen: Observed) -> Curve:
        found = decompose(seen)
        qx = qx_from_deaths(np.sum(found.components, axis=0))
        return Curve(qx, found.parameters, found.free_parameters, components=found.components)

    return graduate(counts, curve)
