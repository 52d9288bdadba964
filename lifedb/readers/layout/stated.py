"""Matching what a layout file states to the sheets and columns at hand."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from lifedb.readers.cells.sheet import Row, Sheet
from lifedb.readers.context import Context, listing
from lifedb.readers.labels.age_labels import parse_age
from lifedb.readers.labels.headers import parse_header
from lifedb.readers.labels.key_labels import parse_sex_label
from lifedb.readers.labels.relabel import relabelled
from lifedb.readers.labels.words import KEY_HEADERS, plain
from lifedb.readers.layout.blocks import Origin, holds_numbers, sampled
from lifedb.readers.layout_file import StatedColumn, StatedTable, parse_layout

LEVELS_JOINED_BY = " / "
_FITS: dict[str, Callable[[str], object]] = {
    "age": parse_age,
    "sex": parse_sex_label,
    "period": lambda text: parse_header(text).period,
    "place": str.strip,
}


def tables_on(sheet: Sheet, context: Context) -> list[StatedTable]:
    """The layout's tables that are for this sheet. A sheet that lifedb made itself has none."""
    name = plain(sheet.name or "")
    return [
        table
        for table in (() if sheet.convention else parse_layout(context.options.layout).tables)
        if not table.sheets or any(name == plain(one) or fnmatchcase(name, plain(one)) for one in table.sheets)
    ]


def is_value(column: StatedColumn) -> bool:
    """Whether the layout gives the column as one of numbers to store, and not as a key or one to pass over."""
    if column.role in (None, "value"):
        return True
    return column.role not in KEY_HEADERS and parse_header(column.role).measure is not None


def stated_columns(
    table: StatedTable, origins: Sequence[Origin], sample: Sequence[Row], context: Context, line: int
) -> dict[int, StatedColumn]:
    """What the layout says of each column. Where several entries mean one column, each adds to those before."""
    found: dict[int, StatedColumn] = {}
    for entry in table.columns:
        matches = matching(entry, origins, context)
        if not matches:
            headers = [LEVELS_JOINED_BY.join(origin.path) for origin in origins]
            remedy = f"Correct the layout, or write a new one with --save-layout. There are {listing(headers, 30)}."
            raise context.refusal(f"the layout names a column {entry}, and there is none", remedy, line)
        for j, labels in matches.items():
            is_text = bool(sampled(sample, j)) and not holds_numbers(sample, j)
            is_taken = j in found and not is_value(found[j])
            if entry.positions or not (is_value(entry) and (is_text or is_taken)):
                found[j] = _combined(found.get(j, StatedColumn()), entry, labels)
    return found


def matching(entry: StatedColumn, origins: Sequence[Origin], context: Context) -> dict[int, Mapping[str, str]]:
    """The columns that an entry means, each with the labels that its pattern finds in their headers."""
    matches: dict[int, Mapping[str, str]] = {}
    for j, origin in enumerate(origins):
        if entry.positions and origin.position not in entry.positions:
            continue
        names = [_tidy(name) for name in (LEVELS_JOINED_BY.join(origin.path), *origin.path)]
        if entry.header is not None and _tidy(entry.header) not in names:
            continue
        labels = {} if entry.pattern is None else _labels_by_pattern(entry.pattern, names, context)
        if labels is not None:
            matches[j] = labels
    return matches


def _labels_by_pattern(pattern: str, names: Iterable[str], context: Context) -> dict[str, str] | None:
    expression = re.escape(_tidy(pattern)).replace(r"\*", ".*?")
    expression = re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+?)", expression)
    for name in names:
        if match := re.fullmatch(expression, name[:300]):
            labels = {role: relabelled(context, role, text) for role, text in match.groupdict().items()}
            if all(_FITS[role](text) for role, text in labels.items()):
                return labels
    return None


def _combined(before: StatedColumn, entry: StatedColumn, labels: Mapping[str, str]) -> StatedColumn:
    return replace(
        entry,
        role=entry.role or (before.role if is_value(before) else None),
        measure=entry.measure or before.measure,
        labels={**before.labels, **labels, **entry.labels},
        date=entry.date or before.date,
        unit=entry.unit or before.unit,
    )


def _tidy(text: str) -> str:
    """Capitals count, since they tell lx from Lx. Spacing does not."""
    return " ".join(text.split())
