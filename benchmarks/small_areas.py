"""How well `topals` and `direct` find e0 in simulated areas: python -m benchmarks.small_areas ARCHIVE.

Each area has the rates and age structure of a real population over five years, in groups to 85+, and Poisson deaths.
Its true e0 is that of its expected deaths. A prior is learned for each batch of areas of one sex.
"""

import argparse
import sys
from typing import NamedTuple

import numpy as np

from benchmarks.hmd_world import World, add_archive_argument, read_world
from lifedb.methods.registry import METHODS
from lifedb.methods.runner import run_learning, run_method
from lifedb.values.ages import Floats
from lifedb.values.batches import Counts
from lifedb.values.keys import Sex
from lifedb.values.life_tables import Z95, LifeTables
from lifedb.values.standards import Standard

AGES = (0, 1, *range(5, 90, 5))
YEARS = 5
MOST_ERROR = {1_000: 0.6, 5_000: 0.8, 20_000: 1, 100_000: 1}  # against direct's, by person-years
LEAST_COVERAGE = 0.93


class Estimate(NamedTuple):
    """NaN for an area that was skipped."""

    e0: Floats
    error: Floats


def schedules(world: World, sex: Sex, first: int, last: int) -> Counts:
    """Every run of five years of every population."""
    yearly = world.counts[sex].regrouped(AGES)
    runs = []
    for _, keys in world.keys[world.keys["year"].between(first, last)].groupby("place"):
        rows = keys.index.to_numpy()
        runs += [rows[start : start + YEARS] for start in range(len(rows) - YEARS + 1)]
    return Counts.of(sex, AGES, yearly.deaths[runs].sum(axis=1), yearly.exposure[runs].sum(axis=1))


def estimate(name: str, counts: Counts) -> Estimate:
    method = METHODS[name]
    options = method.settle({})
    standards = {}
    if method.learning:
        learned = run_learning(method, [counts], options)
        standards["learned"] = Standard(
            "prior", counts.sex, "learned", learned.ages, learned.values, "", parameters=learned.parameters
        )
    found = Estimate(np.full(len(counts), np.nan), np.full(len(counts), np.nan))
    for result in run_method(method, counts, options, standards):
        if isinstance(result, LifeTables):
            found.e0[result.rows] = result.ex[:, 0]
            found.error[result.rows] = result.ex_se[:, 0]
    return found


def trial(real: Counts, person_years: int, areas: int, random: np.random.Generator) -> Floats:
    """For each area: its true e0, the errors of direct and of topals, and whether the limits of topals hold."""
    drawn = random.integers(len(real), size=areas)
    exposure = person_years * real.exposure[drawn] / real.exposure[drawn].sum(axis=1, keepdims=True)
    counts = Counts.of(real.sex, AGES, random.poisson(real.mx[drawn] * exposure), exposure)
    truth = estimate("direct", real).e0[drawn]
    direct, topals = estimate("direct", counts), estimate("topals", counts)
    holds = np.abs(topals.e0 - truth) <= Z95 * topals.error
    return np.array([truth, direct.e0 - truth, topals.e0 - truth, holds])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_archive_argument(parser)
    parser.add_argument("--years", type=int, nargs=2, default=(2010, 2019), metavar=("FIRST", "LAST"))
    parser.add_argument("--places", nargs="+", metavar="CODE", help="these populations alone")
    parser.add_argument("--areas", type=int, default=1000, help="in each batch")
    parser.add_argument("--batches", type=int, default=2, help="of each sex")
    asked = parser.parse_args()
    world = read_world(asked.archive, since=asked.years[0])
    if asked.places:
        world = World(world.keys[world.keys["place"].isin(asked.places)], world.counts)
    real = [schedules(world, sex, *asked.years) for sex in ("female", "male")]
    random = np.random.default_rng(2026)

    print("| Person-years | RMSE of direct | RMSE of topals | Ratio | Limits hold | Gap kept | Goal |")
    print("|---|---|---|---|---|---|---|")
    missed = 0
    for person_years, most in MOST_ERROR.items():
        trials = [trial(one, person_years, asked.areas, random) for one in real for _ in range(asked.batches)]
        _, direct, topals, holds = np.hstack(trials)
        direct_rmse, topals_rmse = (np.sqrt(np.nanmean(errors**2)) for errors in (direct, topals))
        ratio = topals_rmse / direct_rmse
        is_met = ratio <= most and holds.mean() >= LEAST_COVERAGE
        missed += not is_met
        print(
            f"| {person_years:,} | {direct_rmse:.2f} | {topals_rmse:.2f} | {ratio:.2f} | {holds.mean():.1%} "
            f"| {np.mean([_gap_kept(one) for one in trials]):.0%} "
            f"| at most {most}, and {LEAST_COVERAGE:.0%}{'' if is_met else ', missed'} |"
        )
    return missed


def _gap_kept(outcome: Floats) -> float:
    """The share that topals shows of the difference between the truly best and worst tenths."""
    truth, _, error, _ = outcome[:, np.argsort(outcome[0])]
    tenth = max(len(truth) // 10, 1)
    shown = truth + error
    return float(np.nanmean(shown[-tenth:] - shown[:tenth]) / np.mean(truth[-tenth:] - truth[:tenth]))


if __name__ == "__main__":
    sys.exit(main())
