"""The mathematics alone, and its use of several cores."""

import os

import numpy as np

import lifedb
from benchmarks import baselines, inputs
from benchmarks.harness import COUNTRIES, Bench, command, typical
from lifedb.methods.registry import METHODS
from lifedb.methods.runner import run_method
from lifedb.values.batches import Counts
from lifedb.values.keys import SEXES
from lifedb.values.life_tables import LifeTables


def kernel(bench: Bench) -> None:
    """lifedb's side includes the pooling of top ages, the intervals and the validity check."""
    _, *counts = zip(*inputs.countries(COUNTRIES), strict=True)
    deaths, exposure = (np.concatenate(arrays, axis=1) for arrays in counts)
    batches = [Counts.of(sex, inputs.SINGLE_YEARS, deaths[i], exposure[i]) for i, sex in enumerate(SEXES)]
    method, frame = METHODS["direct"], baselines.read(bench.plain)

    def compute() -> list[object]:
        results = (result for batch in batches for result in run_method(method, batch, method.settle({})))
        return [result.ex for result in results if isinstance(result, LifeTables)]

    ours, theirs = typical(compute, 5), typical(lambda: baselines.vectorised_tables(frame), 5)
    tables = sum(map(len, batches))
    figures = f"{tables / ours:,.0f} and {tables / theirs:,.0f} tables a second"
    bench.report("`direct` on arrays: speed against vectorised pandas", figures, theirs / ours, at_least=3)


def cores(bench: Bench) -> None:
    for method, choice in (
        ("gram-charlier", ("--place", "Country P000", "--place", "Country P001")),
        ("heligman-pollard", ("--period", "2017..2020")),
    ):
        with bench.database() as url, lifedb.connect(url) as db:
            command(url, "load", bench.plain)
            one, two = (
                command(url, "compute", method, *choice, "--jobs", jobs, "--as", f"on {jobs}").seconds
                for jobs in (1, 2)
            )
            alone, spread = (db.show(f"on {jobs}")["qx"] for jobs in (1, 2))
            if not alone.equals(spread):
                raise AssertionError(f"{method} depends on --jobs")
            figures = f"{len(db.summaries('on 1'))} fits in {one:.1f} s and {two:.1f} s"
            bench.report(
                f"`{method}`: speed on two cores against one",
                figures,
                one / two,
                at_least=1.7 * ((os.cpu_count() or 1) > 1),
            )
