"""Seeded, invented inputs: Poisson deaths around Siler curves, with the zeros of real small populations."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from lifedb.values.ages import Floats, labels

YEARS = np.arange(1921, 2021)
SINGLE_YEARS = tuple(range(111))
ABRIDGED = (0, 1, *range(5, 95, 5))
SEXES = ("female", "male", "both")


def _counts(random: np.random.Generator, births: Floats, level: Floats, ages: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Deaths and person-years by sex (female, male), population and age."""
    age = np.arange(111) + 0.5
    level = np.stack([level, 1.35 * level])[:, :, None]
    old = 0.00002 * level**0.6 * np.exp(0.103 * age)
    mx = 0.012 * level**2 * np.exp(-2.4 * age) + 0.0002 * level**1.5 + old / (1 + old)
    exposure = births[:, None] * np.exp(mx / 2 - np.cumsum(mx, axis=2)) * random.uniform(0.9, 1.1, mx.shape)
    exposure = np.where(exposure < 0.3, 0, exposure)
    deaths = random.poisson(mx * exposure).astype(np.float64)
    return np.add.reduceat(deaths, ages, axis=2), np.add.reduceat(exposure, ages, axis=2).round(2)


def countries(count: int) -> Iterator[tuple[str, Floats, Floats]]:
    """A century for each, by sex (female, male, both), year and age. They have 3,000 to 1,000,000 births a sex."""
    for number in range(count):
        random = np.random.default_rng([2026, number])
        births = np.full(len(YEARS), 10 ** random.uniform(3.5, 6))
        level = random.uniform(0.8, 1.3) * np.exp(np.linspace(1.4, 0, len(YEARS)))
        deaths, exposure = (
            np.concatenate([a, a.sum(axis=0, keepdims=True).round(2)])
            for a in _counts(random, births, level, SINGLE_YEARS)
        )
        yield f"P{number:03d}", deaths, exposure


def write_hmd(folder: Path, count: int) -> Path:
    folder.mkdir(parents=True)
    keys = [f"{year:6d}{label:>13}" for year in YEARS for label in labels(SINGLE_YEARS)]
    for code, *counts in countries(count):
        for kind, title, values in zip(("Deaths", "Exposures"), ("Deaths", "Exposure to risk"), counts, strict=True):
            head = (
                f"Country {code}, {title} (period 1x1), \tLast modified: 01 Jan 2021;  Methods Protocol: v6 (2017)\n\n"
            )
            head += "  Year          Age             Female            Male           Total\n"
            rows = zip(keys, *values.reshape(3, -1).tolist(), strict=True)
            (folder / f"{code}.{kind}_1x1.txt").write_text(
                head + "".join(f"{key}{female:20.2f}{male:16.2f}{both:16.2f}\n" for key, female, male, both in rows)
            )
    return folder


def _table(
    places: list[str], sexes: tuple[str, ...], years: list[int], ages: tuple[int, ...], deaths: Floats, exposure: Floats
) -> pa.Table:
    """`deaths` and `exposure` are by place, sex, year and age."""
    place, sex, year, age = (index.ravel() for index in np.indices((len(places), len(sexes), len(years), len(ages))))
    return pa.table(
        {
            "place": pa.array(places).take(place),
            "sex": pa.array(sexes).take(sex),
            "period": np.asarray(years)[year],
            "age": np.asarray(ages)[age],
            "deaths": deaths.ravel(),
            "exposure": exposure.ravel(),
        }
    )


def _write_csv(path: Path, tables: Iterator[pa.Table]) -> Path:
    with path.open("wb") as file:
        file.write(b"place,sex,period,age,deaths,exposure\n")
        for table in tables:
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False, quoting_style="none"))
    return path


def write_plain(path: Path, count: int) -> Path:
    years = YEARS.tolist()
    return _write_csv(
        path, (_table([f"Country {code}"], SEXES, years, SINGLE_YEARS, *counts) for code, *counts in countries(count))
    )


def write_revision(path: Path, count: int, extra_deaths: int, years: slice) -> Path:
    """The first `count` countries in some of their years, with more infant deaths."""

    def tables() -> Iterator[pa.Table]:
        for code, deaths, exposure in countries(count):
            deaths[:, :, 0] += np.array([[1], [1], [2]]) * extra_deaths
            yield _table(
                [f"Country {code}"], SEXES, YEARS[years].tolist(), SINGLE_YEARS, deaths[:, years], exposure[:, years]
            )

    return _write_csv(path, tables())


def write_small_areas(path: Path, count: int) -> Path:
    """Abridged counts of `count` areas with 5,000 to 50,000 people, in one year and for one sex."""
    random = np.random.default_rng(2026)
    deaths, exposure = _counts(random, 10 ** random.uniform(1.8, 2.8, count), random.uniform(0.8, 1.5, count), ABRIDGED)
    places = [f"Area {number:06d}" for number in range(count)]
    return _write_csv(path, iter([_table(places, SEXES[:1], [2019], ABRIDGED, deaths[0], exposure[0])]))
