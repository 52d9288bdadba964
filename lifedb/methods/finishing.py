"""What follows every method: the options that all share, the validity check, and the warnings."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from lifedb.methods.assessment import fit, levels, open_group, wide_groups
from lifedb.methods.closing import EARLY_OPEN_AGE, close
from lifedb.methods.parts.steps import AnyBatch, through
from lifedb.methods.parts.validity import end_at_certain_death, keep_valid
from lifedb.methods.spec import CLOSURES, INVERSE_RATE, Method, Options
from lifedb.values.ages import Grid, abridged
from lifedb.values.batches import Batch, Counts
from lifedb.values.errors import CannotCompute
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables, Result

_TESTS_OF_FIT = ("deviance", "chi_square", "aic")


def asked_grid(ages: Grid, options: Options) -> Grid:
    """The ages that --open-age and --abridge leave."""
    open_age = options.get("open_age")
    if open_age is not None and open_age < ages[-1]:
        if open_age not in ages:
            raise CannotCompute(f"no age group starts at {open_age}; choose another --open-age")
        ages = ages[: ages.index(open_age) + 1]
    return abridged(ages) if options.get("abridge") else ages


@dataclass(frozen=True)
class Finishing:
    """The steps that follow every method. `source` is what the method was given; None for a projection."""

    method: Method
    options: Options
    source: Batch | None
    has_open_rate: bool  # False if the counts of the open group were made up to give a life expectancy

    def apply(self, made: Iterable[Result]) -> Iterator[Result]:
        recloses = self.options["close"] in CLOSURES
        steps: list[Callable[[LifeTables], Iterable[Result]]] = [end_at_certain_death, keep_valid, self._regroup]
        if recloses:
            steps.append(self._reclose)
        if recloses or self.options.get("abridge") or "open_age" in self.options:
            steps += [end_at_certain_death, keep_valid]
        steps += [self._doubt_ages, self._doubt_against_source, _without_assumed_counts]
        results = iter(made)
        for step in steps:
            results = through(step, results)
        return results

    def _counts_behind(self, tables: LifeTables) -> Counts | None:
        return _rows_of(self.source, tables) if isinstance(self.source, Counts) else None

    def _closing_counts(self, tables: LifeTables) -> Counts | None:
        return self._counts_behind(tables) if self.method.closes_on_counts else None

    def _regroup(self, tables: LifeTables) -> Iterator[LifeTables]:
        """Cutting a finished table keeps its life expectancy, so its own ages and closure are judged first."""
        ages = asked_grid(tables.ages, self.options)
        if self.method.closure == INVERSE_RATE and self.has_open_rate:
            tables = tables.closed_by("rate").flagged(Flag.EARLY_OPEN_GROUP, tables.ages[-1] <= EARLY_OPEN_AGE)
        tables = wide_groups.doubt_wide_groups(tables)
        if tables.closure == "rate":
            tables = open_group.doubt_inverse_rate(tables, self._closing_counts(tables))
            if ages[-1] < tables.ages[-1]:
                tables = tables.closed_by("model")  # an open group added up from a longer table has no observed rate
        yield tables.regrouped(ages)

    def _reclose(self, tables: LifeTables) -> Iterator[Result]:
        rule = self.options["close"]

        def doubt(closed: LifeTables) -> Iterator[LifeTables]:
            counts = self._closing_counts(closed) if self.has_open_rate else None
            yield closed if counts is None else open_group.doubt_chosen_closure(closed, counts, rule)

        counts = self._closing_counts(tables) if self.has_open_rate or rule != "calibrated" else None
        return through(doubt, close(tables, rule, counts, self.options.get("extend_to")))

    def _doubt_ages(self, tables: LifeTables) -> Iterator[Result]:
        counts = self._counts_behind(tables)
        asked = self.options.get("open_age", 0)
        if asked > tables.ages[-1] and (counts is None or asked > counts.ages[-1]):
            sentence = f"The table ends at {tables.ages[-1]}+, since the data do not reach --open-age {asked}."
            unexplained = counts is not None or ~tables.has_flag(Flag.POOLED_TOP_AGES | Flag.CLOSED_EARLY)
            tables = tables.flagged(Flag.OPEN_AGE_NOT_REACHED, unexplained, lambda _: sentence)
        if counts is not None and self.method.groups_counts and self.has_open_rate:
            tables = wide_groups.doubt_ten_year_groups(tables, counts)
        return open_group.doubt_long_lives(tables, counts)

    def _doubt_against_source(self, tables: LifeTables) -> Iterable[LifeTables]:
        """A fit is held against its data. A table whose level was not screened before is screened now."""
        source = self.source
        if source is None:
            return [tables]
        if isinstance(source, LifeTables):
            return [tables if self.method.changes_level else fit.against_source(tables, _rows_of(source, tables))]
        if not isinstance(source, Counts) or self.method.changes_level:
            return [levels.screen_tables(tables)]
        return [tables] if tables.fit is None else fit.against_counts(tables, _rows_of(source, tables))


def _without_assumed_counts(tables: LifeTables) -> Iterator[LifeTables]:
    """Counts that only stood in for given rates support no interval and no test of fit."""
    assumed = tables.has_flag(Flag.RATES_ONLY)
    if not assumed.all():
        yield tables.take(~assumed)
    if assumed.any():
        part = tables.take(assumed)
        parameters = {name: value for name, value in part.parameters.items() if name not in _TESTS_OF_FIT}
        yield replace(part, fit=None, ex_se=None, parameters=parameters)


def _rows_of(source: AnyBatch, tables: LifeTables) -> AnyBatch:
    """The source's rows behind the tables, in the tables' order."""
    if np.array_equal(source.rows, tables.rows):
        return source
    order = np.argsort(source.rows)
    return source.take(order[np.searchsorted(source.rows, tables.rows, sorter=order)])
