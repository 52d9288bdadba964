"""What the report's section on causes of death shows. Its markup is in report_causes.html."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lifedb.output.cause_plots import CauseProfile

Record = Mapping[str, Any]
_MOST_CAUSES = 12


@dataclass(frozen=True)
class LatestCauses:
    """The newest table of one sex that has causes, and its rows of `cause_summaries`, most deaths first."""

    summary: Record
    rows: Sequence[Record]

    @property
    def leading(self) -> Sequence[Record]:
        return self.rows[:_MOST_CAUSES]

    @property
    def cautions(self) -> dict[str, list[str]]:
        """The leading causes that each sentence of a caution stands at."""
        found: dict[str, list[str]] = {}
        for row in self.leading:
            for sentence in re.split(r"(?<=\.) ", row["caution"] or ""):
                if sentence and "e0_gain_gompertz" not in sentence:  # the page shows that column in brackets
                    found.setdefault(sentence, []).append(row["cause"])
        return found


class Causes(NamedTuple):
    cause_list: str
    latest: Sequence[LatestCauses]
    changes: Sequence[CauseProfile]


def leading_cause(profile: CauseProfile) -> tuple[str, float]:
    """The cause that did most in the direction of the whole change, and its years."""
    years = {cause: float(np.nansum(values)) for cause, values in profile.by_cause.items()}
    whole = sum(years.values())
    cause = max(years, key=lambda one: years[one] * whole)
    return cause, years[cause]
