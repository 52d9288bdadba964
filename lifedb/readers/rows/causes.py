"""Keeping the causes of death that `totals` sums over, as a schedule beside each schedule of deaths."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, starmap
from typing import Any

import numpy as np

from lifedb.readers.columns import Codes, Labels, compact, group
from lifedb.readers.labels.age_labels import Span
from lifedb.readers.labels.words import is_total
from lifedb.readers.layout.records import Records, Summed
from lifedb.readers.rows.totals import is_all_causes
from lifedb.values.ages import Floats, Grid, Ints, Mask
from lifedb.values.causes import UNKNOWN_AGE, CauseDeaths
from lifedb.values.icd10 import NO_CODE, cause_name, code_span, overlapping
from lifedb.values.keys import PopulationKey
from lifedb.values.schedules import Schedules

_ROWS_PER_BATCH = 300_000
_NO_GROUP = -1


class FileCauses:
    """The causes of one file. Add its records before they are summed; then ask for those of each batch of deaths."""

    def __init__(self) -> None:
        self._tables: list[_CauseRows] = []

    def add(self, records: Records) -> None:
        if "cause" not in records.labels or "deaths" not in records.values:
            return
        records = _without_parts_of_totals(replace(records, values={"deaths": records.values["deaths"]}))
        names = _cause_labels(records).map(lambda label: None if is_all_causes(label) else cause_name(label))
        causes = [name for name in names.items if name is not None]
        if problem := _why_not_kept(causes):
            records.context.warn(f"Only the deaths from all causes were stored, because {problem}.")
        elif causes:
            self._tables.append(_CauseRows(records, names))

    def beside(self, deaths: Schedules, group_labels: Sequence[Any]) -> Iterator[Schedules]:
        """The deaths, and then their causes. `group_labels` has the age label of each group, or None for a gap."""
        is_sum = np.zeros(len(deaths), dtype=bool)
        for table in self._tables:
            is_sum |= [table.lacks_total(key) for key in deaths.keys]
        yield replace(deaths, is_sum_of_causes=is_sum) if is_sum.any() else deaths
        for table in self._tables:
            yield from table.schedules(deaths, group_labels)


def _without_parts_of_totals(records: Records) -> Records:
    """Where a summed column has a total, that row stands for its parts. All the rows that are left may be added."""
    for role in [role for role in records.labels if isinstance(role, Summed)]:
        totals = records.labels[role].where(is_total)
        records = records.without(role)
        if totals.any():
            cells, first = group(records.labels.values(), len(records))
            has_total = np.bincount(cells[totals], minlength=len(first)) > 0
            records = records.keep(totals | ~has_total[cells])
    return records


def _cause_labels(records: Records) -> Labels[str]:
    """The column of causes; or the column of their codes beside it, as in CDC WONDER, if those are of the ICD-10."""
    part = records.parts[0]
    header = part.block.headers[part.columns["cause"]] if "cause" in part.columns else "cause"
    codes = records.column(f"{header} code")
    if codes and all(is_all_causes(code) or code_span(code).first != NO_CODE for code in codes.items):
        return codes
    return records.labels["cause"]


def _why_not_kept(causes: Sequence[str]) -> str | None:
    if pair := overlapping(causes):
        return f"the causes {pair[0]!r} and {pair[1]!r} overlap. To keep causes, choose some with --where"
    if unstorable := [name for name in causes if "\0" in name]:
        return f"the name of the cause {unstorable[0]!r} holds a null character"
    return None


class _CauseRows:
    """The rows that name a cause, sorted by population."""

    def __init__(self, records: Records, names: Labels[str | None]) -> None:
        self._context = records.context
        self._hides_small_counts = records.convention.hides_small_counts
        self._rounding = records.convention.rounding
        self._names = np.array(sorted(name for name in names.items if name is not None), dtype=object)
        self._spans = np.array([code_span(name) for name in self._names], dtype=np.int64)
        self._age_labels = records.labels["age"].items

        populations, first = group([records.labels[role] for role in ("place", "period", "sex")], len(records))
        self._sources = _sources_by_key(records, first)
        is_total_row = names.where(lambda name: name is None)
        self._has_total = np.bincount(populations[is_total_row], minlength=len(first)) > 0
        if any(records.role_of(header) == "cause" for header in self._context.options.sum):
            self._has_total[:] = True  # the user says that the sum is the total

        rows = np.argsort(compact(populations, len(first)), kind="stable").astype(np.int32)
        rows = rows[~is_total_row[rows]]
        self._sizes = np.bincount(populations[~is_total_row], minlength=len(first))
        self._starts = np.cumsum(self._sizes) - self._sizes
        ranks = {name: rank for rank, name in enumerate(self._names)}
        self._causes = compact([ranks.get(name, 0) for name in names.items], len(ranks))[names.codes[rows]]
        self._ages = records.labels["age"].codes[rows]
        self._deaths = records.values["deaths"][rows]

    def lacks_total(self, key: PopulationKey) -> bool:
        return key in self._sources and not any(self._has_total[source] for source in self._sources[key])

    def schedules(self, deaths: Schedules, group_labels: Sequence[Any]) -> Iterator[Schedules]:
        """The causes of those of these populations that have any, in batches of limited size."""
        sizes = self._sizes.tolist()
        counts = np.array([sum(sizes[source] for source in self._sources.get(key, ())) for key in deaths.keys])
        with_causes = np.flatnonzero(counts)
        batch_numbers = np.cumsum(counts[with_causes]) // _ROWS_PER_BATCH
        for some in np.split(with_causes, np.flatnonzero(np.diff(batch_numbers)) + 1):
            if len(some) and len(batch := self._batch(deaths.take(some.tolist()), group_labels)):
                yield batch

    def _batch(self, deaths: Schedules, group_labels: Sequence[Any]) -> Schedules:
        owners, rows = self._rows_of(deaths.keys)
        columns = {label: column for column, label in enumerate([*group_labels, "unknown"])}
        column_of_label = np.array([columns.get(label, _NO_GROUP) for label in self._age_labels])
        too_wide = self._has_wider_groups(len(deaths), owners, rows, column_of_label)
        in_a_group = column_of_label[self._ages[rows]] != _NO_GROUP
        owners = owners[in_a_group]
        rows = rows[in_a_group]

        # A cell's number is its place in an array by population, cause and age. The last age is the unknown one.
        shape = (len(deaths), len(self._names), len(deaths.ages) + 1)
        row_cells = np.ravel_multi_index((owners, self._causes[rows], column_of_label[self._ages[rows]]), shape)
        cells, cell_of_row = np.unique(row_cells, return_inverse=True)
        sums = np.bincount(cell_of_row, self._deaths[rows], len(cells)).astype(np.float64)
        cells, sums = _with_missing_ages(cells, sums, len(self._names), np.isnan(deaths.values["count"]))
        by_owner = self._split(cells, sums, len(deaths), deaths.ages)
        kept = [owner for owner, own in enumerate(by_owner) if own.causes and not too_wide[owner]]
        if too_wide.any():
            self._context.warn(
                f"{deaths.keys[int(too_wide.argmax())]}: the causes have wider age groups than all causes, so only "
                "all causes were stored. Load the causes from a file of their own.",
                topic="causes",
            )
        return replace(deaths.take(kept), kind="causes", by_cause=[by_owner[owner] for owner in kept])

    def _rows_of(self, keys: Sequence[PopulationKey]) -> tuple[Ints, Ints]:
        """All the rows of these populations: for each, the position of its key, and its own position."""
        owners = np.array([owner for owner, key in enumerate(keys) for _ in self._sources[key]])
        sources = np.array([source for key in keys for source in self._sources[key]])
        sizes = self._sizes[sources]
        shifts = self._starts[sources] - (np.cumsum(sizes) - sizes)
        return np.repeat(owners, sizes), np.arange(sizes.sum()) + np.repeat(shifts, sizes)

    def _has_wider_groups(self, count: int, owners: Ints, rows: Ints, column_of_label: Ints) -> Mask:
        """For each population, whether some of its causes' deaths stand only in a subtotal of ages."""
        spans = {code: label for code, label in enumerate(self._age_labels) if isinstance(label, Span)}
        subtotals = {code: span for code, span in spans.items() if column_of_label[code] == _NO_GROUP and span.end}
        found = np.zeros(count, dtype=bool)
        if subtotals:
            labels = len(self._age_labels)
            sums = np.bincount(owners * labels + self._ages[rows], self._deaths[rows], count * labels)
            sums = sums.reshape(count, labels)
            slack = self._rounding * len(self._names) * labels
            for code, whole in subtotals.items():
                inside = [i for i, span in spans.items() if whole.start <= span.start < (whole.end or 0)]
                parts = [i for i in inside if i not in subtotals]
                found |= sums[:, code] > sums[:, parts].sum(axis=1) * 1.01 + np.minimum(slack, sums[:, code] / 2)
        return found

    def _split(self, cells: Ints, deaths: Floats, count: int, ages: Grid) -> list[CauseDeaths]:
        """Each population's own, from the sorted cells of all. A cause with nothing but zeros keeps its name."""
        pairs, columns = np.divmod(cells, len(ages) + 1)  # a pair is a population and a cause
        starts_pair = np.diff(pairs, prepend=-1) != 0
        pair_owners, causes = np.divmod(pairs[starts_pair], len(self._names))
        names = self._names[causes].tolist()
        first_codes, last_codes = self._spans[causes].T
        pair_bounds = np.searchsorted(pair_owners, np.arange(count + 1))

        stored = deaths != 0
        cell_pairs = (np.cumsum(starts_pair) - 1)[stored]
        cell_causes = cell_pairs - pair_bounds[pair_owners[cell_pairs]]
        cell_ages = np.array([*ages, UNKNOWN_AGE])[columns[stored]]
        cell_deaths = deaths[stored]
        cell_bounds = np.searchsorted(cell_pairs, pair_bounds)
        own_pairs = starmap(slice, pairwise(pair_bounds.tolist()))
        own_cells = starmap(slice, pairwise(cell_bounds.tolist()))
        return [
            CauseDeaths(
                causes=names[of_pairs],
                first_codes=first_codes[of_pairs],
                last_codes=last_codes[of_pairs],
                cell_causes=cell_causes[of_cells],
                cell_ages=cell_ages[of_cells],
                cell_deaths=cell_deaths[of_cells],
                hides_small_counts=self._hides_small_counts,
            )
            for of_pairs, of_cells in zip(own_pairs, own_cells, strict=True)
        ]


