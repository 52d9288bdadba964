"""Which rows of a block hold data, and the keys that a row leaves blank because the row above has them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lifedb.readers.columns import Labels, RowBody
from lifedb.readers.convention import Convention
from lifedb.readers.labels.age_labels import parse_age
from lifedb.readers.labels.words import COUNTS, is_statistic, is_total, words_only
from lifedb.readers.layout.blocks import ACROSS, Block, Irregular
from lifedb.readers.layout.records import Records, filled_down
from lifedb.values.ages import Floats, Mask

MAX_IRREGULAR_ROWS = 500_000  # beyond it, a repeated header is taken to be the same header
_FILLED_DOWN = ("place", "sex", "period", "first_year", "last_year", "age", "cause", "measure", "standard")
_ABOUT_THE_PLACE = ("place_code", "country", "country_code", "place_level")

Keys = Mapping[str, Labels[str]]  # the key columns, by role


class RowKinds(NamedTuple):
    """The rows that are neither are blank, repeated headers, footers, or statistics such as the median age."""

    data: Mask
    totals: Mask  # without an age


def last_true(mask: Mask) -> int:
    """The position of the last true element, or 0 if there is none."""
    return int(np.flatnonzero(mask)[-1]) if mask.any() else 0


def row_kinds(block: Block, keys: Keys, numbers: Sequence[Floats], convention: Convention) -> RowKinds:
    length = len(numbers[0])
    none = np.zeros(length, bool)
    if block.age_column != ACROSS and all(map(parse_age, keys["age"].items)):
        return RowKinds(~none, none)
    is_empty = np.logical_and.reduce([np.isnan(values) for values in numbers])
    if block.age_column == ACROSS:
        blanks = sum((_is_blank(column).astype(int) for column in keys.values()), np.zeros(length))
        kinds = RowKinds(~(is_empty & (blanks >= max(len(keys) - 1, 1))), none)
    else:
        kinds = _kinds_by_age(block, keys, is_empty, convention)
    if not isinstance(block.body, RowBody) and length < MAX_IRREGULAR_ROWS and not kinds.data.all():
        _require_regular(keys, kinds.data | kinds.totals)
    return kinds


def _kinds_by_age(block: Block, keys: Keys, is_empty: Mask, convention: Convention) -> RowKinds:
    ages = keys["age"]
    others = [column for role, column in keys.items() if role != "age"]
    has_no_age = _is_blank(ages)
    has_no_keys = np.logical_and.reduce([np.ones(len(is_empty), bool), *map(_is_blank, others)])
    totals = np.zeros(len(is_empty), bool)
    if filled_keys(keys)["age"] is not ages:  # an age is written once for several rows
        return RowKinds(~(is_empty & has_no_age & has_no_keys), totals)
    is_age = ages.where(parse_age)
    may_be_total = has_no_age.copy()
    may_be_total[-1] = not is_age[-1]  # a spreadsheet's row of sums may have summed the ages too
    for column in others:
        totals |= may_be_total & column.where(is_total) & ~is_empty
    if others and not convention.zeros:  # a last line of sums, with no word before it
        totals[-1] |= has_no_age[-1] and has_no_keys[-1] and not is_empty[-1]
    header = words_only(block.headers[block.age_column])
    is_other = ages.where(lambda text: (header and words_only(text) == header) or is_statistic(text)) & ~is_age
    is_footer = np.arange(len(is_age)) > last_true(is_age)
    is_blank = is_empty & ~is_age & (has_no_age | has_no_keys | is_footer)
    return RowKinds(~(totals | is_other | is_blank), totals)


def _is_blank(column: Labels[str]) -> Mask:
    return column.where(lambda text: not text)


def _require_regular(keys: Keys, is_data: Mask) -> None:
    above_the_last = np.arange(len(is_data)) < last_true(is_data)
    if any((column.where(bool) & ~is_data & above_the_last).any() for column in keys.values()):
        raise Irregular


def filled_keys(keys: Keys) -> dict[str, Labels[str]]:
    """Keys repeated down their blocks. A place's code and country are repeated only where its name is."""
    filled = {role: filled_down(column) if role in _FILLED_DOWN else column for role, column in keys.items()}
    is_name_repeated = "place" not in keys or filled["place"] is not keys["place"]
    for role in set(_ABOUT_THE_PLACE).intersection(keys):
        if (is_name_repeated or role == "country") and "place_level" not in keys:
            filled[role] = filled_down(keys[role])
    # Ages written once per block leave at least half the cells blank.
    if "age" in keys and filled["age"] is not keys["age"] and _is_blank(keys["age"]).mean() < 0.4:
        filled["age"] = keys["age"]
    return {role: column for role, column in filled.items() if role == "age" or list(column.items) != [""]}


def check_grand_totals(records: Records, kinds: RowKinds) -> None:
    """A row of totals without an age sums the rows since the one before it, or all of them."""
    rows = np.flatnonzero(kinds.totals)
    if not len(rows):
        return
    records.context.note("rows of totals are checked, and not counted again")
    for measure in set(COUNTS).intersection(records.values):
        values = records.values[measure]
        running = np.cumsum(np.where(kinds.data, np.nan_to_num(values, posinf=0, neginf=0), 0))[rows]
        for row, since, overall in zip(rows.tolist(), np.diff(running, prepend=0), running, strict=True):
            if not np.isnan(values[row]) and not np.isclose(values[row], [since, overall], 1e-9, 0.5).any():
                records.context.warn(
                    f"Line {records.line(row)} gives a total of {values[row]:.15g} for {measure}, but the rows "
                    f"above it add up to {since:.15g}. The total was not used.",
                    topic="totals",
                )
