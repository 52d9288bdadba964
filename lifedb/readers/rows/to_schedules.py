"""Records to schedules. Populations with the same age labels are handled together, as one array."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from lifedb.readers.columns import Codes, group, members_of
from lifedb.readers.context import option
from lifedb.readers.labels.age_labels import OPEN, Span
from lifedb.readers.labels.words import COUNTS
from lifedb.readers.layout.records import Records
from lifedb.readers.rows.absent_ages import absent_ages, ages_without_rows, on_shared_grids
from lifedb.readers.rows.age_groups import GAP, GridPlan, Overlap, plan_grid
from lifedb.readers.rows.causes import FileCauses
from lifedb.readers.rows.check_values import warn_of_half_cohorts
from lifedb.readers.rows.count_dates import Dating, date_population
from lifedb.readers.rows.given_columns import checked_columns
from lifedb.readers.rows.last_group import YEARS_COMPARED, end_of_bare_age, stands_for_open_group
from lifedb.readers.rows.totals import report_totals, require_unique
from lifedb.values.ages import Floats, Grid, Mask, is_single_years
from lifedb.values.errors import BadInput
from lifedb.values.keys import SEXES, PopulationKey
from lifedb.values.limits import MAX_AGE
from lifedb.values.schedules import Kind, Schedules

BATCH_CELLS = 500_000
_MAX_AGE_LABELS = 500
_STEP = 1 << 20


@dataclass(frozen=True)
class _Shape:
    """Populations on one grid. Age labels are named by their codes."""

    populations: Codes
    ages: Grid
    group_labels: Codes  # the label of each group, or GAP
    subtotals: list[tuple[int, list[int]]]


class Assembly:
    """Checks the ages of every population when it is made, and builds the arrays a batch at a time."""

    def __init__(self, records: Records, closed_means_open: bool, causes: FileCauses | None = None) -> None:
        self.causes = causes or FileCauses()
        self.closed_means_open = closed_means_open and not records.convention.exact_ages
        self.is_given = not set(records.values) <= set(COUNTS)
        self.records = records
        labels = records.labels
        self.age_labels: Sequence[Any] = labels["age"].items
        if len(self.age_labels) > _MAX_AGE_LABELS:
            raise records.context.refusal(
                f"there are more than {_MAX_AGE_LABELS} different age groups", "Check the column of ages."
            )
        populations, self.first = group([labels[role] for role in ("place", "period", "sex")], len(records))
        # The row of each population and age label, or -1. One more column of -1 is what GAP selects.
        self.rows = np.full((len(self.first), len(self.age_labels) + 1), -1, np.int32)
        for start in range(0, len(records), _STEP):
            end = min(start + _STEP, len(records))
            cells = populations[start:end].astype(np.intp) * self.rows.shape[1] + labels["age"].codes[start:end]
            self.rows.ravel()[cells] = np.arange(start, end, dtype=np.int32)
        del populations
        present = self.rows[:, :-1] >= 0
        if np.count_nonzero(present) < len(records):
            require_unique(records)
        self.absent = None if self.is_given else absent_ages(records, present)
        if self.absent:
            present = self._with_every_age(present, self.absent)
        self.shapes = self._shapes(present)
        if not self.is_given and not records.sexes_checked:
            self._check_sexes()

    def schedules(self) -> Iterator[Schedules]:
        for shape in self.shapes:
            size = max(BATCH_CELLS // len(shape.ages), 1)
            for start in range(0, len(shape.populations), size):
                yield from self._batch(shape, shape.populations[start : start + size])

    def _with_every_age(self, present: Mask, absent: str) -> Mask:
        """Give every population every single year. The labels that are added have no rows."""
        added = ages_without_rows(self.age_labels, absent)
        self.age_labels = [*self.age_labels, *added]
        self.rows = np.pad(self.rows, ((0, 0), (0, len(added))), constant_values=-1)
        is_age = np.array([isinstance(age, Span) or age == "rest" for age in self.age_labels])
        if not self._is_one_grid(is_age):
            problem = "--absent is for single years of age, and this file has groups that overlap them"
            raise self.records.context.refusal(problem, "Leave the groups out with --where 'age!=LABEL'.")
        return np.outer(present.any(axis=1), is_age)

    def _shapes(self, present: Mask) -> list[_Shape]:
        present = present & np.array([isinstance(age, Span) or age == "rest" for age in self.age_labels])
        if self.records.convention.absent_is_zero and self._is_one_grid(present.any(axis=0)):
            if "deaths" in self.records.values:
                self.records.context.note("an age without a row had no deaths")
            is_exact = self.records.convention.exact_ages
            shared = present.any(axis=0) if is_exact else on_shared_grids(present, self.age_labels)
            present = shared & (self.rows[:, :-1] >= 0).any(axis=1, keepdims=True)
        packed = np.packbits(present, axis=1)
        patterns = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()
        _, which = np.unique(patterns, return_inverse=True)
        members = members_of(which)
        # The fullest first: it is the yardstick for the others, and a finer grid outranks a coarser.
        members.sort(key=lambda some: (-int(present[some[0]].sum()), -len(some)))
        fullest = present[members[0][0]]
        if not present[members[-1][0]].any() and not self.records.convention.exact_ages:
            self.records.context.warn(f"{self._name(members[-1])}: there is nothing by age, so nothing was stored.")
        return [self._shape(some, present[some[0]], fullest) for some in members if present[some[0]].any()]

    def _is_one_grid(self, present: Mask) -> bool:
        try:
            return bool(present.any()) and not self._plan(np.flatnonzero(present).tolist()).subtotals
        except Overlap:
            return False

    def _plan(self, codes: list[int]) -> GridPlan:
        labels = [self.age_labels[code] for code in codes]
        ends = [age.end or age.start + 1 for age in labels if isinstance(age, Span) and age.end != OPEN]
        spans = tuple(Span(min(max(ends, default=0), MAX_AGE), OPEN) if a == "rest" else a for a in labels)
        convention = self.records.convention
        survivors_only = self.is_given and not {"mx", "qx"}.intersection(self.records.values)
        return plan_grid(spans, convention.exact_ages, convention.ragged_top, survivors_only)

    def _shape(self, populations: Codes, present: Mask, fullest: Mask) -> _Shape:
        codes = np.flatnonzero(present).tolist()
        try:
            plan = self._plan(codes)
        except Overlap as overlap:
            raise self._overlap(populations, codes[overlap.first], codes[overlap.second]) from None
        ages = plan.ages
        group_labels = [GAP if i == GAP else codes[i] for i in plan.group_labels]
        doubts = list(plan.doubts)
        if not self.records.convention.absent_is_zero:
            ends = (*ages[1:], plan.end)
            gaps = [str(Span(a, b)) for a, b, source in zip(ages, ends, group_labels, strict=True) if source == GAP]
            if gaps:
                advice = "; if that means none, add --absent zero" if is_single_years(ages[-4:]) else ""
                doubts.append(f"there is no row for age {', '.join(gaps)}, which is stored as missing{advice}")
            doubts += self._lost_bare_ages(present, fullest, ages)
        end, doubt_of_end = self._end_of_last_group(populations, plan, group_labels)
        doubts += [doubt_of_end] if doubt_of_end else []
        if end != OPEN:
            ages = (*ages, end)
            group_labels.append(GAP)
        for doubt in doubts:
            self.records.context.warn(f"{self._name(populations)}: {doubt}.", topic="ages")
        subtotals = [(codes[whole], [codes[i] for i in parts]) for whole, parts in plan.subtotals]
        if subtotals:
            self.records.context.note("subtotals of ages are checked, and not counted again")
        return _Shape(populations, ages, np.array(group_labels), subtotals)

    def _end_of_last_group(self, populations: Codes, plan: GridPlan, labels: list[int]) -> tuple[int, str | None]:
        """Where the last group ends, or OPEN, and what the user should be told of it."""
        convention = self.records.convention
        label = self.age_labels[labels[-1]]
        start = plan.ages[-1]
        is_bare = isinstance(label, Span) and label.end is None
        if self.is_given:  # beside a bare age, the table's own columns say whether it is open
            return OPEN if is_bare or stands_for_open_group(plan.ages, plan.end) else plan.end, None
        if plan.end == OPEN:
            rows = self.rows[populations].take(labels[-YEARS_COMPARED - 1 :], axis=1)
            counts = [self._values(measure, rows) for measure in self.records.values]
            return end_of_bare_age(plan.ages, counts) if is_bare else (OPEN, None)
        older = any(isinstance(age, Span) and age.start >= plan.end for age in self.age_labels)
        if self.closed_means_open and not older and stands_for_open_group(plan.ages, plan.end):
            return OPEN, f"the last group, {Span(start, plan.end)}, was taken as open: {start} and over"
        if convention.absent_is_zero and convention.exact_ages:
            return plan.end, None
        return plan.end, f"the ages end at {plan.end - 1}, so {plan.end}+ is stored as missing"

    def _lost_bare_ages(self, present: Mask, fullest: Mask, ages: Grid) -> list[str]:
        """A population that has all the start ages of the others but a few has probably lost rows."""
        lost = [self.age_labels[code] for code in np.flatnonzero(fullest & ~present).tolist()]
        starts = sorted(age.start for age in lost if isinstance(age, Span) and age.start not in ages)
        if (present & ~fullest).any() or not 0 < len(starts) <= 3 or self.records.convention.ragged_top:
            return []
        listed = ", ".join(map(str, starts))
        effect = "its table starts later" if starts[-1] < ages[0] else "the group before it was taken as wider"
        return [f"there is no row for age {listed}, which others in the file have, so {effect}"]

    def _name(self, populations: Codes) -> str:
        labels = self.records.labels
        row = int(self.first[populations[0]])
        name = f"{labels['place'].at(row).name}, {labels['sex'].at(row)}, {labels['period'].at(row)}"
        return name if len(populations) == 1 else f"{name} and {len(populations) - 1} more"

    def _overlap(self, populations: Codes, first: int, second: int) -> BadInput:
        earlier, row = (int(self.rows[populations[0], code]) for code in (first, second))
        problem = f"these ages overlap {self.age_labels[first]} on line {self.records.line(earlier)}"
        remedy = f"Correct the labels, or leave one out, as in {option('where', f'age!={self.age_labels[second]}')}."
        return BadInput(self.records.fault(row, "age", self.age_labels[second], problem, remedy))

    def _values(self, measure: str, rows: Codes) -> Floats:
        values = self.records.values[measure].take(rows)
        if rows.min(initial=0) < 0:
            is_habit = self.records.convention.absent_is_zero and measure == "deaths"
            values[rows < 0] = 0 if self.absent == "zero" or (is_habit and not self.absent) else np.nan
        return values

    def _batch(self, shape: _Shape, populations: Codes) -> Iterator[Schedules]:
        table = self.rows[populations]
        rows = table.take(shape.group_labels, axis=1)
        values = {measure: self._values(measure, rows) for measure in self.records.values}
        if not self.records.convention.exact_ages and shape.group_labels[-1] == GAP:
            for column in values.values():
                column[:, -1] = np.nan
        labels = self.records.labels
        first = self.first[populations]
        places, sexes, whens = (
            [labels[role].items[code] for code in labels[role].codes[first].tolist()]
            for role in ("place", "sex", "period")
        )
        keys = list(map(PopulationKey, places, sexes, [when.period for when in whens]))
        if self.is_given:
            values = checked_columns(self.records, shape.ages, values, rows)
            yield Schedules(self.records.convention.given_kind, shape.ages, keys, values)
            return
        for measure, wanted in _worth_storing(values, keys).items():
            unknown = self._unknown_age(measure, table)
            self._check_ages(measure, shape, table, values[measure], unknown)
            if measure != "deaths":
                warn_of_half_cohorts(self.records, shape.ages, values[measure])
            whole = Schedules(cast(Kind, measure), shape.ages, keys, {"count": values[measure]}, unknown)
            if measure == "deaths":
                group_labels = [None if code == GAP else self.age_labels[code] for code in shape.group_labels]
                yield from self.causes.beside(whole, group_labels)
                continue
            if measure != "population":
                yield from _some(whole, wanted)
                continue
            dated = {when: date_population(when, self.records) for when in set(whens)}
            if all(dating.kind == "population" for dating in dated.values()):
                yield from _some(whole, wanted)
                continue
            datings = [dated[when] for when in whens]
            for kind in dict.fromkeys(dating.kind for dating in datings):
                yield from _some(_dated(whole, kind, datings), wanted & [d.kind == kind for d in datings])

    def _unknown_age(self, measure: str, table: Codes) -> Floats | None:
        if "unknown" not in self.age_labels:
            return None
        rows = table[:, self.age_labels.index("unknown")]
        counts = np.where(rows < 0, 0, self.records.values[measure][rows])
        if measure == "deaths" and np.isnan(counts).any():
            self.records.context.warn("Some counts of deaths of unknown age are missing, and cannot be spread.")
        return np.nan_to_num(counts)

    def _check_ages(self, measure: str, shape: _Shape, table: Codes, values: Floats, unknown: Floats | None) -> None:
        checks = [(whole, self._values(measure, table[:, parts])) for whole, parts in shape.subtotals]
        if "total" in self.age_labels:
            self.records.context.note("the total over all ages is checked, and not counted again")
            parts = values if unknown is None else np.column_stack([values, unknown])
            checks.append((self.age_labels.index("total"), parts))
        for whole, parts in checks:
            there = table[:, whole] >= 0
            report_totals(self.records, measure, "age", table[there, whole], parts[there].sum(axis=1), parts.shape[1])

    def _check_sexes(self) -> None:
        sex = self.records.labels["sex"]
        if len(sex.items) < len(SEXES):
            return
        others = [self.records.labels[role].take(self.first) for role in ("place", "period")]
        which, heads = group(others, len(self.first))
        trios = np.full((len(heads), len(SEXES)), -1)
        trios[which, np.array([SEXES.index(item) for item in sex.items])[sex.codes[self.first]]] = np.arange(len(which))
        trios = trios[(trios >= 0).all(axis=1)]
        size = max(BATCH_CELLS // self.rows.shape[1], 1)
        for start in range(0, len(trios), size):
            female, male, both = (self.rows[some].ravel() for some in trios[start : start + size].T)
            same_ages = ((female >= 0) == (both >= 0)) & ((male >= 0) == (both >= 0))
            comparable = np.repeat(same_ages.reshape(-1, self.rows.shape[1]).all(axis=1), self.rows.shape[1])
            female, male, both = (rows[comparable & (both >= 0)] for rows in (female, male, both))
            for measure, values in self.records.values.items():
                report_totals(self.records, measure, "the sexes", both, values.take(female) + values.take(male), 2)


def _worth_storing(values: dict[str, Floats], keys: list[PopulationKey]) -> dict[str, Mask]:
    """The rows to store of each measure. Of population and exposure, one that adds nothing is left out."""
    wanted = {measure: np.ones(len(keys), bool) for measure in values}
    if "population" in values and "exposure" in values:
        population, exposure = values["population"], values["exposure"]
        years = np.array([[key.period.years] for key in keys])
        same = np.isclose(exposure, population * years, rtol=1e-14, atol=0)
        wanted["exposure"] = ~(same | np.isnan(exposure)).all(axis=1)
        wanted["population"] = ~(np.isnan(population).all(axis=1) & wanted["exposure"])
    return wanted


def _dated(whole: Schedules, kind: Kind, datings: list[Dating]) -> Schedules:
    keys = [key._replace(period=dating.period) for key, dating in zip(whole.keys, datings, strict=True)]
    fractions = np.array([d.year_fraction or 0.0 for d in datings]) if kind == "dated_population" else None
    return Schedules(kind, whole.ages, keys, whole.values, whole.unknown_age, fractions)


def _some(whole: Schedules, wanted: Mask) -> Iterator[Schedules]:
    if wanted.all():
        yield whole
    elif wanted.any():
        yield Schedules(
            whole.kind,
            whole.ages,
            [key for key, keep in zip(whole.keys, wanted, strict=True) if keep],
            {name: column[wanted] for name, column in whole.values.items()},
            None if whole.unknown_age is None else whole.unknown_age[wanted],
            None if whole.year_fraction is None else whole.year_fraction[wanted],
        )
