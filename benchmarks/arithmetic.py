"""The mathematics alone, and its use of several cores."""

import os

import numpy as np

import lifedb
from benchmarks import baselines, inputs
from benchmarks.harness import COUNTRIES, Bench, command, typical
from lifedb.methods.ax import tables_from_rates
from lifedb.methods.registry import METHODS
from lifedb.methods.runner import run_method
from lifedb.values.batches import Counts
from lifedb.values.keys import SEXES


def kernel(bench: Bench) -> None:
    """First the work that pandas does; then all of `direct`, which adds pooling, intervals and the validity check."""
    _, *counts = zip(*inputs.countries(COUNTRIES), strict=True)
    deaths, exposure = (np.concatenate(arrays, axis=1) for arrays in counts)
    ages, method, frame = inputs.SINGLE_YEARS, METHODS["direct"], baselines.read(bench.plain)
    batches = [Counts.of(sex, ages, deaths[i], exposure[i]) for i, sex in enumerate(SEXES)]

    def columns() -> None:
        for batch in batches:
            mx = baselines.rates(batch.deaths, batch.exposure, np.asarray(ages) == ages[-1])
            made = tables_from_rates(batch, ages, mx)
            _ = made.dx, made.person_years, made.ex

    def whole() -> None:
        for batch in batches:
            run_method(method, batch, method.settle({}))

    tables, theirs = sum(map(len, batches)), typical(lambda: baselines.vectorised_tables(frame), 9)
    for label, work, goal in (("The kernel on arrays", columns, 3), ("All of `direct` on arrays", whole, 0)):
        ours = typical(work, 9)
        figures = f"{tables / ours:,.0f} and {tables / theirs:,.0f} tables a second"
        bench.report(f"{label}: speed against vectorised pandas", figures, theirs / ours, at_least=goal)


def cores(bench: Bench) -> None:
    for method, choice in (
        ("gram-charlier", ("--place", "Country P000", "--place", "Country P001")),
        ("heligman-pollard", ("--period", "2017..2020")),
        ("heligman-pollard", ("--period", "2001..2020")),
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
