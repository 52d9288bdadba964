"""Everything that lifedb refuses is one of these, with a message written for the user."""

from collections.abc import Iterable
from dataclasses import dataclass

MAX_FAULTS_SHOWN = 10


class LifedbError(Exception):
    """Base of all errors that lifedb raises on purpose."""


class WrongCall(LifedbError):
    """An unknown method, or an option that is missing, misspelt or out of range."""


class NotFound(LifedbError):
    """The selection matches nothing that is stored."""


class DatabaseError(LifedbError):
    """The server could not be reached, or refused the work."""


class CannotCompute(LifedbError):
    """The data do not allow this method. The message is recorded as the reason for a skip."""


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with an input, where it is, and what to do about it."""

    problem: str
    remedy: str
    file: str | None = None
    line: int | None = None
    column: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        where = [
            self.file,
            None if self.line is None else f"line {self.line}",
            None if self.column is None else f"column {self.column!r}",
            None if self.value is None else f"value {self.value!r}",
        ]
        place = ", ".join(part for part in where if part)
        return f"{place}{': ' if place else ''}{self.problem}. {self.remedy}"


class BadInput(LifedbError):
    """An input cannot be read as it stands. Nothing was stored."""

    def __init__(self, faults: Fault | Iterable[Fault], total: int | None = None) -> None:
        self.faults = (faults,) if isinstance(faults, Fault) else tuple(faults)
        lines = [str(fault) for fault in self.faults[:MAX_FAULTS_SHOWN]]
        hidden = (total or len(self.faults)) - len(lines)
        if hidden > 0:
            lines.append(f"... and {hidden} more.")
        super().__init__("\n".join(lines))


class KeysOmitted(BadInput):
    """An input does not say whose data it holds. `keys` are those of place, sex and period that it lacks."""

    def __init__(self, fault: Fault, keys: Iterable[str]) -> None:
        super().__init__(fault)
        self.keys = tuple(keys)
