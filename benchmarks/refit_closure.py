"""Refit the coefficients of the calibrated closure, and print them beside the errors that they leave.

    python -m benchmarks.refit_closure hmd/world.zip

The target is e(w) of the method `hmd`, which rebuilds the published tables, for females and males from 1950 on.
"""

import argparse
from collections.abc import Sequence

import numpy as np

from benchmarks.hmd_world import add_archive_argument, read_world
from lifedb.methods.official.hmd import hmd
from lifedb.methods.parts.calibration import CALIBRATIONS, FEWEST_DEATHS, Calibration
from lifedb.values.ages import Floats
from lifedb.values.batches import Counts
from lifedb.values.life_tables import LifeTables

FIRST_YEAR = 1950


def life_expectancies(counts: Counts) -> Floats:
    """ex by row and single age; NaN in a row that has no table."""
    found = np.full(counts.deaths.shape, np.nan)
    for tables in hmd(counts):
        if isinstance(tables, LifeTables):
            found[tables.rows] = tables.ex
    return found


def last_two_groups(batches: Sequence[Counts], open_age: int, width: int) -> Counts:
    parts = [counts.regrouped((open_age - width, open_age)) for counts in batches]
    deaths = np.vstack([part.deaths for part in parts])
    return Counts.of("both", parts[0].ages, deaths, np.vstack([part.exposure for part in parts]))


def refit(before: Floats, above: Floats, open_ex: Floats) -> Calibration:
    """Least squares on logarithms. The range of M leaves out a thousandth of the tables at either end."""
    design = np.column_stack([np.ones_like(above), np.log(above), np.log(before)])
    c0, c1, c2 = np.linalg.lstsq(design, np.log(open_ex), rcond=None)[0]
    lowest, highest = np.quantile(above, (0.001, 0.999))
    return Calibration(c0, c1, c2, lowest, highest)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_archive_argument(parser)
    world = read_world(parser.parse_args().archive, FIRST_YEAR)
    batches = [world.counts["female"], world.counts["male"]]
    ex = np.vstack([life_expectancies(counts) for counts in batches])
    print(f"{len(ex):,} tables of {world.keys['place'].nunique()} populations. Errors are mean absolute, of e(w).\n")
    print("| w | Last closed group | c0 | c1 | c2 | M | Error | Error of the coefficients in use |")
    print("|---|---|---|---|---|---|---|---|")
    for (open_age, width), in_use in CALIBRATIONS.items():
        groups = last_two_groups(batches, open_age, width)
        usable = (groups.deaths >= FEWEST_DEATHS).all(axis=1) & np.isfinite(ex[:, open_age])
        before, above = groups.mx[usable].T
        open_ex = ex[usable, open_age]
        fitted = refit(before, above, open_ex)
        errors = [np.abs(rule.open_ex(above, before) - open_ex).mean() for rule in (fitted, in_use)]
        print(
            f"| {open_age} | {width} years | {fitted.c0:.4f} | {fitted.c1:.4f} | {fitted.c2:.4f}"
            f" | {fitted.lowest_rate:.3f}-{fitted.highest_rate:.3f} | {errors[0]:.4f} | {errors[1]:.4f} |"
        )


if __name__ == "__main__":
    main()
