"""What learning a prior costs, as whole commands."""

from statistics import median

from benchmarks import inputs
from benchmarks.harness import Bench, Cost, command


def topals(bench: Bench) -> None:
    source = inputs.write_small_areas(bench.folder / "areas.csv", 100_000)
    costs: dict[str, list[Cost]] = {"direct": [], "topals": []}
    for _ in range(bench.repeats):
        for method, found in costs.items():
            with bench.database() as url:
                command(url, "load", source)
                found.append(command(url, "compute", method))
    plain, learning = (median(cost.seconds for cost in found) for found in costs.values())
    label = "100,000 small areas by topals, learning included"
    bench.report(f"{label}: time against direct", f"{learning:.1f} s; {plain:.1f} s", learning / plain, at_most=2)
    megabytes = max(cost.megabytes for cost in costs["topals"])
    bench.report(f"{label}: peak memory in GB", f"{megabytes:.0f} MB", megabytes / 1024, at_most=1)
