"""Printing a change in life expectancy by cause of death."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from lifedb.values.results import Rows
from lifedb.values.wording import shortened

from .app import emit, heading, say

if TYPE_CHECKING:
    from lifedb.actions.show.causes import CauseChange, CausePart

_MOST_CAUSES = 25
_MAIN_CAUSES = 3
_LONGEST_BAR = 24
_NEGLIGIBLE = 0.005  # years: it would be printed as 0.00


def cause_verdict(change: "CauseChange", years: float) -> str:
    """A sentence on the cause that did most in the direction of the whole change, and on any that went against it."""
    known = [part for part in change.parts if part.years is not None]
    if abs(years) < _NEGLIGIBLE or len(known) < len(change.parts):
        return f"The causes that moved it most: {main_causes(change)}." if main_causes(change) else ""
    whole = f"the {abs(years):.2f} years {'gained' if years > 0 else 'lost'}"
    verb = "came from" if years > 0 else "went to"
    main = max(known, key=lambda part: _years(part) * years)
    share = _years(main) / years
    if share > 1.005:
        effect = "added" if years > 0 else "cost"
        sentence = f"{main.cause} alone {effect} {abs(_years(main)):.2f} years, more than {whole} in all."
    else:
        amount = "All" if share > 0.995 else "Most" if share > 0.5 else "The largest part"
        sentence = f"{amount} of {whole} {verb} {main.cause}: {abs(_years(main)):.2f} years, or {share:.0%}."
    against = min(known, key=lambda part: _years(part) * years)
    if _years(against) / years < -0.1 and abs(_years(against)) >= _NEGLIGIBLE:
        sentence += f" Against that, {against.cause} {'cost' if years > 0 else 'added'} {abs(_years(against)):.2f}."
    return sentence


def main_causes(change: "CauseChange") -> str:
    return ", ".join(f"{part.cause} ({part.years:+z.2f})" for part in change.parts[:_MAIN_CAUSES] if part.years)


def print_by_cause(change: "CauseChange", first: Mapping[str, Any]) -> None:
    """`first` is the comparison's row at the first shared age."""
    if verdict := cause_verdict(change, first["ex_change"]):
        heading(verdict)
    for caution, causes in change.cautions.items():
        is_general = len(causes) == len(change.parts)
        heading(f"Caution: {caution}" if is_general else f"Caution for {shortened(causes, first=4)}: {caution}")
    shown = change.parts[:_MOST_CAUSES]
    largest = abs(_years(shown[0])) or 1
    rows: list[Sequence[Any]] = [[*part, _bar(_years(part) / largest)] for part in shown]
    if rest := change.parts[_MOST_CAUSES:]:
        is_known = all(part.years is not None for part in rest)
        rows.append([f"({len(rest):,} more)", sum(map(_years, rest)) if is_known else None, "", ""])
    emit(Rows(["cause", "ex_contribution" if first["age"] else "e0_contribution", "main_ages", ""], rows))
    if rest and change.first["cause_list"] == "loaded":
        say("To group these causes, add --cause-list icd10-short or icd10-chapters.")


def _years(part: "CausePart") -> float:
    return part.years or 0.0


def _bar(length: float) -> str:
    return ("+" if length > 0 else "-") * round(_LONGEST_BAR * abs(length))
