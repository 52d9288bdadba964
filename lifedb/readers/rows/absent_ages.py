"""Ages that have no row, or an empty one: single years whose zeros are left out, and groups that a year lacks."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from lifedb.readers.columns import group
from lifedb.readers.labels.age_labels import OPEN, Span
from lifedb.readers.layout.records import Records
from lifedb.values.ages import Mask
from lifedb.values.limits import MAX_AGE

_FEWEST_AGES = 8
_FEWEST_GAPS = 3
_MANY_SINGLE_YEARS = 20
_FEW_DEATHS = 10  # next to an age with so few, another may well have none
_PATTERNS_JUDGED = 2000


def absent_ages(records: Records, present: Mask) -> str | None:
    """`zero` or `missing` if the ages are single years and one without a row is that. Else None.

    `present` says which populations have which age labels. Bare ages such as 0, 17, 26, 38 may be the starts of
    groups, or the only ages at which anybody died. Uneven steps between small counts show the second.
    """
    told = records.context.options.absent
    if told or records.convention.exact_ages:
        return told if told in ("zero", "missing") else None
    spans = {code: age for code, age in enumerate(records.labels["age"].items) if isinstance(age, Span)}
    if any(span.end not in (None, span.start + 1, OPEN) for span in spans.values()):
        return None
    codes = sorted(spans, key=lambda code: spans[code].start)
    starts = np.array([spans[code].start for code in codes])
    sampled = present[:: max(len(present) // _PATTERNS_JUDGED, 1), codes]
    patterns = [starts[has].tolist() for has in {row.tobytes(): row for row in sampled}.values()]
    gaps = [gap for pattern in patterns for gap in _uneven_gaps(pattern)]
    is_single = np.count_nonzero(np.diff(starts) == 1) >= _MANY_SINGLE_YEARS
    is_scattered = len({end - start for start, end in gaps}) > 1 and sum(end > 25 for _, end in gaps) >= 2
    if not gaps or not (is_single or (is_scattered and _has_few_deaths(records))):
        return None
    is_sure = len(gaps) >= _FEWEST_GAPS and len(starts) >= _FEWEST_AGES and not any(map(_is_abridged, patterns))
    if is_sure and _omits_zeros(records):
        records.context.warn(
            "The ages were taken as single years, and those without a row as having no deaths. If their deaths are "
            "not known, add --absent missing. If each age starts a group, add --absent grouped."
        )
        return "zero"
    if wide := [(start, end) for start, end in gaps if end - start > 2 or not is_single]:
        start, end = wide[0]
        records.context.warn(
            f"After age {start} comes {end}, and where such a gap is not stored as missing, the age before it was "
            "taken to start a group. If the ages are single years, add --absent zero or --absent missing."
        )
    return None


def _uneven_gaps(starts: Sequence[int]) -> list[tuple[int, int]]:
    """The steps of more than a year that the usual groups (0, 1, 5, 10, ...) do not have."""
    return [(a, b) for a, b in pairwise(starts) if b - a > 1 and (a % 5 or b % 5) and (a, b) != (1, 5)]


def _is_abridged(starts: Sequence[int]) -> bool:
    return len(starts) >= _FEWEST_AGES and not _uneven_gaps(starts) and starts[-1] - starts[0] > 3 * len(starts)


def _has_few_deaths(records: Records) -> bool:
    deaths = records.values.get("deaths", np.zeros(0))
    return bool(np.count_nonzero(deaths <= _FEW_DEATHS) > len(deaths) / 20 and np.nanmin(deaths) <= 2)


def _omits_zeros(records: Records) -> bool:
    return set(records.values) == {"deaths"} and _has_few_deaths(records) and bool(records.values["deaths"].all())


def on_shared_grids(present: Mask, labels: Sequence[Any]) -> Mask:
    """Where an age without a row had no deaths, each population has the ages that any has.

    Populations whose bare ages are 0, 1, 5, 10, ... do not take on the single years of others.
    """
    bare = sorted((age.start, code) for code, age in enumerate(labels) if isinstance(age, Span) and age.end is None)
    starts = np.array([start for start, _ in bare], dtype=int)
    has_bare = present[:, [code for _, code in bare]]
    is_odd = (starts % 5 > 0) & (starts > 1)
    is_grouped = (has_bare.sum(axis=1) >= _FEWEST_AGES) & ~has_bare[:, is_odd].any(axis=1) & is_odd.any()
    return np.where(is_grouped[:, None], present[is_grouped].any(axis=0), present.any(axis=0))


def ages_without_rows(labels: Sequence[Any], absent: str) -> list[Span]:
    """The single years, and the open group, that complete these age labels."""
    spans = [age for age in labels if isinstance(age, Span)]
    covered = {age for span in spans for age in range(span.start, span.end or span.start + 1)}
    if not covered:
        return []
    first = 0 if absent == "zero" else min(covered)
    added = [Span(age) for age in range(first, max(covered)) if age not in covered]
    is_open = max(covered) >= MAX_AGE or "rest" in labels
    return added if is_open else [*added, Span(max(covered) + 1, OPEN)]


def without_unused_groups(records: Records) -> Records:
    """Where a file has both `80+` and `80-84`, ..., each population fills in one and leaves the other empty."""
    ages = records.labels["age"]
    ranges = {
        code: (age.start, age.end or age.start + 1) for code, age in enumerate(ages.items) if isinstance(age, Span)
    }
    nests = {
        whole: [code for code, (start, end) in ranges.items() if low <= start and end <= high and code != whole]
        for whole, (low, high) in ranges.items()
        if high - low > 1 and len(ranges) < 500
    }
    nests = {whole: parts for whole, parts in nests.items() if len(parts) > 1}
    if not nests:
        return records
    is_empty = np.logical_and.reduce([np.isnan(values) for values in records.values.values()])
    if not is_empty.any():
        return records
    populations, first = group([records.labels[role] for role in ("place", "sex", "period")], len(records))
    is_filled = np.zeros((len(first), len(ages.items)), bool)
    is_filled[populations[~is_empty], ages.codes[~is_empty]] = True
    is_unused = np.zeros_like(is_filled)
    for whole, parts in nests.items():
        has_parts = is_filled[:, parts].any(axis=1)
        is_unused[:, whole] |= has_parts
        is_unused[:, parts] |= (is_filled[:, whole] & ~has_parts)[:, None]
    return records.keep(~(is_empty & is_unused[populations, ages.codes]))
