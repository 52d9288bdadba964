"""How close the fitted methods come to real populations: python -m benchmarks.fits [ARCHIVE]

Each method is run with its defaults on the same random sample of single-year populations since 1950, by sex.
"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.hmd_world import World, add_archive_argument, read_world
from lifedb.methods.registry import METHODS
from lifedb.methods.runner import run_method
from lifedb.readers.options import ReadOptions
from lifedb.readers.standard_files import read_standards
from lifedb.values.batches import Batch, Counts
from lifedb.values.flags import WARNING_BITS
from lifedb.values.life_tables import LifeTables
from lifedb.values.resources import folder_of

_FROM_COUNTS = ("reed-merrell", "greville", "crude", "gompertz", "kannisto", "siler", "heligman-pollard", "whittaker")
_FROM_COUNTS += ("makeham", "lazarus", "gram-charlier", "poisson-charlier")
_FROM_TABLES = ("six-conditions", "brass", "model")
_EVERY = {"poisson-charlier": 10, "gram-charlier": 2, "heligman-pollard": 2}  # the slowest get a part of the sample


def sample(world: World, size: int, seed: int) -> list[Counts]:
    rows = np.random.default_rng(seed).choice(len(world.keys), size, replace=False)
    return [world.counts["male" if i % 2 else "female"].take(np.array([row])) for i, row in enumerate(rows)]


def table_by(name: str, source: Batch, standards: dict[str, Any] | None = None) -> LifeTables | None:
    (result,) = run_method(METHODS[name], source, METHODS[name].settle({}), standards)
    return result if isinstance(result, LifeTables) else None


def figures(populations: list[Counts]) -> Iterator[dict[str, Any]]:
    (general,) = read_standards(folder_of("seed") / "standards" / "brass-general.csv", ReadOptions())
    observed = [(counts, table) for counts in populations if (table := table_by("direct", counts))]
    for name in (*_FROM_COUNTS, *_FROM_TABLES):
        tried = observed[: len(observed) // _EVERY.get(name, 1)]
        standards = {"standard": general} if name == "brass" else None
        gaps, warned = [], []
        for counts, direct in tried:
            if fitted := table_by(name, direct if name in _FROM_TABLES else counts, standards):
                gaps.append(abs(fitted.ex[0, 0] - direct.ex[0, 0]))
                warned.append(bool(fitted.flags[0] & WARNING_BITS))
        yield {
            "method": name,
            "tried": len(tried),
            "completed": len(gaps) / len(tried),
            "with a warning": np.mean(warned),
            "median gap": np.median(gaps),
            "largest gap": max(gaps),
            "largest without one": max(np.compress(np.logical_not(warned), gaps), default=np.nan),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_archive_argument(parser)
    parser.add_argument("--size", type=int, default=200, help="populations in the sample")
    parser.add_argument("--seed", type=int, default=2)
    asked = parser.parse_args()
    populations = sample(read_world(asked.archive, since=1950), asked.size, asked.seed)
    print(pd.DataFrame(figures(populations)).to_string(index=False, float_format="{:.2f}".format))


if __name__ == "__main__":
    main()
