"""The age labels of one population, made into a grid: which are subtotals, and where groups are missing."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from lifedb.readers.labels.age_labels import OPEN, Span
from lifedb.values.ages import Grid
from lifedb.values.limits import MAX_AGE

GAP = -1
Range = tuple[int, int]


class Overlap(Exception):
    """Two labels share ages, and neither is a subtotal of others."""

    def __init__(self, first: int, second: int) -> None:
        self.first, self.second = first, second


class GridPlan(NamedTuple):
    """Labels are named by their positions in the list that was planned."""

    ages: Grid
    group_labels: tuple[int, ...]  # the label of each group, or GAP
    end: int  # of the last group
    subtotals: tuple[tuple[int, tuple[int, ...]], ...]  # each with its parts
    doubts: tuple[str, ...]


@lru_cache(maxsize=256)
def plan_grid(spans: tuple[Span, ...], exact_ages: bool, ragged_top: bool, may_skip: bool) -> GridPlan:
    """`may_skip` is for survivors, which can be given at any ages without leaving a gap."""
    doubts: list[str] = []
    ranges = _ranges(spans, exact_ages, may_skip, doubts)
    subtotals = {i: parts for i in ranges if (parts := _tiling(i, ranges))}
    groups = sorted((i for i in ranges if i not in subtotals), key=lambda i: (ranges[i][0], -ranges[i][1]))
    if ragged_top:  # a group whose parts are incomplete stands for them
        reached = [0, *accumulate((ranges[i][1] for i in groups), max)]
        groups = [i for i, end in zip(groups, reached, strict=False) if ranges[i][1] > end]
    ages, group_labels = [ranges[groups[0]][0]], [groups[0]]
    for before, after in pairwise(groups):
        end, start = ranges[before][1], ranges[after][0]
        if end > start:
            raise Overlap(before, after)
        if end < start and not may_skip:
            ages.append(end)
            group_labels.append(GAP)
        ages.append(start)
        group_labels.append(after)
    return GridPlan(tuple(ages), tuple(group_labels), ranges[groups[-1]][1], tuple(subtotals.items()), tuple(doubts))


def with_exact_ends(spans: Collection[Span]) -> dict[Span, Span]:
    """The labels whose second number is where the next group starts, with their meanings: `1-5` before `5-10`."""
    wide = {span: span.end for span in spans if span.end and span.end > span.start + 1}
    starts = {span.start for span in wide}
    shortened = {span: Span(span.start, end - 1) for span, end in wide.items() if end != OPEN}
    oldest = max(starts, default=0)
    if len(shortened) > 2 and all(span.end in starts or span.start == oldest for span in shortened.values()):
        return shortened
    if Span(0, 2) in wide and 1 in starts and not {Span(0), Span(0, 1)}.intersection(spans):  # `0-1`, `1-4`
        return {Span(0, 2): Span(0, 1)}
    return {}


def _ranges(spans: Sequence[Span], exact_ages: bool, may_skip: bool, doubts: list[str]) -> dict[int, Range]:
    """Give every bare start age its end."""
    starts = sorted({span.start for span in spans})
    following = dict(pairwise([*starts, OPEN]))
    closed = {span.start for span in spans if span.end not in (None, OPEN, span.start + 1)}
    bare = {span.start for span in spans if span.end is None}
    holes = set() if exact_ages or may_skip else _holes(starts, bare, doubts)
    ranges = {}
    for i, (start, end) in enumerate(spans):
        # Beside labels such as 5-9, a bare 0 is one year, whatever comes next.
        single = exact_ages or start in holes or start in closed or following[start] in closed
        ranges[i] = (start, end or (start + 1 if single else following[start]))
    last = starts[-1]
    if Span(last) in spans and Span(last, OPEN) in spans and last < MAX_AGE and last - 1 in bare:
        ranges[spans.index(Span(last))] = (last, last + 1)
        ranges[spans.index(Span(last, OPEN))] = (last + 1, OPEN)
        doubts.append(f"age {last} has a row of its own, so the open group after it was taken as {last + 1}+")
    return ranges


def _holes(starts: list[int], bare: set[int], doubts: list[str]) -> set[int]:
    """Bare ages after which single years are missing. A step that is only suspect gets a doubt."""
    widths = [b - a for a, b in pairwise(starts)]
    holes = set()
    for i, (start, width) in enumerate(zip(starts, widths, strict=False)):
        around = [*widths[max(i - 2, 0) : i], *widths[i + 1 : i + 3]]
        step = around[0] if around else width
        if start not in bare or len(around) < 2 or width <= step or (start, width) in ((0, 5), (1, 4)):
            continue
        between = 0 < i < len(widths) - 1 and widths[i - 1] == widths[i + 1]
        if (between and widths[i - 1] == 1) or (set(around) == {1} and width == 2):
            holes.add(start)
        elif between and width == 2 * widths[i - 1] and around.count(width // 2) > 2:
            doubts.append(
                f"there is no age {start + width // 2}, so the row of age {start} was taken as "
                f"{start}-{start + width - 1}, twice as wide as its neighbours"
            )
    return holes


def _tiling(whole: int, ranges: dict[int, Range]) -> tuple[int, ...]:
    """Smaller groups that together make exactly this one, if there are any."""
    start, end = ranges[whole]
    if end == start + 1:
        return ()
    inside = sorted((r, i) for i, r in ranges.items() if start <= r[0] and r[1] <= end and r != (start, end))
    reached: dict[int, tuple[int, ...]] = {start: ()}
    for (low, high), i in inside:
        if low in reached:
            reached.setdefault(high, (*reached[low], i))
    return reached.get(end, ())
