"""The Human Mortality Database's deaths and exposures of many populations, as batches for the methods."""

import argparse
import io
import os
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from lifedb.values.batches import Counts
from lifedb.values.keys import Sex

AGES = tuple(range(111))
_COLUMNS: dict[Sex, str] = {"female": "Female", "male": "Male", "both": "Total"}


@dataclass(frozen=True)
class World:
    """A row for each population and year. The `rows` of a batch are positions in `keys`."""

    keys: pd.DataFrame  # place, year, people (of both sexes)
    counts: dict[Sex, Counts]


def add_archive_argument(parser: argparse.ArgumentParser) -> None:
    folder = os.environ.get("LIFEDB_TEST_DATA")
    parser.add_argument(
        "archive",
        type=Path,
        nargs="?" if folder else None,
        default=folder and Path(folder) / "hmd" / "world.zip",
        help="a zip of HMD files named CODE.Deaths_1x1.txt and CODE.Exposures_1x1.txt",
    )


def read_world(archive: Path, since: int) -> World:
    """The years from `since` on that have every count."""
    with zipfile.ZipFile(archive) as files:
        places = sorted({name.split(".")[0] for name in files.namelist()})
        deaths, exposure = (
            pd.concat({place: _read(files.read(f"{place}.{kind}_1x1.txt"), since) for place in places})
            for kind in ("Deaths", "Exposures")
        )
    complete = deaths.dropna().index.intersection(exposure.dropna().index)
    deaths = deaths.loc[complete]
    exposure = exposure.loc[complete]
    keys = complete.to_frame(index=False, name=["place", "year"])
    keys["people"] = exposure["Total"].to_numpy().sum(axis=1)
    counts = {sex: Counts.of(sex, AGES, deaths[column], exposure[column]) for sex, column in _COLUMNS.items()}
    return World(keys, counts)


def _read(data: bytes, since: int) -> pd.DataFrame:
    """A row per year, and a column per sex and age."""
    lines = pd.read_csv(io.BytesIO(data), sep=r"\s+", skiprows=2, na_values=".", dtype={"Age": str})
    lines = lines[lines["Year"] >= since]
    lines["Age"] = lines["Age"].str.rstrip("+").astype(np.int64)
    return lines.pivot(index="Year", columns="Age", values=list(_COLUMNS.values()))
