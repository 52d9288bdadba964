"""How well `adjusted` finds a known completeness: python -m benchmarks.completeness ARCHIVE.

For each population, sex and decade since 1950, a seeded 30% of the deaths is removed. The exposures of the decade's
first year and of the year after it stand for the censuses. Real migration is left in, and is not told to the method.
"""

import argparse
import sys

import numpy as np

from benchmarks.hmd_world import World, add_archive_argument, read_world
from lifedb.methods.registry import METHODS
from lifedb.methods.runner import run_method
from lifedb.values.ages import Floats
from lifedb.values.batches import Counts
from lifedb.values.censuses import CensusCounts, Intercensal
from lifedb.values.flags import Flag
from lifedb.values.keys import Sex
from lifedb.values.life_tables import LifeTables

AGES = tuple(range(0, 90, 5))
FIRST_YEAR = 1950
YEARS = 10
COMPLETENESS = 0.7
TOLERANCE = 0.04
LEAST_SHARE = 0.85


def decades(world: World, sex: Sex, random: np.random.Generator) -> CensusCounts:
    yearly = world.counts[sex].regrouped(AGES)
    row_of = {key: row for row, key in enumerate(zip(world.keys["place"], world.keys["year"], strict=True))}
    spans = np.array(
        [
            [row_of[place, year] for year in range(start, start + YEARS + 1)]
            for place, start in row_of
            if start % YEARS == 0 and all((place, start + later) in row_of for later in range(YEARS + 1))
        ]
    )
    first, second = yearly.exposure[spans[:, 0]], yearly.exposure[spans[:, -1]]
    # From one mid-year to the other, the first and the last year count half.
    deaths = np.trapezoid(yearly.deaths[spans], axis=1)
    registered = random.binomial(deaths.round().astype(np.int64), COMPLETENESS).astype(np.float64)
    between = Intercensal(
        ages=AGES, first=first, second=second, deaths=registered / YEARS, years=np.full(len(spans), float(YEARS))
    )
    return CensusCounts(**vars(Counts.of(sex, AGES, registered, YEARS * np.sqrt(first * second))), between=between)


def outcome(counts: CensusCounts, fit: str) -> Floats:
    """For each decade: the error of the completeness, NaN if it was skipped, and whether it was warned of."""
    method = METHODS["adjusted"]
    found = np.full((2, len(counts)), np.nan)
    for result in run_method(method, counts, method.settle({"fit": fit})):
        if isinstance(result, LifeTables):
            error = np.asarray(result.parameters["completeness"]) - COMPLETENESS
            found[:, result.rows] = error, result.has_flag(Flag.ESTIMATES_DISAGREE)
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_archive_argument(parser)
    world = read_world(parser.parse_args().archive, since=FIRST_YEAR)
    random = np.random.default_rng(2026)
    batches = [decades(world, sex, random) for sex in ("female", "male")]
    print("| --fit | Decades | Within 4 points | Median error | Warned | Warned, of those over 5 points out |")
    print("|---|---|---|---|---|---|")
    within = {}
    for fit in ("ggb", "seg", "ggb-seg"):
        errors, warned = np.hstack([outcome(counts, fit) for counts in batches])
        within[fit] = np.mean(np.abs(errors) <= TOLERANCE)
        far = warned[np.abs(errors) > 0.05]
        print(
            f"| {fit} | {len(errors)} | {within[fit]:.1%} | {100 * np.nanmedian(errors):+.1f} points "
            f"| {np.nanmean(warned):.0%} | {far.sum():.0f} of {len(far)} |"
        )
    is_met = within["ggb"] >= LEAST_SHARE
    print(f"\nGoal: ggb, the default, within 4 points in {LEAST_SHARE:.0%}. {'Met' if is_met else 'Missed'}.")
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
