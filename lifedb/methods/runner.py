"""Runs any method: prepares and screens its input, calls it, and has its tables finished."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lifedb.methods.assessment import levels
from lifedb.methods.finishing import Finishing, asked_grid
from lifedb.methods.intervals import MIN_EXPOSURE
from lifedb.methods.spec import Method, Options, resolve
from lifedb.values.batches import Batch, Counts, Skipped
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.history import History, Projection
from lifedb.values.life_tables import Result
from lifedb.values.standards import Learned

_FEW_DEATHS = 100
_OVERRIDE = "(--keep-impossible computes it anyway)"


def run_method(
    method: Method, batch: Batch, options: Options, standards: Mapping[str, Any] | None = None
) -> list[Result]:
    """A table or a skip for every row of the batch.

    `options` are settled ones. `standards` holds, by option name, the standards that they name.
    """
    if method.is_slow and len(batch) > 1:
        singles = (batch.take(np.array([row])) for row in range(len(batch)))
        return [result for single in singles for result in run_method(method, single, options, standards)]

    impossible: dict[int, str] = {}

    def results() -> Iterator[Result]:
        source = batch
        has_open_rate = True
        if isinstance(batch, Counts):
            source, reasons = _screened(method, _with_few_deaths_flagged(_grouped(method, batch, options)), options)
            impossible.update(reasons)
            has_open_rate = batch.has_open_rate
        made = resolve(method.function)(source, **_keywords(method, options, standards))
        return Finishing(method, options, source, has_open_rate).apply(made)

    found = _account_for(batch, results)
    return [part for result in found for part in _without_impossible(result, impossible)]


def run_projection(
    method: Method,
    history: History,
    years: Sequence[int],
    options: Options,
    standards: Mapping[str, Any] | None = None,
) -> list[Result]:
    """A table or a skip for every year; `rows` index the years."""

    def results() -> Iterator[Result]:
        past = replace(history, counts=list(_screened_history(method, history, options)))
        made = resolve(method.function)(past, years=years, **_keywords(method, options, standards))
        has_open_rate = not past.counts or past.counts[-1].has_open_rate
        return Finishing(method, options, None, has_open_rate).apply(made)

    return _account_for(history.batch(years), results)


def run_learning(method: Method, inputs: Sequence[Batch], options: Options) -> Learned:
    """What the method learns from these inputs. Impossible counts are left out, and histories are regrouped."""
    assert method.learning is not None
    given = [_to_learn_from(method, one, options) for one in inputs]
    with np.errstate(all="ignore"):
        learned: Learned = resolve(method.learning.function)(given)
    if not all(np.isfinite(values).all() for values in (*learned.values.values(), *learned.parameters.values())):
        raise CannotCompute("nothing finite could be learned from the chosen places; check their counts")
    return learned


def _to_learn_from(method: Method, batch: Batch, options: Options) -> Batch | History:
    if isinstance(batch, Projection):
        history = batch.history
        return replace(history, counts=[_grouped(method, counts, options) for counts in history.counts])
    if isinstance(batch, Counts):
        _, impossible = _screened(method, batch, options)
        return batch.take(~np.isin(batch.rows, list(impossible)))
    return batch


def _keywords(method: Method, options: Options, standards: Mapping[str, Any] | None) -> dict[str, Any]:
    return {option.name: options.get(option.name) for option in method.own_options} | dict(standards or {})


def _account_for(batch: Batch, results: Callable[[], Iterable[Result]]) -> list[Result]:
    """The results, and a skip for each row of the batch that they leave out."""
    found: list[Result] = []
    reason = "the method gave no table"
    try:
        # What overflows or divides by zero ends as a value that the validity check turns into a skip.
        with np.errstate(all="ignore"):
            for result in results():
                found.append(result)  # one by one, to keep what came before an error
    except CannotCompute as error:
        reason = str(error)
    if sum(len(result.rows) for result in found) < len(batch):
        done = [result.rows for result in found]
        found.extend(batch.skip(~np.isin(batch.rows, np.concatenate(done) if done else []), reason))
    return found


def _grouped(method: Method, counts: Counts, options: Options) -> Counts:
    return counts.regrouped(asked_grid(counts.ages, options)) if method.groups_counts else counts


def _with_few_deaths_flagged(counts: Counts) -> Counts:
    few = (counts.deaths.sum(axis=1) < _FEW_DEATHS) | (counts.exposure.sum(axis=1) <= MIN_EXPOSURE)
    return counts.flagged(Flag.FEW_DEATHS, few)


def _screened(method: Method, counts: Counts, options: Options) -> tuple[Counts, dict[int, str]]:
    """The counts with their doubts flagged, and the reason for each row that is to be skipped."""
    if method.changes_level:
        return counts, {}
    counts, impossible = levels.screen_counts(counts)
    return counts, {} if options.get("keep_impossible") else impossible


def _screened_history(method: Method, history: History, options: Options) -> Iterator[Counts]:
    for period, counts in zip(history.periods, history.counts, strict=False):  # a history of tables has no counts
        screened, impossible = _screened(method, _grouped(method, counts, options), options)
        if impossible:
            raise CannotCompute(f"in {period}, {impossible.popitem()[1]} {_OVERRIDE}")
        yield screened


def _without_impossible(result: Result, reasons: Mapping[int, str]) -> Iterator[Result]:
    """Skip the rows whose counts are impossible. One that the method skipped itself gets both reasons."""
    if not reasons:
        yield result
        return
    is_impossible = np.isin(result.rows, list(reasons))
    ending = f"; besides, {result.reason}" if isinstance(result, Skipped) else f" {_OVERRIDE}"
    for row in result.rows[is_impossible].tolist():
        yield Skipped(np.array([row]), reasons[row] + ending)
    if is_impossible.all():
        return
    if isinstance(result, Skipped):
        yield Skipped(result.rows[~is_impossible], result.reason)
    else:
        yield result.take(~is_impossible)
