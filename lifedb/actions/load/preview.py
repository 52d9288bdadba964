"""`load --dry-run`: how files are understood, with no database."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from lifedb.actions.load.contents import abridged
from lifedb.output.files import replacing
from lifedb.readers.files import read_files
from lifedb.readers.options import Reading, ReadOptions
from lifedb.values.ages import Grid, labels
from lifedb.values.errors import WrongCall
from lifedb.values.keys import PopulationKey, Sex
from lifedb.values.results import Rows

_log = logging.getLogger("lifedb")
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


def read_saving_layout(sources: Iterable[Any], options: ReadOptions, target: Path) -> Iterator[Reading]:
    """Read one file, and on the way write a proposal for its layout to `target`."""
    groups = [[source] if isinstance(source, str | os.PathLike) else source for source in sources]
    paths = [os.fspath(path) for group in groups if not hasattr(group, "columns") for path in group]
    if len(paths) != 1 or len(groups) != 1:
        raise WrongCall("--save-layout is for one file. Its layout then serves for all the files like it.")
    if target.is_dir() or (target.exists() and Path(paths[0]).exists() and target.samefile(paths[0])):
        raise WrongCall(f"--save-layout would write over {target}. Give it a new name, such as layout.toml.")

    def save(text: str) -> None:
        with replacing(target) as draft:
            draft.write_text(text, encoding="utf-8", errors="replace")
        _log.info("Wrote the layout to %s. Correct it, and load with --layout.", target)

    return read_files(paths, options, save_layout=save)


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
