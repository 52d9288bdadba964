"""How often wrong tables carry a warning, and sound ones carry none, on real populations since 1950.

    python -m benchmarks.warning_rates hmd/world.zip

The truth is the `direct` table of the whole counts. Exits with 1 if a goal is missed.
"""

import argparse
import sys
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from benchmarks.hmd_world import AGES, World, add_archive_argument, read_world
from lifedb.actions.load.seed import seeded_standards
from lifedb.methods.registry import METHODS
from lifedb.methods.runner import run_method
from lifedb.values.ages import Floats, Grid, Mask
from lifedb.values.batches import Batch
from lifedb.values.flags import WARNING_BITS
from lifedb.values.life_tables import LifeTables

FIRST_YEAR = 1950
FIVE_YEARS_TO_100 = (0, 1, *range(5, 101, 5))
CUT_AT_85 = {
    "single years": tuple(range(86)),
    "five-year groups": (0, 1, *range(5, 86, 5)),
    "ten-year groups": (0, 1, *range(5, 86, 10)),
}
FITTED_TO_COUNTS = (
    *("gompertz", "kannisto", "siler", "heligman-pollard", "whittaker", "pclm"),
    *("makeham", "lazarus", "gram-charlier", "poisson-charlier"),
)
FITTED_TO_TABLES = ("brass", "six-conditions", "model", "single-years")
_SPARSER = {"gram-charlier": 3, "poisson-charlier": 10}  # the slowest fits
(_BRASS_STANDARD,) = (standard for standard in seeded_standards() if standard.name == "brass-general")


class Outcome(NamedTuple):
    """By sex and row of the world. e0 is NaN where there is no table."""

    e0: Floats
    is_warned: Mask


def run(name: str, batch: Batch) -> list[LifeTables]:
    method = METHODS[name]
    options = method.settle({})
    standards = {"standard": _BRASS_STANDARD} if name == "brass" else None
    return [result for result in run_method(method, batch, options, standards) if isinstance(result, LifeTables)]


def outcome(world: World, name: str, ages: Grid, every: int = 1) -> Outcome:
    """`every` thins the rows, for slow methods."""
    e0 = np.full((len(world.counts), len(world.keys)), np.nan)
    is_warned = np.zeros(e0.shape, dtype=bool)
    for sex, counts in enumerate(world.counts.values()):
        sample = counts.take(np.arange(sex * every // 3, len(counts), every)).regrouped(ages)
        sources: Iterable[Batch] = run("direct", sample) if name in FITTED_TO_TABLES else [sample]
        for tables in (tables for source in sources for tables in run(name, source)):
            e0[sex, tables.rows] = tables.ex[:, 0]
            is_warned[sex, tables.rows] = tables.flags & WARNING_BITS != 0
    return Outcome(e0, is_warned)


def report(measure: str, count: int, among: int, goal: str, is_met: bool) -> bool:
    share = f"{count / among:.1%}" if among else ""
    print(f"| {measure} | {count:,} of {among:,} | {share} | {goal}{'' if is_met else ', missed'} |", flush=True)
    return is_met


def cut_tables_are_warned_of(world: World, truth: Floats) -> list[bool]:
    met = []
    for name, ages in CUT_AT_85.items():
        cut = outcome(world, "direct", ages)
        warned = cut.is_warned[np.abs(cut.e0 - truth) > 0.3]
        measure = f"Warned, of tables over 0.3 years off: {name} to 85+"
        met.append(report(measure, warned.sum(), len(warned), "at least 95%", warned.mean() >= 0.95))
    return met


def sound_tables_are_not(world: World) -> list[bool]:
    met = []
    is_large = world.keys["people"].to_numpy() > 1e6
    for name, grouping, ages in (
        ("direct", "whole", AGES),
        ("direct", "five-year groups to 100+", FIVE_YEARS_TO_100),
        ("hmd", "whole", AGES),
    ):
        found = outcome(world, name, ages)
        doubted = (found.is_warned | np.isnan(found.e0))[:, is_large]
        measure = f"Warned or skipped, of populations over a million: `{name}`, {grouping}"
        met.append(report(measure, doubted.sum(), doubted.size, "under 3%", doubted.mean() < 0.03))
    return met


def far_fits_are_warned_of(world: World, truth: Floats, every: int) -> list[bool]:
    met = []
    for name in (*FITTED_TO_COUNTS, *FITTED_TO_TABLES):
        fitted = outcome(world, name, AGES, every * _SPARSER.get(name, 1))
        made = ~np.isnan(fitted.e0)
        silent = (np.abs(fitted.e0 - truth) > 1) & ~fitted.is_warned
        measure = f"Over a year off with no warning: `{name}` ({fitted.is_warned[made].mean():.0%} are warned)"
        met.append(report(measure, silent.sum(), made.sum(), "none", not silent.any()))
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_archive_argument(parser)
    parser.add_argument("--every", type=int, default=40, help="fit one table in this many; 1 takes hours")
    asked = parser.parse_args()
    world = read_world(asked.archive, FIRST_YEAR)
    truth = outcome(world, "direct", AGES).e0
    print(f"{truth.size:,} tables of {world.keys['place'].nunique()} populations: females, males and both\n")
    print("| Measure | Tables | Share | Goal |\n|---|---|---|---|")
    met = cut_tables_are_warned_of(world, truth) + sound_tables_are_not(world)
    met += far_fits_are_warned_of(world, truth, asked.every)
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
