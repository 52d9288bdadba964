"""How far e0 is out in tables that are built from one or two figures: python -m benchmarks.model_tables ARCHIVE."""

import argparse

import numpy as np

from benchmarks.hmd_world import add_archive_argument, read_world
from lifedb.actions.compute.inputs.kind import bare_batch
from lifedb.actions.load.seed import seeded_standards
from lifedb.methods.registry import METHODS
from lifedb.methods.runner import run_method
from lifedb.values.keys import Sex
from lifedb.values.life_tables import LifeTables

ERAS = {"Before 1950": (0, 1949), "1950-2009": (1950, 2009), "2010 on": (2010, 9999)}
TRIALS = [(name, given) for given in (("q5",), ("q5", "q15_60")) for name in ("log-quadratic", "brass")]
BRASS_GENERAL = next(standard for standard in seeded_standards() if standard.name == "brass-general")


def built_e0(name: str, sex: Sex, figures: dict[str, float]) -> float:
    standards = {"standard": BRASS_GENERAL} if name == "brass" else {}
    (result,) = run_method(METHODS[name], bare_batch(sex, [0]), METHODS[name].settle(figures), standards)
    return float(result.ex[0, 0]) if isinstance(result, LifeTables) else np.nan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_archive_argument(parser)
    world = read_world(parser.parse_args().archive, since=0)
    years = world.keys["year"].to_numpy()
    direct = METHODS["direct"]
    errors: dict[tuple[str, tuple[str, ...]], list[tuple[int, float]]] = {trial: [] for trial in TRIALS}
    for sex in ("female", "male"):
        for real in run_method(direct, world.counts[sex].take(years % 5 == 0), direct.settle({"open_age": 100})):
            if not isinstance(real, LifeTables):
                continue
            for year, lx, e0 in zip(years[real.rows], real.lx, real.ex[:, 0], strict=True):
                known = {"q5": 1 - lx[5] / lx[0], "q15_60": 1 - lx[60] / lx[15]}
                for name, given in TRIALS:
                    errors[name, given].append((year, built_e0(name, sex, {key: known[key] for key in given}) - e0))

    print(f"| Given | Method | {' | '.join(ERAS)} | Skipped |\n|---|---|---|---|---|---|")
    for (name, given), found in errors.items():
        year, error = np.array(found).T
        means = (np.nanmean(np.abs(error[(first <= year) & (year <= last)])) for first, last in ERAS.values())
        cells = " | ".join(f"{mean:.1f}" for mean in means)
        print(f"| {' and '.join(given)} | `{name}` | {cells} | {np.isnan(error).sum()} of {len(error):,} |")


if __name__ == "__main__":
    main()
