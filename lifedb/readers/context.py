"""What every layer knows while one file is read: the user's options, and what has been said so far."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from lifedb.readers.archives import Input
from lifedb.readers.options import ReadOptions
from lifedb.values.errors import BadInput, Fault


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
    labels_matched: set[tuple[str, str]] = field(default_factory=set)  # each role and text of --label that occurs
    remarks: list[str] = field(default_factory=list)
    _said: Counter[str] = field(default_factory=Counter)

    def note(self, text: str, topic: str = "") -> None:
        """Add a line to the account of how the file was understood."""
        if text not in self.layout and self._has_room(f"note {topic}", 3 if topic else 50):
            self.layout.append(text)

    def tell(self, text: str, topic: str = "") -> None:
        """Note a decision that is sound but not obvious, so that a load prints it too."""
        self.note(text, topic)
        if text in self.layout and text not in self.remarks:
            self.remarks.append(text)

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


def option(name: str, value: str) -> str:
    """An option for a message, quoted so that it can be pasted into a shell."""
    if "'" in value and not set(value).intersection('"$`\\!'):
        return f'--{name} "{value}"'
    return f"--{name} '" + value.replace("'", "'\\''") + "'"


def listing(items: Iterable[object], limit: int = 12) -> str:
    """The first several items, quoted, for a message."""
    texts = [str(item) for item in items]
    shown = ", ".join(repr(text[:60]) for text in texts[:limit])
    return shown if len(texts) <= limit else f"{shown} and {len(texts) - limit} more"