def _sources_by_key(records: Records, first: Codes) -> dict[PopulationKey, list[int]]:
    """The populations of the file that add up to each key. Where `both` has no rows, it is all the sexes."""
    places, whens, sexes = (
        [records.labels[role].items[code] for code in records.labels[role].codes[first].tolist()]
        for role in ("place", "period", "sex")
    )
    own = defaultdict(list)
    all_sexes = defaultdict(list)
    for population, (place, when, sex) in enumerate(zip(places, whens, sexes, strict=True)):
        if when not in ("total", "unknown"):
            own[PopulationKey(place, sex, when.period)].append(population)
            all_sexes[PopulationKey(place, "both", when.period)].append(population)
    return {**all_sexes, **own}


def _with_missing_ages(cells: Ints, deaths: Floats, causes: int, is_missing: Mask) -> tuple[Ints, Floats]:
    """An age that has neither a total nor any row is missing for each of the population's causes, and not zero."""
    if not is_missing.any():
        return cells, deaths
    is_gap = np.pad(is_missing, ((0, 0), (0, 1)))
    width = is_gap.shape[1]
    pairs, columns = np.divmod(cells, width)
    is_gap[pairs // causes, columns] = False
    pairs = np.unique(pairs)
    which, gap_columns = np.nonzero(is_gap[pairs // causes])
    cells = np.concatenate([cells, pairs[which] * width + gap_columns])
    deaths = np.concatenate([deaths, np.full(len(which), np.nan)])
    order = np.argsort(cells, kind="stable")
    return cells[order], deaths[order]
