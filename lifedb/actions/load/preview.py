"""`load --dry-run`: how files are understood, with no database."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lifedb.actions.load.contents import abridged
from lifedb.readers.options import Reading
from lifedb.values.ages import Grid, labels
from lifedb.values.keys import PopulationKey, Sex
from lifedb.values.results import Rows

_COLUMNS = (
    "file",
    "kind",
    "sex",
    "populations",
    "places",
    "periods",
    "ages",
    "total",
    "unknown_age",
    "missing",
)


@dataclass(frozen=True)
class Preview:
    """`contents` has a row per file, kind and sex. `total` includes the counts of unknown age."""

    contents: Rows
    layout: list[str]
    warnings: list[str]


@dataclass
class _Found:
    keys: list[PopulationKey] = field(default_factory=list)
    grids: dict[Grid, None] = field(default_factory=dict)
    total: float | None = None
    unknown_age: float | None = None
    missing: int | None = None


def preview(readings: Iterable[Reading]) -> Preview:
    rows, layout, warnings = [], [], []
    for reading in readings:
        found: dict[tuple[str, Sex], _Found] = defaultdict(_Found)
        for batch in reading.schedules:
            for sex in dict.fromkeys(key.sex for key in batch.keys):
                part, entry = (
                    batch.take([i for i, key in enumerate(batch.keys) if key.sex == sex]),
                    found[batch.kind, sex],
                )
                entry.keys += part.keys
                entry.grids[part.ages] = None
                if "count" in part.values:
                    unknown = 0.0 if part.unknown_age is None else float(np.nansum(part.unknown_age))
                    entry.total = (entry.total or 0) + float(np.nansum(part.values["count"])) + unknown
                    entry.unknown_age = (entry.unknown_age or 0) + unknown
                    entry.missing = (entry.missing or 0) + int(np.isnan(part.values["count"]).sum())
        for (kind, sex), entry in found.items():
            places = abridged(list(dict.fromkeys(key.place.name for key in entry.keys)), 2)
            periods = abridged([str(period) for period in sorted({key.period for key in entry.keys})], 1)
            ages = abridged([abridged(labels(grid), 3) for grid in entry.grids], 1, "; ")
            rows.append(
                (
                    Path(reading.name).name,
                    kind,
                    sex,
                    len(entry.keys),
                    places,
                    periods,
                    ages,
                    entry.total,
                    entry.unknown_age,
                    entry.missing,
                )
            )
        layout += [f"{reading.name}: {reading.format}", *(f"  {line}" for line in reading.layout)]
        warnings += reading.named_warnings()
    return Preview(Rows(_COLUMNS, rows), layout, warnings)
