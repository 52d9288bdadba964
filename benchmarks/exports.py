"""Exporting every life table, against psql copying the same view as it comes."""

from collections import defaultdict
from statistics import median

from benchmarks.harness import Bench, command, timed
from lifedb.store.server import binaries

_GOALS = {"csv": 1.5, "parquet": 2}


def exports(bench: Bench) -> None:
    copied = bench.folder / "copied.csv"
    copy = rf"\copy (SELECT * FROM lifedb.life_tables) TO '{copied}' CSV HEADER"
    seconds = defaultdict(list)
    with bench.database() as url:
        command(url, "load", bench.hmd)
        command(url, "compute", "hmd")
        for _ in range(bench.repeats):
            seconds["psql"].append(timed(binaries.program("psql"), "--no-psqlrc", "--command", copy, url).seconds)
            for format_ in _GOALS:
                seconds[format_].append(command(url, "export", "-o", bench.folder / f"exported.{format_}").seconds)
    with copied.open("rb") as theirs, (bench.folder / "exported.csv").open("rb") as ours:
        lines = sum(1 for _ in zip(theirs, ours, strict=True))
    psql = median(seconds["psql"])
    for format_, goal in _GOALS.items():
        taken = median(seconds[format_])
        figures = f"{taken:.1f} s; psql's `\\copy` {psql:.1f} s"
        bench.report(f"`export` of {lines - 1:,} ages as {format_}", figures, taken / psql, at_most=goal)
