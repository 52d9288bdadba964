"""What every layer knows while one file is read: the user's options, and a source's conventions."""

import datetime
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from lifedb.readers.archives import Input
from lifedb.readers.options import ReadOptions
from lifedb.values.errors import BadInput, Fault
from lifedb.values.keys import Place
from lifedb.values.schedules import Kind

if TYPE_CHECKING:
    from lifedb.readers.layout.records import Records


class NothingUsable(BadInput):
    """The file may be sound, but holds nothing that lifedb stores. In a folder it is passed over."""


class CodeBook(NothingUsable):
    """The file explains others, and is passed over when it is named beside them."""


@dataclass
class Context:
    file: str
    options: ReadOptions
    layout: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    named: bool = True  # by the user, rather than found in a folder or an archive
    alone: bool = True  # the only file of its command, so every option must apply to it
    find_beside: Callable[[str], Input | None] = lambda _: None  # a file that came with this one, by name
    values_seen: dict[str, dict[str, None]] = field(default_factory=dict)  # in each column of --where
    values_matched: set[tuple[str, str]] = field(default_factory=set)
    _said: Counter[str] = field(default_factory=Counter)

    def note(self, text: str, topic: str = "") -> None:
        """Add a line to the account of how the file was understood."""
        if text not in self.layout and self._has_room(f"note {topic}", 3 if topic else 50):
            self.layout.append(text)

    def warn(self, text: str, topic: str = "", limit: int = 10) -> None:
        """After `limit` warnings on a topic, one last says that there are more."""
        if text not in self.warnings:
            if self._has_room(topic, limit) or not topic:
                self.warnings.append(text)
            elif self._said[topic] == limit + 1:
                self.warnings.append(f"There are more warnings about {topic} than these.")

    def _has_room(self, topic: str, limit: int) -> bool:
        self._said[topic] += 1
        return self._said[topic] <= limit

    def refusal(self, problem: str, remedy: str, line: int | None = None) -> BadInput:
        return BadInput(Fault(problem, remedy, self.file, line))

    def unusable(self, problem: str, remedy: str) -> NothingUsable:
        return NothingUsable(Fault(problem, remedy, self.file))


@dataclass(frozen=True)
class Convention:
    """What a publisher's files mean without saying so. The defaults are those of a general file."""

    name: str = "table"
    roles: Mapping[str, str] = field(default_factory=dict)  # folded header -> role, or "other"
    measure: str | None = None  # of the columns whose header names none
    stated: Mapping[str, str] = field(default_factory=dict)  # role -> label that holds for every row
    hints: Mapping[str, str] = field(default_factory=dict)  # the same, unless an option says otherwise
    sex_codes: Mapping[str, str] = field(default_factory=dict)
    place: Callable[[Place], Place] | None = None  # translates the publisher's names and codes
    day: datetime.date | None = None  # populations were counted on this day of each year
    is_census: bool = False
    decimal: str | None = None
    zeros: Collection[str] = ()  # cells that mean zero
    scale: Mapping[str, float] = field(default_factory=dict)  # measure -> factor
    rounding: float = 0.01  # how far rounding may move each part of a total
    summed: Collection[str] = ()  # headers of columns that are added up unasked
    absent_is_zero: bool = False  # deaths: an age without a row had none
    exact_ages: bool = False  # a bare age is a single year, and a closed last group is not open
    ragged_top: bool = False  # the populations share rows, each leaving empty the groups that it lacks
    given_kind: Kind = "given"
    adjust: "Callable[[Records, Context], Records | list[Records]] | None" = (
        None  # applied before labels are interpreted
    )


def stated_place(place: Place) -> dict[str, str]:
    """A place as the labels of `Convention.stated`."""
    labels = {
        "place": place.name,
        "place_code": place.code,
        "country": place.country,
        "place_level": place.level,
    }
    return {role: label for role, label in labels.items() if label}


def listing(items: Iterable[object], limit: int = 12) -> str:
    """The first several items, quoted, for a message."""
    texts = [str(item) for item in items]
    shown = ", ".join(repr(text[:60]) for text in texts[:limit])
    return shown if len(texts) <= limit else f"{shown} and {len(texts) - limit} more"
