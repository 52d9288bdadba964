"""How long a reader waits: single queries, and the start of a command."""

import sys
from pathlib import Path
from statistics import median

import psycopg

from benchmarks import inputs
from benchmarks.harness import COUNTRIES, Bench, command, timed, typical

_SERIES = "place = 'Country P000' AND sex = 'female'"
_LOOKUPS = {
    "One table": f"SELECT * FROM lifedb.life_tables WHERE {_SERIES} AND period = '2019'",
    "One series of `period_changes`": f"SELECT * FROM lifedb.period_changes WHERE {_SERIES}",
    "One pair of `period_comparisons`": f"SELECT * FROM lifedb.period_comparisons WHERE {_SERIES}"
    " AND from_period = '1990' AND to_period = '2019'",
}
_OVERVIEWS = {
    "`rankings` for one period": "SELECT * FROM lifedb.rankings WHERE period = '2019'",
    "e0 of every table": "SELECT place, sex, period, e0 FROM lifedb.summaries",
}
_FULL_SCANS = {
    "summed in the server": "SELECT count(*), sum(qx), sum(lx), sum(ex) FROM lifedb.life_tables",
    "fetched": "SELECT place, sex, period, age, ex FROM lifedb.life_tables",
}


def _milliseconds(url: str, statement: str, repeats: int) -> float:
    """Planning included, as a BI tool would meet it."""
    with psycopg.connect(url, autocommit=True, prepare_threshold=None) as connection:
        if not connection.execute(statement).rowcount:
            raise AssertionError(f"no rows from {statement}")
        return 1000 * typical(lambda: connection.execute(statement), repeats)


def queries(bench: Bench) -> None:
    with bench.database() as small, bench.database() as large:
        command(small, "load", inputs.write_plain(bench.folder / "one-country.csv", 1))
        command(large, "load", inputs.write_plain(bench.folder / "hundredfold.csv", 2 * COUNTRIES))
        for url in (small, large):
            command(url, "compute")
        scans = {how: _milliseconds(large, statement, 3) for how, statement in _FULL_SCANS.items()}
        for label, statement in _OVERVIEWS.items():
            spent = _milliseconds(large, statement, 9)
            for how, scan in scans.items():
                figures = f"{spent:.0f} ms; {scan:.0f} ms"
                bench.report(f"{label}, against a full scan, {how}", figures, spent / scan, at_most=0.1)
        for state in ("", ", after 10 revisions"):
            for extra in range(1, 11) if state else ():
                command(large, "load", inputs.write_revision(bench.folder / "revision.csv", 10, extra, slice(None)))
                command(large, "refresh")
            for label, statement in _LOOKUPS.items():
                # In turns, so that a slow moment of the machine falls on both alike.
                turns = [[_milliseconds(url, statement, 9) for url in (small, large)] for _ in range(9)]
                little, much = map(median, zip(*turns, strict=True))
                bench.report(
                    f"{label}: 30,000 tables against 300{state}",
                    f"{much:.1f} ms; {little:.1f} ms",
                    much / little,
                    at_most=2,
                )


def start(bench: Bench) -> None:
    with bench.database() as url:
        command(url, "load", bench.plain)
        command(url, "compute")
        typer = typical(lambda: timed(sys.executable, "-c", "import typer"), 9)
        help_ = typical(lambda: timed(Path(sys.executable).with_name("lifedb"), "--help"), 9)
        show = typical(
            lambda: command(url, "show", "--place", "Country P000", "--sex", "female", "--period", "2019"), 9
        )
    for label, seconds, goal in (("--help", help_, 3), ("show", show, 10)):
        bench.report(
            f"`lifedb {label}` against importing typer",
            f"{seconds:.2f} s; {typer:.2f} s",
            seconds / typer,
            at_most=goal,
        )
