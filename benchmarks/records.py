"""Loading three million death records, against a bare pyarrow read and group-by that stores nothing."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
import psycopg
import pyarrow as pa
import pyarrow.csv

from benchmarks.harness import Bench, command, timed

RECORDS = 3_000_000
_BARE = """
import sys, pyarrow.csv
table = pyarrow.csv.read_csv(sys.argv[1])
table.group_by(sys.argv[2:]).aggregate([([], "count_all")])
"""


def _skewed(random: np.random.Generator, labels: list[str]) -> pa.Array:
    """Places and causes are as unequal as real ones: the nth largest has 1/n of the deaths of the first."""
    shares = 1 / np.arange(1, len(labels) + 1)
    return pa.array(labels).take(random.choice(len(labels), RECORDS, p=shares / shares.sum()))


def _people(random: np.random.Generator) -> tuple[np.ndarray, np.ndarray, pa.Array]:
    """The day of death in two years, the age in days, and the cause among 1,500 categories."""
    died = np.datetime64("2018-01-01") + random.integers(0, 730, RECORDS)
    years = np.where(random.random(RECORDS) < 0.03, random.random(RECORDS), 108 * random.beta(4, 2.3, RECORDS))
    codes = [f"{letter}{number:02d}9" for letter in "ICJEXKNAGFDBMLQ" for number in range(100)]
    return died, (years * 365.25).astype(int), _skewed(random, codes)


def write_coded(path: Path) -> list[str]:
    """In the layout of Brazil's SIM, with its 5,570 municipalities. Gives the columns to group by."""
    random = np.random.default_rng(2026)
    died, days, causes = _people(random)
    calendar = np.arange(died.min(), died.max() + 1)
    columns = {
        "CONTADOR": np.arange(RECORDS),
        "TIPOBITO": np.full(RECORDS, 2),
        "DTOBITO": pa.array([f"{day:%d%m%Y}" for day in calendar.tolist()]).take((died - died.min()).astype(int)),
        "IDADE": np.where(days < 365, 300 + days // 31, 400 + days // 365),
        "SEXO": random.integers(1, 3, RECORDS),
        "RACACOR": random.integers(1, 6, RECORDS),
        "CODMUNRES": _skewed(random, [str(110000 + 70 * number) for number in range(5570)]),
        "CODMUNOCOR": _skewed(random, [str(110000 + 70 * number) for number in range(5570)]),
        "CAUSABAS": causes,
    }
    pyarrow.csv.write_csv(pa.table(columns), path, pyarrow.csv.WriteOptions(quoting_style="none"))
    return ["CODMUNRES", "SEXO", "IDADE", "CAUSABAS"]


def write_dated(path: Path) -> list[str]:
    """With dates of birth and death in place of ages, for 30 regions. Gives the columns to group by."""
    random = np.random.default_rng(2027)
    died, days, causes = _people(random)
    columns = {
        "id": np.arange(RECORDS),
        "region": _skewed(random, [f"Region {number}" for number in range(30)]),
        "sex": pa.array(["female", "male"]).take(random.integers(0, 2, RECORDS)),
        "date_of_birth": died - days,
        "date_of_death": died,
        "cause": causes,
    }
    pyarrow.csv.write_csv(pa.table(columns), path, pyarrow.csv.WriteOptions(quoting_style="none"))
    return ["region", "sex", "date_of_death", "cause"]


def records(bench: Bench) -> None:
    _race(bench, "5,570 places, with causes", write_coded)
    _race(bench, "30 places, with causes, ages from dates", write_dated)


def _race(bench: Bench, label: str, write: Callable[[Path], list[str]]) -> None:
    path = bench.folder / "records.csv"
    keys = write(path)
    os.sync()
    ours = []
    bare = []
    for _ in range(bench.repeats):
        bare.append(timed(sys.executable, "-c", _BARE, path, *keys).seconds)
        with bench.database() as url:
            ours.append(command(url, "load", path))
            with psycopg.connect(url) as connection:
                stored = connection.execute("SELECT sum(deaths) FROM lifedb.deaths").fetchall()[0][0]
        if stored != RECORDS:
            raise AssertionError(f"{stored} deaths are stored, of {RECORDS} records")
    seconds = median(cost.seconds for cost in ours)
    megabytes = max(cost.megabytes for cost in ours)
    measure = f"Three million records, {label}"
    figures = f"load {seconds:.2f} s; pyarrow {median(bare):.2f} s"
    bench.report(f"{measure}: time against pyarrow", figures, seconds / median(bare), at_most=3)
    bench.report(f"{measure}: peak memory in GB", f"{megabytes:.0f} MB", megabytes / 1024, at_most=1)
