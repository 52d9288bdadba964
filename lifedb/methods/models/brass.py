"""Tables of Brass's logit system: fitted to a stored table, or built from child and adult mortality."""

from collections.abc import Iterator, Sequence

import numpy as np

from lifedb.methods.ax import constant_hazard_ax, lacks_infant_group, rule_ax_from_qx
from lifedb.methods.closing import coale_demeny_e80
from lifedb.methods.models import logit
from lifedb.methods.parts.fitted_models import judged, without_closure_flags
from lifedb.methods.spec import Options
from lifedb.values.ages import Floats, Grid, positions, widths
from lifedb.values.batches import Batch
from lifedb.values.errors import CannotCompute, WrongCall
from lifedb.values.flags import Flag
from lifedb.values.life_tables import RADIX, LifeTables, Result
from lifedb.values.standards import Standard

FITTED_AGES = (5, 80)

_ESTIMATORS = {"group-means": logit.fit_group_means, "least-squares": logit.fit_least_squares}
_FEWEST_AGES = 4
_HOPELESS_YEARS = 10  # more than for other models: alpha and beta still describe a table that they fit badly
_YOUNGEST_STANDARD_END = 65
_STEEP_Q = 0.6  # above it, those who die in a wide group live far less than half of it
_HIGHEST_L80 = 0.55  # about that of Coale and Demeny's longest-lived tables
_SOUND_BETAS = (0.6, 1.6)
_AGEING_RATE = 0.1  # yearly rise of the death rate, assumed beyond the standard's last age


def check(options: Options) -> None:
    if options["q15_60"] is not None and options["q5"] is None:
        raise WrongCall("--q15-60 goes with --q5.")


def brass(
    source: Batch,
    *,
    standard: Standard,
    fit: str = "group-means",
    ages: Sequence[int] = FITTED_AGES,
    ax: str = "half",
    q5: float | None = None,
    q15_60: float | None = None,
) -> Iterator[Result]:
    """The standard bent by alpha and beta: to fit the source table, or to have `q5` and `q15_60`.

    The tables have the standard's ages. With `q5` alone, beta is 1.
    """
    if q5 is not None:
        alpha, beta = (np.full(len(source), value) for value in _matched(standard, q5, q15_60))
        tables = model_tables(source, standard, alpha, beta, ax)
        yield tables.flagged(Flag.OUTSIDE_METHOD_RANGE, (beta < _SOUND_BETAS[0]) | (beta > _SOUND_BETAS[1]))
        return
    if not isinstance(source, LifeTables):
        raise CannotCompute("there is neither a table to fit nor a value for --q5")
    alpha, beta = fit_parameters(source, standard, fit, ages)
    found = beta > 0
    yield from source.skip(~found, "survivors fall at too few of the fitted ages to give a positive beta")
    source = source.take(found)
    yield from judged(model_tables(source, standard, alpha[found], beta[found], ax), source, _HOPELESS_YEARS)


def standard_logits(standard: Standard) -> tuple[Grid, Floats]:
    """The ages at which the standard has survivors, and their logits."""
    if "lx" not in standard.values or standard.ages[0] != 0:
        raise CannotCompute(f"the standard {standard.name} is not a life table from birth")
    alive = standard.values["lx"] > 0
    ages = tuple(age for age, kept in zip(standard.ages, alive, strict=True) if kept)
    if ages[-1] < _YOUNGEST_STANDARD_END:
        raise CannotCompute(f"the standard {standard.name} ends at age {ages[-1]}, too early to close a table")
    return ages, logit.logit(standard.values["lx"][alive] / RADIX)


