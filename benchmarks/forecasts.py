"""A back-test of the forecasts on real populations: python -m benchmarks.forecasts [ARCHIVE]

Each history ends in 1979, 1989, 1999 or 2009, and is forecast up to 20 years ahead, but not past 2019.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.hmd_world import AGES, World, add_archive_argument, read_world
from lifedb.methods.registry import METHODS
from lifedb.methods.runner import run_method, run_projection
from lifedb.values.batches import Counts
from lifedb.values.history import History
from lifedb.values.keys import Period, Sex
from lifedb.values.life_tables import LifeTables

_SEXES: tuple[Sex, ...] = ("female", "male")
_GRID = AGES[:96]
_LAST_YEARS = (1979, 1989, 1999, 2009)
_LAST_OBSERVED = 2019
_FEWEST_PEOPLE = 1_000_000
_HORIZONS = {"1": (1, 1), "2-5": (2, 5), "6-10": (6, 10), "11-20": (11, 20)}
_CROSSING_AGES = (20, 89)
_CROSSING_YEARS = 50
_CONTESTANTS: dict[str, tuple[str, dict[str, Any]]] = {
    "lee-carter": ("lee-carter", {}),
    "lee-carter --start fitted": ("lee-carter", {"start": "fitted"}),
    "coherent": ("coherent", {}),
    "brass": ("brass-projection", {}),
}


@dataclass(frozen=True)
class Trial:
    """One place's history by sex, and the e0 that followed it, by year."""

    place: str
    histories: dict[Sex, History]
    happened: dict[Sex, dict[int, float]]

    @property
    def last_year(self) -> int:
        return self.histories["female"].periods[-1].last


def trials(world: World, length: int) -> Iterator[Trial]:
    """Those with `length` years in a row of a million people or more."""
    counts = {sex: world.counts[sex].regrouped(_GRID) for sex in _SEXES}
    tables = {sex: _direct_by_row(counts[sex]) for sex in _SEXES}
    large = world.keys[world.keys["people"] >= _FEWEST_PEOPLE]
    for place, keys in large.groupby("place"):
        rows = dict(zip(keys["year"], keys.index, strict=True))
        for last in _LAST_YEARS:
            past = range(last - length + 1, last + 1)
            ahead = [year for year in range(last + 1, min(last + 20, _LAST_OBSERVED) + 1) if year in rows]
            if not ahead or not rows.keys() >= set(past):
                continue
            by_sex = [{sex: _one_row(counts[sex], rows[year]) for sex in _SEXES} for year in past]
            histories = {
                sex: History(
                    sex,
                    [Period(year, year) for year in past],
                    counts=[replace(both[sex], by_sex=both) for both in by_sex],
                    tables=[tables[sex][rows[year]] for year in past],
                )
                for sex in _SEXES
            }
            happened = {sex: {year: tables[sex][rows[year]].ex[0, 0] for year in ahead} for sex in _SEXES}
            yield Trial(str(place), histories, happened)


def _one_row(counts: Counts, row: int) -> Counts:
    return counts.take(np.array([row])).renumbered(np.array([0]))


def _direct_by_row(counts: Counts) -> dict[int, LifeTables]:
    results = run_method(METHODS["direct"], counts, METHODS["direct"].settle({}))
    parts = [result for result in results if isinstance(result, LifeTables)]
    return {row: part.take(np.array([i])) for part in parts for i, row in enumerate(part.rows.tolist())}


def forecast(contestant: str, history: History, years: list[int]) -> dict[int, LifeTables]:
    """A one-row batch for each year that was not skipped."""
    name, options = _CONTESTANTS[contestant]
    results = run_projection(METHODS[name], history, years, METHODS[name].settle(options))
    parts = [result for result in results if isinstance(result, LifeTables)]
    return {years[row]: part.take(np.array([i])) for part in parts for i, row in enumerate(part.rows.tolist())}


def errors(contestant: str, trial: Trial) -> Iterator[dict[str, Any]]:
    """A row for each sex and year ahead."""
    for sex, happened in trial.happened.items():
        made = forecast(contestant, trial.histories[sex], list(happened))
        for year, truth in happened.items():
            table = made.get(year)
            has_limits = table is not None and table.e0_limits is not None
            lower, upper = table.e0_limits[0] if table and table.e0_limits is not None else (np.nan, np.nan)
            yield {
                "method": contestant,
                "trial": (trial.place, trial.last_year),
                "sex": sex,
                "ahead": year - trial.last_year,
                "error": table.ex[0, 0] - truth if table else np.nan,
                "covered": float(lower <= truth <= upper) if has_limits else np.nan,
                "half_width": (upper - lower) / 2,
            }


def crosses(contestant: str, trial: Trial) -> bool:
    """Whether a male rate is below the female one in 50 years, at an adult age at which it is not next year."""
    years = [trial.last_year + 1, trial.last_year + _CROSSING_YEARS]
    made = {sex: forecast(contestant, history, years) for sex, history in trial.histories.items()}
    ages = tuple(sorted(set.intersection(*(set(by_year[years[0]].ages) for by_year in made.values()))))
    adult = (np.asarray(ages) >= _CROSSING_AGES[0]) & (np.asarray(ages) <= _CROSSING_AGES[1])
    first, last = (made["male"][year].regrouped(ages).mx < made["female"][year].regrouped(ages).mx for year in years)
    return bool((last & ~first)[0, adult].any())


def summary(rows: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for method, own in rows.groupby("method", sort=False):
        for label, (first, last) in _HORIZONS.items():
            part = own[own["ahead"].between(first, last)]
            by_sex = part.pivot(index=["trial", "ahead"], columns="sex", values="error")
            yield {
                "method": method,
                "years ahead": label,
                "forecasts": part["error"].count(),
                "skipped": part["error"].isna().sum(),
                "error of e0": part["error"].abs().mean(),
                "bias": part["error"].mean(),
                "error of sex gap": (by_sex["female"] - by_sex["male"]).abs().mean(),
                "covered": part["covered"].mean(),
                "half-width": part["half_width"].mean(),
            }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_archive_argument(parser)
    parser.add_argument("--history", type=int, default=30, help="years in each history")
    asked = parser.parse_args()
    chosen = list(trials(read_world(asked.archive, since=1950), asked.history))
    rows = pd.DataFrame([row for name in _CONTESTANTS for trial in chosen for row in errors(name, trial)])
    print(f"{len(chosen)} histories of {asked.history} years, from {len({trial.place for trial in chosen})} places\n")
    print(pd.DataFrame(summary(rows)).to_string(index=False, float_format="{:.2f}".format))
    print("\nCovered, by single year ahead: lowest and highest")
    print(rows.groupby(["method", "ahead"])["covered"].mean().dropna().groupby("method").agg(["min", "max"]).round(3))
    for name in ("lee-carter", "coherent"):
        share = np.mean([crosses(name, trial) for trial in chosen])
        print(f"{name}: the sexes cross anew within {_CROSSING_YEARS} years in {share:.0%} of the histories")


if __name__ == "__main__":
    main()
