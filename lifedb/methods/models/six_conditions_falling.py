"""A fit of the six-condition curve whose survivors always fall, for the tables that the paper's fit cannot take.

For a fixed exponent, the cumulated hazard H(x) = -ln l(x) is linear in b0 to b4. So the fit is a least-squares
problem with linear constraints, inside a search for the exponent. Survivors are on radix 1 here.
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize_scalar, nnls

from lifedb.values.ages import Floats
from lifedb.values.errors import CannotCompute

# For an exponent, the matrix that turns b into H, with a row for each whole age from 0.
HazardMatrix = Callable[[float], Floats]

_EXPONENTS = np.linspace(-0.6, 1, 9)
_FITTED_AGES = range(10, 91, 5)
_FLOOR_SHARE = 0.2  # of the mean yearly hazard at ages 5-14
_LOWEST_FLOOR = 1e-6


def fit_falling(hazard_matrix: HazardMatrix, lx: Mapping[int, float]) -> tuple[Floats, float]:
    """b and m of the curve through l1 and l5 that comes closest to l at 10, 15, ..., 90.

    Every year's hazard is held to at least a fifth of that observed at ages 5-14.
    """
    ages = [age for age in _FITTED_AGES if age in lx]
    observed = np.array([lx[age] for age in ages])
    end_of_childhood = min(age for age in ages if age >= 15)
    floor = max(_FLOOR_SHARE * np.log(lx[5] / lx[end_of_childhood]) / (end_of_childhood - 5), _LOWEST_FLOOR)
    # Where no child died, the curve passes just below the observed survivors.
    at_1 = max(-np.log(lx[1]), 2 * floor)
    at_5 = max(-np.log(lx[5]), at_1 + 8 * floor)

    def fit_at(m: float) -> tuple[Floats, float]:
        matrix = hazard_matrix(m)
        particular = np.linalg.lstsq(matrix[[1, 5]], np.array([at_1, at_5]))[0]
        free = null_space(matrix[[1, 5]])
        yearly = np.diff(matrix[1:], axis=0)
        shift = _bounded_least_squares(
            observed[:, None] * matrix[ages] @ free,
            observed * (-np.log(observed) - matrix[ages] @ particular),
            yearly @ free,
            floor - yearly @ particular,
        )
        if shift is None:
            return particular, np.inf
        b = particular + free @ shift
        return b, float(np.sum((np.exp(-matrix[ages] @ b) - observed) ** 2))

    errors = [fit_at(m)[1] for m in _EXPONENTS]
    best = int(np.argmin(errors))
    if np.isinf(errors[best]):
        raise CannotCompute("no curve of the model passes through l1 and l5 and keeps falling")
    around = _EXPONENTS[max(best - 1, 0)], _EXPONENTS[min(best + 1, len(_EXPONENTS) - 1)]
    ceiling = len(ages)  # above any sum of squared errors; the search cannot work with infinity
    found = minimize_scalar(lambda m: min(fit_at(m)[1], ceiling), bounds=around, options={"xatol": 1e-4})
    m = float(found.x if found.fun < errors[best] else _EXPONENTS[best])
    return fit_at(m)[0], m


def _bounded_least_squares(design: Floats, target: Floats, rows: Floats, lowest: Floats) -> Floats | None:
    """The x that minimises |design x - target| with rows x >= lowest, or None if there is none.

    It is reduced to non-negative least squares, after Lawson and Hanson (1974, chapter 23).
    """
    orthogonal, triangular = np.linalg.qr(design)
    inverse = np.linalg.inv(triangular)
    unbounded = inverse @ orthogonal.T @ target
    system = np.column_stack([rows @ inverse, lowest - rows @ unbounded])
    system /= np.linalg.norm(system, axis=1, keepdims=True)
    wanted = np.eye(system.shape[1])[-1]
    try:
        weights, distance = nnls(system.T, wanted)
    except RuntimeError:  # it ran out of steps
        return None
    if distance < 1e-4:
        return None
    residual = system.T @ weights - wanted
    return np.asarray(unbounded - inverse @ residual[:-1] / residual[-1])