def fit_parameters(tables: LifeTables, standard: Standard, fit: str, ages: Sequence[int]) -> tuple[Floats, Floats]:
    """alpha and beta from every fifth age in the range, and age 1 if it is in it. NaN if too few are usable."""
    grid, standard_y = standard_logits(standard)
    if tables.ages[0] != 0:
        raise CannotCompute(f"logits need survivors from birth, and the table starts at age {tables.ages[0]}")
    first, last = ages
    used = [x for x in grid if max(first, 1) <= x <= last and (x == 1 or x % 5 == 0) and x in tables.ages]
    if len(used) < _FEWEST_AGES:
        raise CannotCompute(f"the table and the standard share fewer than four ages from {first} to {last}")
    y = logit.logit(tables.lx[:, positions(tables.ages, used)] / RADIX)
    y[np.isfinite(y).sum(axis=1) < _FEWEST_AGES] = np.nan
    with np.errstate(invalid="ignore", divide="ignore"):
        return _ESTIMATORS[fit](y, standard_y[positions(grid, used)])


def _matched(standard: Standard, q5: float, q15_60: float | None) -> tuple[float, float]:
    """alpha and beta of the table that has these probabilities of dying."""
    grid, standard_y = standard_logits(standard)
    needed = [5] if q15_60 is None else [5, 15, 60]
    if not set(needed) <= set(grid) or not np.isfinite(standard_y[grid.index(5)]):
        ages = ", ".join(map(str, needed))
        raise CannotCompute(f"the standard {standard.name} needs deaths below age 5, and survivors at {ages}")
    known = standard_y[positions(grid, needed)]
    if q15_60 is None:
        return float(logit.logit(1 - q5) - known[0]), 1.0
    return logit.match_child_and_adult(known, q5, q15_60)


def model_tables(batch: Batch, standard: Standard, alpha: Floats, beta: Floats, ax: str) -> LifeTables:
    """A table for each alpha and beta. One that ends at 80 is closed by Coale and Demeny, as in the thesis."""
    ages, standard_y = standard_logits(standard)
    batch = without_closure_flags(batch)
    lx = logit.survivors(standard_y, alpha[:, None], beta[:, None])
    qx = 1 - lx[:, 1:] / lx[:, :-1]
    if ages[-1] == 80:
        open_ex = coale_demeny_e80(RADIX * lx[:, -1])
        batch = batch.flagged(Flag.OUTSIDE_METHOD_RANGE, lx[:, -1] > _HIGHEST_L80)
    else:
        open_ex = continued_ex(ages, standard_y, alpha, beta)
        batch = batch.flagged(Flag.EXTRAPOLATED_OLD_AGES, ages[-1] < 100)
    tables = LifeTables.from_qx(batch, ages, qx, _separation_factors(batch, ages, qx, ax), open_ex)
    return tables.flagged(Flag.NO_INFANT_GROUP, lacks_infant_group(ages)).with_parameters(alpha=alpha, beta=beta)


def _separation_factors(batch: Batch, ages: Grid, qx: Floats, rule: str) -> Floats:
    if rule == "un":
        return rule_ax_from_qx(ages, qx, batch.sex)
    n = widths(ages)
    ax = np.where(qx > _STEEP_Q, constant_hazard_ax(-np.log1p(-qx) / n, n), n / 2)
    if lacks_infant_group(ages):
        ax[:, 0] = rule_ax_from_qx(ages, qx, batch.sex)[:, 0]
    return ax


def continued_ex(ages: Grid, standard_y: Floats, alpha: Floats, beta: Floats) -> Floats:
    """ex at the standard's last age, when its death rate goes on rising from that of its last ten years."""
    earlier = max(i for i, age in enumerate(ages) if age <= ages[-1] - 10)
    l_earlier, l_last = logit.survivors(standard_y[[earlier, -1]], 0, 1)
    level = np.log(l_earlier / l_last) / -np.expm1(-_AGEING_RATE * (ages[-1] - ages[earlier]))
    years = np.linspace(0, 60, 601)
    log_lx = np.log(l_last) - level * np.expm1(_AGEING_RATE * years)
    lx = logit.survivors(0.5 * (np.log1p(-np.exp(log_lx)) - log_lx), alpha[:, None], beta[:, None])
    return np.asarray(np.trapezoid(lx, years, axis=1) / lx[:, 0])
