"""Model life tables: the UN's patterns fitted to a table, or a stored family at a chosen level."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from lifedb.methods.ax import rule_ax_from_qx
from lifedb.methods.models.families import family_like, family_tables
from lifedb.methods.models.un_patterns import AGES, PATTERNS, TABLES
from lifedb.methods.official.published import closed_groups
from lifedb.methods.parts.fitted_models import without_closure_flags
from lifedb.methods.parts.old_ages import close_kannisto
from lifedb.methods.spec import Options
from lifedb.values.ages import Floats, Grid
from lifedb.values.batches import Batch, Given
from lifedb.values.errors import CannotCompute, WrongCall
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables, Result, mx_from_qx
from lifedb.values.standards import Standard

CLOSEST = "closest"
_POOR_FIT_TO_RATES = 0.2  # root mean square in half logits: q is typically off by a factor of 1.5
_E0_OF_THE_PATTERNS = (35, 75)


def check_options(options: Options) -> None:
    levels = [name for name in ("e0", "q5") if options[name] is not None]
    if len(levels) > 1:
        raise WrongCall("--e0 and --q5 each fix the level of the table. Give one of them.")
    if levels and options["family"] is None:
        raise WrongCall(f"--{levels[0]} needs --family. `lifedb standards list` shows the families.")
    if options["family"] is not None and (options["pattern"] != CLOSEST or options["components"] != 1):
        raise WrongCall("--pattern and --components belong to the fit of the UN patterns. Leave out --family.")


def model(
    source: Batch,
    *,
    family: Sequence[Standard] | None,
    e0: float | None,
    q5: float | None,
    pattern: str,
    components: int,
) -> Iterator[Result]:
    """A family's table at `e0`, at `q5` or at the source's level; without a family, the UN patterns' fit.

    The source is a table, or the `Given` rates of ages that make none.
    """
    if family is not None and (e0 is not None or q5 is not None):
        targets = np.full(len(source), q5 if e0 is None else e0, dtype=np.float64)
        return family_tables(source, family, "q5" if e0 is None else "e0", targets)
    if isinstance(source, Given):
        source, qx, _ax = closed_groups(source)
    else:
        assert isinstance(source, LifeTables)
        qx = source.qx[:, :-1]
    if family is None:
        return _fit_un_patterns(source, _half_logits(source.ages, qx), pattern, components)
    if isinstance(source, LifeTables) and source.ages[0] == 0:
        return family_tables(source, family, "e0", source.ex[:, 0])
    return family_like(without_closure_flags(source), family, source.ages, qx)


def _fit_un_patterns(source: Batch, observed: Floats, pattern: str, components: int) -> Iterator[Result]:
    """1/2 logit q = pattern + c1 u1 + c2 u2 + c3 u3, by least squares over the `observed` half logits."""
    if source.sex not in TABLES:
        raise CannotCompute("the UN patterns are for females and for males, not for both sexes together")
    usable = np.isfinite(observed)
    few = usable.sum(axis=1) <= components
    yield from source.skip(few, f"the fit needs deaths in {components + 1} of the age groups 0, 1-4, 5-9, ..., 80-84")
    if few.all():
        return
    source = source.take(~few)
    observed = observed[~few]
    usable = usable[~few]

    patterns = TABLES[source.sex].T[: len(PATTERNS)]
    vectors = TABLES[source.sex][:, len(PATTERNS) : len(PATTERNS) + components]
    gaps = np.where(usable[:, None], observed[:, None] - patterns, 0)  # row, pattern, age
    design = usable[:, :, None] * vectors
    loadings = np.einsum("rca,rpa->rpc", np.linalg.pinv(design), gaps)
    misses = gaps - np.einsum("rac,rpc->rpa", design, loadings)
    errors = np.sqrt((misses**2).sum(axis=2) / usable.sum(axis=1, keepdims=True))
    chosen = errors.argmin(axis=1) if pattern == CLOSEST else np.full(len(source), PATTERNS.index(pattern))

    each = np.arange(len(source))
    qx = 1 / (1 + np.exp(-2 * (patterns[chosen] + loadings[each, chosen] @ vectors.T)))
    tables = _tables_from(source, qx)
    if isinstance(source, Given):  # there is no table to hold the fit against
        tables = tables.flagged(Flag.POOR_FIT, errors[each, chosen] > _POOR_FIT_TO_RATES)
    tables = tables.with_parameters(
        **{f"c{i + 1}": values for i, values in enumerate(loadings[each, chosen].T)},
        **{f"error_{_word(name)}": values for name, values in zip(PATTERNS, errors.T, strict=True)},
    )
    for index, part in tables.split_by(chosen):
        yield from _closed(part.with_parameters(**{f"pattern_{_word(PATTERNS[index])}": np.ones(len(part))}))


def _word(pattern: str) -> str:
    return pattern.replace("-", "_")


def _half_logits(ages: Grid, qx: Floats) -> Floats:
    """1/2 logit q for the patterns' groups; not finite where the data lack one or have no deaths in it."""
    logits = np.full((len(qx), len(AGES) - 1), np.nan)
    for position, (start, end) in enumerate(pairwise(AGES)):
        if start in ages and end in ages:
            surviving = np.prod(1 - qx[:, ages.index(start) : ages.index(end)], axis=1)
            logits[:, position] = np.log(1 / surviving - 1) / 2
    return logits


def _tables_from(source: Batch, qx: Floats) -> LifeTables:
    """Tables closed for now at the rate of the last closed group."""
    ax = rule_ax_from_qx(AGES, qx, source.sex)
    open_ex = 1 / mx_from_qx(qx[:, -1], ax[:, -1], np.asarray(5.0))
    inherited = without_closure_flags(source).unflagged(Flag.NO_INFANT_GROUP)
    return LifeTables.from_qx(inherited, AGES, qx, ax, open_ex)


def _closed(tables: LifeTables) -> Iterator[Result]:
    """The patterns end at 85, so Kannisto's curve through their last groups gives e85."""
    for closed in close_kannisto(tables, None, None):
        failed = closed.has_flag(Flag.CLOSE_NOT_APPLIED)
        yield from closed.skip(failed, "the fitted pattern has no plausible old ages; try fewer --components")
        e0 = closed.ex[:, 0]
        outside = (e0 < _E0_OF_THE_PATTERNS[0]) | (e0 > _E0_OF_THE_PATTERNS[1])
        if not failed.all():
            yield closed.flagged(Flag.OUTSIDE_METHOD_RANGE, outside).take(~failed)
