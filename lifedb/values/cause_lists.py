"""Cause lists: ranges of ICD-10 codes, each under the name of a cause."""

import csv
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

from lifedb.values.errors import NotFound
from lifedb.values.icd10 import AFTER_LAST_CODE, OTHER, CodeSpan, code_number
from lifedb.values.names import fold_case
from lifedb.values.resources import folder_of
from lifedb.values.wording import shortened

LOADED = "loaded"  # the list that leaves the causes as they came


class CauseRange(NamedTuple):
    """Three-character codes, both ends included."""

    cause: str
    first_code: str
    last_code: str


CauseLists = Mapping[str, Sequence[CauseRange]]  # by name


@cache
def built_in_lists() -> CauseLists:
    lists: dict[str, list[CauseRange]] = {}
    with (folder_of("seed") / "cause-lists.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            lists.setdefault(row.pop("cause_list"), []).append(CauseRange(**row))
    return lists


def find_list(name: str, lists: CauseLists) -> str:
    """The list's own spelling of its name."""
    known = [LOADED, *sorted(lists)]
    for one in known:
        if fold_case(one) == fold_case(name):
            return one
    raise NotFound(f"There is no cause list called {name!r}. Choose from {', '.join(known)}.")


def find_cause(name: str, list_name: str, ranges: Sequence[CauseRange]) -> str:
    """The list's own spelling of a cause. Every list has `other`."""
    known = list(dict.fromkeys([*(one.cause for one in ranges), OTHER]))
    matching = [one for one in known if one == name] or [one for one in known if fold_case(one) == fold_case(name)]
    if matching:
        return matching[0]
    close = get_close_matches(name, known, n=1)
    hint = f"Did you mean {close[0]!r}?" if close else f"It has {shortened(known, first=25, separator='; ')}."
    raise NotFound(f"The cause list {list_name} has no cause called {name!r}. {hint}")


def spans_of(cause: str, ranges: Sequence[CauseRange]) -> list[CodeSpan]:
    """The unbroken runs of codes that a list gives to one cause. Those in no range belong to `other`."""
    owners = [OTHER] * AFTER_LAST_CODE
    for one in ranges:
        for number in range(code_number(one.first_code), code_number(one.last_code) + 1):
            owners[number] = one.cause
    spans: list[CodeSpan] = []
    for number, owner in enumerate(owners):
        if owner == cause and spans and spans[-1].last == number - 1:
            spans[-1] = CodeSpan(spans[-1].first, number)
        elif owner == cause:
            spans.append(CodeSpan(number, number))
    return spans
