"""Runs any method: applies the options that all share, and lets only valid tables out."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lifedb.methods.closing import EARLY_OPEN_AGE, close
from lifedb.methods.intervals import MIN_EXPOSURE
from lifedb.methods.parts.steps import through
from lifedb.methods.parts.validity import end_at_certain_death, keep_valid
from lifedb.methods.spec import CLOSURES, INVERSE_RATE, Method, Options, resolve
from lifedb.values.ages import Grid, abridged
from lifedb.values.batches import Batch, Counts
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.history import History, Projection
from lifedb.values.life_tables import LifeTables, Result
from lifedb.values.standards import Learned

_FEW_DEATHS = 100
_FEW_OLD_DEATHS = 10  # in the open group
_ABSURD_MEAN_AGE = 100


def run_method(
    method: Method, batch: Batch, options: Options, standards: Mapping[str, Any] | None = None
) -> list[Result]:
    """A table or a skip for every row of the batch.

    `options` are settled ones. `standards` holds, by option name, the standards that they name.
    """
    if method.is_slow and len(batch) > 1:
        singles = (batch.take(np.array([row])) for row in range(len(batch)))
        return [result for single in singles for result in run_method(method, single, options, standards)]

    def results() -> Iterator[Result]:
        source, counts = batch, None
        if isinstance(batch, Counts):
            source = counts = _prepared(method, batch, options)
        made = resolve(method.function)(source, **_keywords(method, options, standards))
        return _finished(made, method, options, counts)

    return _account_for(batch, results)


def run_projection(
    method: Method,
    history: History,
    years: Sequence[int],
    options: Options,
    standards: Mapping[str, Any] | None = None,
) -> list[Result]:
    """A table or a skip for every year; `rows` index the years."""

    def results() -> Iterator[Result]:
        past = _grouped_past(method, history, options)
        made = resolve(method.function)(past, years=years, **_keywords(method, options, standards))
        return _finished(made, method, options, None)

    return _account_for(history.batch(years), results)


def run_learning(method: Method, inputs: Sequence[Batch], options: Options) -> Learned:
    """What the method learns from these inputs. Histories come grouped as the projection will get them."""
    assert method.learning is not None
    given = [_grouped_past(method, one.history, options) if isinstance(one, Projection) else one for one in inputs]
    with np.errstate(all="ignore"):
        learned: Learned = resolve(method.learning.function)(given)
    if not all(np.isfinite(values).all() for values in (*learned.values.values(), *learned.parameters.values())):
        raise CannotCompute("nothing finite could be learned from the chosen places; check their counts")
    return learned


def _grouped_past(method: Method, history: History, options: Options) -> History:
    return replace(history, counts=[_grouped(method, counts, options) for counts in history.counts])


def _keywords(method: Method, options: Options, standards: Mapping[str, Any] | None) -> dict[str, Any]:
    return {option.name: options.get(option.name) for option in method.own_options} | dict(standards or {})


def _account_for(batch: Batch, results: Callable[[], Iterable[Result]]) -> list[Result]:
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
    return counts.regrouped(_asked_grid(counts.ages, options)) if method.groups_counts else counts


def _prepared(method: Method, counts: Counts, options: Options) -> Counts:
    counts = _grouped(method, counts, options)
    few = (counts.deaths.sum(axis=1) < _FEW_DEATHS) | (counts.exposure.sum(axis=1) <= MIN_EXPOSURE)
    return counts.flagged(Flag.FEW_DEATHS, few)


def _asked_grid(ages: Grid, options: Options) -> Grid:
    open_age = options.get("open_age")
    if open_age is not None and open_age < ages[-1]:
        if open_age not in ages:
            raise CannotCompute(f"no age group starts at {open_age}; choose another --open-age")
        ages = ages[: ages.index(open_age) + 1]
    return abridged(ages) if options.get("abridge") else ages


def _finished(made: Iterable[Result], method: Method, options: Options, counts: Counts | None) -> Iterator[Result]:
    """Take each batch of tables through the steps that follow every method. Skips pass straight through."""

    def regroup(tables: LifeTables) -> Iterator[Result]:
        ages = _asked_grid(tables.ages, options)
        if method.closure == INVERSE_RATE:
            tables = tables.closed_by("rate").flagged(Flag.EARLY_OPEN_GROUP, tables.ages[-1] <= EARLY_OPEN_AGE)
        # An open group that was added up from a longer table is no longer closed by a rate.
        was_cut = ages[-1] < tables.ages[-1] and tables.closure == "rate"
        yield (tables.closed_by("model") if was_cut else tables).regrouped(ages)

    def reclose(tables: LifeTables) -> Iterator[Result]:
        evidence = _behind(tables, counts) if method.closes_on_counts else None
        return close(tables, options["close"], evidence, options.get("extend_to"))

    steps: list[Callable[[LifeTables], Iterable[Result]]] = [end_at_certain_death, keep_valid, regroup]
    if options["close"] in CLOSURES:
        steps.append(reclose)
    if options["close"] in CLOSURES or options.get("abridge") or "open_age" in options:
        steps += [end_at_certain_death, keep_valid]
    steps.append(partial(_judge_plausibility, counts=counts))
    results = iter(made)
    for step in steps:
        results = through(step, results)
    return results


def _behind(tables: LifeTables, counts: Counts | None) -> Counts | None:
    """The counts of the tables' rows."""
    if counts is None:
        return None
    order = np.argsort(counts.rows)
    return counts.take(order[np.searchsorted(counts.rows, tables.rows, sorter=order)])


def _judge_plausibility(tables: LifeTables, counts: Counts | None) -> Iterator[Result]:
    """A life too long to believe is flagged; and skipped where it rests on few deaths, and so is mere chance."""
    first, last = tables.ages[0], tables.ages[-1]
    tables = tables.flagged(Flag.IMPLAUSIBLE_OLD_AGES, tables.ax[:, -1] > max(103 - last, 8))
    absurd = tables.ex[:, 0] > max(_ABSURD_MEAN_AGE - first, 15)
    if absurd.any():
        thin = tables.has_flag(Flag.FEW_DEATHS | Flag.POOLED_TOP_AGES)
        if seen := _behind(tables, counts):
            oldest = np.asarray(seen.ages) >= min(last, seen.ages[-1])
            thin |= seen.deaths[:, oldest].sum(axis=1) < _FEW_OLD_DEATHS
        absurd &= thin
    yield from tables.skip(
        absurd, lambda i: f"too few deaths at old ages: e{first} would be {tables.ex[i, 0]:.0f} years; try --pool"
    )
    if not absurd.all():
        yield tables.take(~absurd)
