"""Every view that the schema has, against one yardstick: all of `life_tables`, computed in the server.

The data are hmd/world.zip under LIFEDB_TEST_DATA, or else the invented world of the same size.
"""

import os
from pathlib import Path
from statistics import median
from typing import NamedTuple
from zipfile import ZipFile

import psycopg

import lifedb
from benchmarks.harness import Bench, command

_JOIN = (
    "SELECT period, avg(l.mx - r.mx) FROM lifedb.life_tables l"
    " JOIN lifedb.death_rates r USING (dataset, place, sex, period, age) WHERE place = '{}' GROUP BY 1"
)
# Inputs for the views that counts alone leave empty, made up from the stored deaths.
_FURTHER_INPUTS = {
    "births": "SELECT place, sex, period, round(exposure) + 1 AS births FROM death_rates WHERE age = 0 AND mx >= 0",
    "prevalence": "SELECT place, sex, period, age, age / 150.0 AS prevalence, 500 AS respondents"
    " FROM summaries, generate_series(0, 85, 5) age",
    "causes": "SELECT place, sex, period, least(age / 5 * 5, 95) AS age, cause, sum(deaths) / 8 AS deaths"
    " FROM deaths, unnest('{A41,C34,C50,E11,I21,I64,J44,X70}'::text[]) cause"
    " WHERE first_year >= 2000 AND age >= 0 GROUP BY 1, 2, 3, 4, 5 ORDER BY 1, 2, 3, 5, 4",
}


class World(NamedTuple):
    files: Path
    place: str  # a small one
    files_of_place: list[Path]
    longest_place: str


class Explained(NamedTuple):
    seconds: float  # planning included, as a BI tool would meet it
    rows: int
    temporary_blocks: int


def every_view(bench: Bench) -> None:
    world = _world(bench)
    with bench.database() as whole, bench.database() as alone:
        fill(whole, [world.files])
        fill(alone, world.files_of_place)
        yardstick = walk(bench, whole, alone, world)
        seconds = command(whole, "check").seconds
        bench.report("`lifedb check`, in yardsticks", f"{seconds:.2f} s", seconds / yardstick, at_most=5)


def fill(url: str, files: list[Path]) -> None:
    with lifedb.connect(url) as db:
        db.load(files)
        db.compute("hmd")
        for statement in _FURTHER_INPUTS.values():
            db.load(db.query(statement))
        db.seed()
        db.add_standard("own", place=db.places("default")["place"].min(), period=2010, dataset="default")


def walk(bench: Bench, whole_url: str, alone_url: str, world: World) -> float:
    """Report on each view. Gives the yardstick, in seconds."""
    with _connect(whole_url) as whole, _connect(alone_url) as alone:
        yardstick = median(_explain(whole, "SELECT * FROM lifedb.life_tables").seconds for _ in range(bench.repeats))
        bench.report("The yardstick", f"{yardstick:.2f} s", 1)
        for view, columns in _views(whole).items():
            everything = f"SELECT * FROM lifedb.{view}"
            is_pairwise = "from_period" in columns
            if not is_pairwise:
                seconds, rows, _ = _explain(whole, everything)
                bench.report(
                    f"`{view}`, in yardsticks", f"{rows:,} rows, {seconds:.2f} s", seconds / yardstick, at_most=3
                )
            seconds = _explain(whole, f"{everything} LIMIT 1000").seconds
            bench.report(f"`{view}`, LIMIT 1000", f"{1000 * seconds:.0f} ms", seconds / yardstick, at_most=0.5)
            if "place" in columns:
                statement = f"{everything} WHERE place = '{world.place}'"
                if is_pairwise:
                    statement += " AND from_period = '2010' AND sex = 'female'"
                # In turns, so that a slow moment of the machine falls on both alike.
                turns = [[_explain(one, statement).seconds for one in (whole, alone)] for _ in range(bench.repeats)]
                among_all, by_itself = map(min, zip(*turns, strict=True))
                figures = f"{1000 * among_all:.1f} ms; {1000 * by_itself:.1f} ms"
                bench.report(f"`{view}`, one place against it alone", figures, among_all / by_itself, at_most=2)
        seconds, _, blocks = _explain(whole, _JOIN.format(world.longest_place))
        figures = f"{seconds:.2f} s, {blocks} temporary blocks"
        bench.report("`life_tables` joined to `death_rates`: 1 if it writes no file", figures, not blocks, at_least=1)
    return yardstick


def _world(bench: Bench) -> World:
    real = Path(os.environ.get("LIFEDB_TEST_DATA", "")) / "hmd" / "world.zip"
    if not real.is_file():
        return World(bench.hmd, "Country P000", sorted(bench.hmd.glob("P000.*")), "Country P001")
    with ZipFile(real) as archive:
        of_place = [Path(archive.extract(name, bench.folder)) for name in archive.namelist() if name.startswith("LUX.")]
    return World(real, "Luxembourg", of_place, "Sweden")


def _connect(url: str) -> psycopg.Connection:
    return psycopg.connect(url, autocommit=True, prepare_threshold=None)


def _views(connection: psycopg.Connection) -> dict[str, list[str]]:
    found = connection.execute(
        "SELECT table_name::text, array_agg(column_name::text) FROM information_schema.columns"
        " WHERE table_schema = 'lifedb' GROUP BY 1 ORDER BY 1"
    )
    return dict(found.fetchall())


def _explain(connection: psycopg.Connection, statement: str) -> Explained:
    (((explained,),),) = connection.execute(
        f"EXPLAIN (ANALYZE, TIMING OFF, BUFFERS, FORMAT JSON) {statement}"
    ).fetchall()
    seconds = (explained["Planning Time"] + explained["Execution Time"]) / 1000
    return Explained(seconds, int(explained["Plan"]["Actual Rows"]), explained["Plan"]["Temp Written Blocks"])
