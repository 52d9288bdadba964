"""One server, a database per contestant, and whole commands timed from outside."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psycopg

import lifedb
from benchmarks import inputs

COUNTRIES = 50


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # peak resident memory


# A child's peak memory starts at its parent's, so commands are started from this small process.
_STOPWATCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def timed(*command: object) -> Cost:
    done = subprocess.run([sys.executable, "-c", _STOPWATCH, *map(str, command)], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command} failed: {done.stderr}")
    seconds, peak = map(float, done.stdout.split())
    return Cost(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))


def command(url: str, *arguments: object) -> Cost:
    return timed(Path(sys.executable).with_name("lifedb"), *arguments, "--db", url)


def typical(work: Callable[[], object], repeats: int) -> float:
    """The median time of some calls, after one that warms the caches."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times[1:])


@dataclass
class Bench:
    folder: Path
    repeats: int
    missed: list[str] = field(default_factory=list)
    _databases: int = 0

    @cached_property
    def server(self) -> lifedb.EmbeddedServer:
        return lifedb.EmbeddedServer(self.folder / "home")

    @cached_property
    def plain(self) -> Path:
        return inputs.write_plain(self.folder / "world.csv", COUNTRIES)

    @cached_property
    def hmd(self) -> Path:
        return inputs.write_hmd(self.folder / "hmd", COUNTRIES)

    @contextmanager
    def database(self, *, set_up: bool = True) -> Iterator[str]:
        """A new database, on a server with no writes pending from the last contestant."""
        self._databases += 1
        name = f"bench_{self._databases}"
        url = self.server.url().replace("/lifedb?", f"/{name}?")
        with psycopg.connect(self.server.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
            if set_up:
                command(url, "init")
            connection.execute("CHECKPOINT")
            yield url
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")

    def report(self, measure: str, figures: str, ratio: float, *, at_least: float = 0, at_most: float = 0) -> None:
        goal = f"at least {at_least:.3g}" if at_least else f"at most {at_most:.3g}" if at_most else "none"
        met = ratio >= at_least and (ratio <= at_most or not at_most)
        print(f"| {measure} | {figures} | {ratio:.3g} | {goal}{'' if met else ', missed'} |", flush=True)
        if not met:
            self.missed.append(measure)
