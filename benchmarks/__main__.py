"""Run the benchmarks on a temporary embedded server, and print a Markdown table."""

import argparse
import os
import platform
import tempfile
from pathlib import Path

from benchmarks import arithmetic, causes, exports, latency, learning, records, throughput, views
from benchmarks.harness import Bench

_PARTS = (
    throughput.world,
    throughput.areas,
    learning.topals,
    throughput.tenfold,
    throughput.again,
    records.records,
    causes.causes,
    arithmetic.kernel,
    arithmetic.cores,
    latency.queries,
    latency.start,
    views.every_view,
    exports.exports,
)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", nargs="+", choices=[part.__name__ for part in _PARTS], help="run these parts alone")
parser.add_argument("--repeats", type=int, default=3, help="runs behind each median")
asked = parser.parse_args()

print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
print("| Measure | Figures | Ratio | Goal |\n|---|---|---|---|")
with tempfile.TemporaryDirectory(prefix="lifedb-bench-") as folder:
    Path(folder).chmod(0o711)
    bench = Bench(Path(folder), asked.repeats)
    try:
        for part in _PARTS:
            if not asked.only or part.__name__ in asked.only:
                part(bench)
    finally:
        bench.server.stop()
print(f"\nGoals missed: {len(bench.missed)}")
