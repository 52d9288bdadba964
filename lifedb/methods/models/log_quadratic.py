"""The log-quadratic model of Wilmoth and others (2012): a whole life table from one or two figures.

    ln m(x) = a(x) + b(x) h + c(x) h^2 + v(x) k,   h = ln q5

k says how high adult mortality is, for that child mortality.
"""

from collections.abc import Callable, Iterator

import numpy as np

from lifedb.methods.ax import coale_demeny_ax, constant_hazard_ax, rule_ax
from lifedb.methods.models.log_quadratic_coefficients import COEFFICIENTS
from lifedb.methods.spec import Options
from lifedb.values.ages import Floats, widths
from lifedb.values.batches import Batch, YoungAges
from lifedb.values.errors import CannotCompute, WrongCall
from lifedb.values.flags import Flag
from lifedb.values.keys import Sex
from lifedb.values.life_tables import LifeTables, Result, mx_from_qx, qx_from_mx

AGES = (0, 1, *range(5, 115, 5))

_SEARCHED_Q5 = (0.0001, 0.8)
_SEARCHED_K = (-10.0, 10.0)
_SOUND_Q5 = (0.002, 0.45)
_SOUND_K = 4
_TRIALS_PER_ROUND = 33
_ROUNDS = 11  # each narrows the interval 32-fold


def check(options: Options) -> None:
    if options["q15_60"] is not None and options["q5"] is None:
        raise WrongCall("--q15-60 goes with --q5.")
    if (options["q5"] is None) == (options["e0"] is None):
        raise WrongCall("log-quadratic takes --q5, best with --q15-60; or else --e0; or a file of them, --values FILE.")


def log_quadratic(
    batch: Batch, *, q5: float | None = None, q15_60: float | None = None, e0: float | None = None, ax: str = "un"
) -> Iterator[Result]:
    """Tables that have exactly the figures given. k is 0 unless `q15_60` is one of them."""
    k = 0.0
    if q5 is None:
        if e0 is None:
            raise CannotCompute("there is neither --q5 nor --e0")
        q5 = _matching_q5(batch.sex, e0, ax)
    elif q15_60 is not None:
        k = _matching_k(batch.sex, q5, q15_60, ax)
    all_q5, all_k = np.full(len(batch), q5), np.full(len(batch), k)
    tables = model_tables(batch, all_q5, all_k, ax).with_parameters(q5=all_q5, k=all_k)
    yield tables.flagged(Flag.OUTSIDE_METHOD_RANGE, abs(k) > _SOUND_K or not _SOUND_Q5[0] <= q5 <= _SOUND_Q5[1])


def model_tables(batch: Batch, q5: Floats, k: Floats, rule: str = "un") -> LifeTables:
    """A table for each q5 and k. ax is by the rules of `direct`, or with `authors` as in the authors' program."""
    a, b, c, v = COEFFICIENTS[batch.sex].T
    h = np.log(q5)[:, None]
    mx = np.insert(np.exp(a + b * h + c * h**2 + v * k[:, None]), 1, 0, axis=1)
    n = widths(AGES)
    young_ax = _separation_factors(mx, batch.sex, rule)
    q0 = qx_from_mx(mx[:, 0], young_ax[:, 0], n[0])
    mx[:, 1] = mx_from_qx(1 - (1 - q5) / (1 - q0), young_ax[:, 1], n[1])
    return LifeTables.from_mx(batch, AGES, mx, _separation_factors(mx, batch.sex, rule))


def model_children(batch: Batch, q5: float) -> YoungAges:
    """The groups 0 and 1-4 that the model gives for this q5."""
    tables = model_tables(batch, np.full(len(batch), q5), np.zeros(len(batch)))
    return YoungAges(ages=AGES[:2], mx=tables.mx[:, :2], qx=tables.qx[:, :2], ax=tables.ax[:, :2])


def _separation_factors(mx: Floats, sex: Sex, rule: str) -> Floats:
    """Below age 5 they depend on m0 alone."""
    if rule == "un":
        return rule_ax(AGES, mx, sex)[0]
    ax = constant_hazard_ax(mx[:, :-1], widths(AGES))
    for age in (0, 1):
        ax[:, age] = coale_demeny_ax(mx[:, 0], sex, age)
    return ax


def _matching_q5(sex: Sex, e0: float, rule: str) -> float:
    def life_expectancy(h: Floats) -> Floats:
        return model_tables(_trials(sex), np.exp(h), np.zeros_like(h), rule).ex[:, 0]

    return float(np.exp(_search(life_expectancy, e0, *np.log(_SEARCHED_Q5), name="e0")))


def _matching_k(sex: Sex, q5: float, q15_60: float, rule: str) -> float:
    def adult_mortality(k: Floats) -> Floats:
        lx = model_tables(_trials(sex), np.full_like(k, q5), k, rule).lx
        return np.asarray(1 - lx[:, AGES.index(60)] / lx[:, AGES.index(15)])

    return _search(adult_mortality, q15_60, *_SEARCHED_K, name=f"q15_60, with a q5 of {q5:g},")


def _trials(sex: Sex) -> Batch:
    return Batch(sex=sex, rows=np.arange(_TRIALS_PER_ROUND), flags=np.zeros(_TRIALS_PER_ROUND, dtype=np.int64))


def _search(measure: Callable[[Floats], Floats], target: float, low: float, high: float, *, name: str) -> float:
    """Where the measure crosses the target. A batch of trials costs no more than one, so it cuts in 32, not in 2."""
    for round_ in range(_ROUNDS):
        trials = np.linspace(low, high, _TRIALS_PER_ROUND)
        found = measure(trials)
        crossed = (found[:-1] - target) * (found[1:] - target) <= 0
        if not crossed.any():
            if round_:
                break  # as close as rounding allows
            raise CannotCompute(f"the model's {name} runs from {found.min():.3g} to {found.max():.3g}, not {target:g}")
        low, high = trials[crossed.argmax() :][:2]
    return float((low + high) / 2)
