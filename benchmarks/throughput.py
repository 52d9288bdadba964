"""Loading and computing, as whole commands."""

import os
import sys
from collections import defaultdict
from pathlib import Path
from statistics import median

import pandas as pd
import psycopg

from benchmarks import inputs
from benchmarks.harness import COUNTRIES, Bench, Cost, command, timed

_KEY = ["place", "sex", "period"]
_OURS = "SELECT place, sex, first_year, e0, flags ~ 'pooled_top_ages|ax_fallback' FROM lifedb.summaries"


def _fetch(url: str, statement: str, *columns: str) -> pd.DataFrame:
    with psycopg.connect(url) as connection:
        return pd.DataFrame(connection.execute(statement).fetchall(), columns=[*_KEY, *columns])


def _lifedb(bench: Bench, source: Path, *options: str) -> tuple[Cost, Cost, pd.DataFrame]:
    with bench.database() as url:
        return (
            command(url, "load", source),
            command(url, "compute", "direct", *options),
            _fetch(url, _OURS, "ours", "patched"),
        )


def _baseline(bench: Bench, name: str, source: Path, ours: pd.DataFrame) -> float:
    """Its time. Its e0 must be lifedb's, wherever the two do not patch the oldest ages in their different ways."""
    with bench.database(set_up=False) as url:
        seconds = timed(sys.executable, "-m", "benchmarks.baselines", name, source, url).seconds
        both = ours.merge(_fetch(url, "SELECT * FROM e0", "theirs"))
    gaps = (both["ours"] - both["theirs"]).abs()
    if (
        len(both) != len(ours)
        or both["patched"].all()
        or not gaps[~both["patched"]].max() < 1e-9
        or not gaps.median() < 1e-3
    ):
        raise AssertionError(f"e0 of {name} differs from lifedb's: {gaps.describe()}")
    return seconds


def _race(bench: Bench, label: str, source: Path, goals: dict[str, float], *options: str) -> None:
    """The contestants take turns. The slow ones run once, the others give their median."""
    times = defaultdict(list)
    for turn in range(bench.repeats):
        load, compute, ours = _lifedb(bench, source, *options)
        times["load"].append(load.seconds)
        times["compute"].append(compute.seconds)
        for name in goals:
            if name == "floor" or not turn:
                times[name].append(_baseline(bench, name, source, ours))
    load_time, compute_time = median(times["load"]), median(times["compute"])
    for name, goal in goals.items():
        theirs, total = median(times[name]), load_time + compute_time
        figures = f"load {load_time:.2f} s + compute {compute_time:.2f} s; {name} {theirs:.2f} s"
        if name == "floor":
            bench.report(f"{label}: time against the floor", figures, total / theirs, at_most=goal)
        else:
            bench.report(f"{label}: speed against the {name}", figures, theirs / total, at_least=goal)


def world(bench: Bench) -> None:
    for label, source in (("HMD files", bench.hmd), ("One CSV", bench.plain)):
        _race(bench, label, source, {"script": 20, "tuned": 4, "floor": 2})


def areas(bench: Bench) -> None:
    source = inputs.write_small_areas(bench.folder / "areas.csv", 100_000)
    _race(bench, "100,000 small areas", source, {"tuned": 0, "floor": 0}, "--ax", "midpoint")


def tenfold(bench: Bench) -> None:
    for label, small, write, name in (
        ("HMD files", bench.hmd, inputs.write_hmd, "hmd-tenfold"),
        ("one CSV", bench.plain, inputs.write_plain, "tenfold.csv"),
    ):
        usual = median(sum(cost.seconds for cost in _lifedb(bench, small)[:2]) for _ in range(bench.repeats))
        large = write(bench.folder / name, 10 * COUNTRIES)
        os.sync()  # or the command would share the disk with the writing of its own input
        load, compute, _ = _lifedb(bench, large)
        seconds = load.seconds + compute.seconds
        bench.report(
            f"Ten times the data, {label}: time", f"{seconds:.1f} s; {usual:.2f} s", seconds / usual, at_most=11
        )
        figures = f"load {load.megabytes:.0f} MB, compute {compute.megabytes:.0f} MB"
        bench.report(
            f"Ten times the data, {label}: peak memory in GB",
            figures,
            max(load.megabytes, compute.megabytes) / 1024,
            at_most=1,
        )


def again(bench: Bench) -> None:
    revision = inputs.write_revision(bench.folder / "one-year.csv", COUNTRIES, 1, slice(-1, None))
    times = defaultdict(list)
    for _ in range(bench.repeats):
        for method in ("hmd", "direct"):
            with bench.database() as url:
                command(url, "load", bench.plain)
                times[method].append(command(url, "compute", method).seconds)
                if method == "direct":
                    times["idle"].append(command(url, "query", "select 1").seconds)
                    times["unchanged"].append(command(url, "compute", method).seconds)
                    command(url, "load", revision)
                    times["refresh"].append(command(url, "refresh").seconds)
    hmd, first, idle = (median(times[name]) for name in ("hmd", "direct", "idle"))
    bench.report("`compute hmd` against `compute direct`", f"{hmd:.2f} s; {first:.2f} s", hmd / first, at_most=1.5)
    for label, name in (
        ("`compute` with nothing changed", "unchanged"),
        ("`refresh` after one year is revised in every country", "refresh"),
    ):
        seconds = median(times[name])
        figures = f"{seconds:.2f} s; {first:.2f} s; both less {idle:.2f} s"
        bench.report(f"{label}, against the first `compute`", figures, (seconds - idle) / (first - idle), at_most=1 / 3)
