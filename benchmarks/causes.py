"""Deaths by cause: the load of a national file, one place's views as the database grows, and a detailed list."""

import os
import sys
from pathlib import Path
from statistics import median

import numpy as np
import psycopg
import pyarrow as pa
import pyarrow.csv

from benchmarks.harness import Bench, command, timed, typical
from benchmarks.inputs import ABRIDGED

PLACES = 200
YEARS = range(2000, 2020)
_CODES = [f"{letter}{number:02}" for letter in "ACDEFGIJKMNPQRX" for number in range(100)]
# A row of arrays for each population, as lifedb stores them, but without keys, checks or versions.
_BARE = """
import sys, psycopg, pyarrow.csv
from benchmarks.baselines import copy_arrays
table = pyarrow.csv.read_csv(sys.argv[1])
with psycopg.connect(sys.argv[2]) as connection:
    copy_arrays(connection, "bare_deaths", deaths=table["deaths"].to_numpy().reshape(-1, 400))
"""
_QUERIES = {
    "One place's `cause_summaries`": "cause_summaries WHERE place = 'Place 0'",
    "One pair of `cause_comparisons`": "cause_comparisons WHERE place = 'Place 0' AND sex = 'male'"
    " AND from_period = '2000' AND to_period = '2019'",
}


def write_causes(path: Path, places: int, years: range, codes: list[str]) -> Path:
    """Every cell has a row, zeros included. The nth cause has 1/n of the deaths of the first."""
    shape = (places, len(years), 2, len(codes), len(ABRIDGED))
    place, year, sex, cause, group = (index.ravel() for index in np.indices(shape, dtype=np.int16))
    ages = np.array(ABRIDGED)
    exposure = np.round(200_000 * np.exp(-((ages / 80) ** 4)))
    expected = exposure * (0.0003 + 0.004 * (ages == 0) + 0.00003 * np.exp(0.097 * ages))
    shares = 1 / np.arange(1, len(codes) + 1)
    columns = {
        "place": pa.array([f"Place {number}" for number in range(places)]).take(place),
        "sex": pa.array(["female", "male"]).take(sex),
        "period": years[0] + year,
        "age": ages[group],
        "cause": pa.array(codes).take(cause),
        "deaths": np.random.default_rng(15).poisson(expected[group] * (shares / shares.sum())[cause]),
        "exposure": exposure[group],
    }
    pyarrow.csv.write_csv(pa.table(columns), path, pyarrow.csv.WriteOptions(quoting_style="none"))
    os.sync()
    return path


def causes(bench: Bench) -> None:
    twenty = _CODES[:: len(_CODES) // 20]
    national = write_causes(bench.folder / "causes.csv", PLACES, YEARS, twenty)
    _load(bench, national)
    _stays_flat(bench, national, write_causes(bench.folder / "one-place.csv", 1, YEARS, twenty))
    detailed = write_causes(bench.folder / "codes.csv", 25, YEARS[:2], _CODES)
    with bench.database() as url:
        cost = command(url, "load", detailed)
    figures = f"{cost.megabytes:.0f} MB, {cost.seconds:.1f} s"
    bench.report("Load 1,500 codes in three million rows: peak memory in GB", figures, cost.megabytes / 1024, at_most=1)


def _load(bench: Bench, path: Path) -> None:
    ours, summed, bare = [], [], []
    for _ in range(bench.repeats):
        with bench.database() as url:
            ours.append(command(url, "load", path).seconds)
            bare.append(timed(sys.executable, "-c", _BARE, path, url).seconds)
        with bench.database() as url:
            summed.append(command(url, "load", path, "--column", "other=cause", "--sum", "cause").seconds)
    figures = f"{median(ours):.2f} s; summed only {median(summed):.2f} s; pyarrow and COPY {median(bare):.2f} s"
    ratio = median(ours) / max(median(summed), median(bare))
    bench.report("Load 20 causes for 8,000 populations, against the slower of the two", figures, ratio, at_most=3)


def _stays_flat(bench: Bench, national: Path, one_place: Path) -> None:
    with bench.database() as whole, bench.database() as alone:
        for url, path in ((whole, national), (alone, one_place)):
            command(url, "load", path)
            command(url, "compute")
        for measure, source in _QUERIES.items():
            among_all, by_itself = (_seconds(url, f"SELECT * FROM lifedb.{source}", bench) for url in (whole, alone))
            figures = f"{1000 * among_all:.0f} ms among {PLACES} places; {1000 * by_itself:.0f} ms alone"
            bench.report(measure, figures, among_all / by_itself, at_most=2)


def _seconds(url: str, statement: str, bench: Bench) -> float:
    with psycopg.connect(url, autocommit=True, prepare_threshold=None) as connection:
        if not connection.execute(statement).fetchall():
            raise AssertionError(f"No rows from {statement}")
        return typical(lambda: connection.execute(statement).fetchall(), 2 * bench.repeats)
