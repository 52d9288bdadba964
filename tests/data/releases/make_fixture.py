"""Record today's schema revision: a small backup, what each of its views holds, and the methods' options.

Run `python -m tests.data.releases.make_fixture` from the project's root when a revision is released. From then on
its files never change, and tests/safety/test_releases.py holds every later revision against them.
"""

import contextlib
import getpass
import gzip
import json
from pathlib import Path
from unittest import mock

import lifedb
from lifedb.methods.registry import METHODS
from tests.conftest import temporary_home
from tests.safety.scenes import AGES, connect, counts

RELEASES = Path(__file__).parent


def view_rows(connection, view):
    """As JSON has them, which is the same on every version of PostgreSQL."""
    with connection.transaction():
        connection.execute("SET LOCAL timezone = 'UTC'")
        return [row for (row,) in connection.execute(f"SELECT to_json(v) FROM lifedb.{view} v")]


def _fill(db):
    """Something for every view: history, a withdrawal, a stale table, a skip, a fit and a projection."""

    def write(name, header, lines):
        Path(name).write_text("\n".join([header, *lines, ""]))
        return name

    db.load(counts(Path("counts.csv"), years=(2018, 2019), sexes=("female", "male")), note="The first release")
    db.compute(sex=["female", "male"])
    db.load(counts(Path("revised.csv"), level=1.1))
    db.refresh()
    db.remove(load=db.load(counts(Path("mistake.csv"), level=3)).load_id)
    db.add_alias("Nowhere", place="Utopia")
    db.add_standard("utopian", sex="female", period=2018)
    weights = (f"{age},{100 - age}" for age in AGES)
    db.load_standards(write("weights.csv", "age,weight", weights), name="weights", sex="both")
    db.compute("makeham", sex="female", period=2019)
    db.compute("brass", sex="female", standard="utopian")
    db.project("brass", years=[2030], sex="female", standard="utopian")

    other = {"dataset": "other", "place": "Érewhon", "sex": "male"}
    db.load(counts(Path("deaths.csv"), ["Érewhon"], (2019, 2025), sexes=("male",), only="deaths"), dataset="other")
    for year in (2019, 2020):
        people = (f"{age},{(year - 2015) * 10_000}" for age in AGES)
        db.load(
            write(f"census-{year}.csv", "age,population", [*people, "unknown,90000"]), date=f"{year}-01-01", **other
        )
    db.load(write("given.csv", "age,lx", (f"{age},{1000 - 10 * age}" for age in AGES)), period=1900, **other)
    db.compute(dataset="other")
    _fill_causes_health_and_cohorts(db, write)
    db.load(counts(Path("late.csv"), level=1.2, sexes=("male",)))


def _fill_causes_health_and_cohorts(db, write):
    own = {"dataset": "third", "place": "Arcadia", "sex": "female"}
    rows = (
        f"{year},{age},{cause},{round(share * (3000 - year) * (0.01 + 0.0006 * 1.1**age))},10000,{age / 200},100"
        for year in (2018, 2019)
        for age in range(91)
        for cause, share in (("C34", 0.1), ("I21", 0.2))
    )
    db.load(write("causes.csv", "period,age,cause,deaths,exposure,prevalence,respondents", rows), **own)
    db.load(write("births.csv", "period,births", ["2018,10100", "2019,10050"]), **own)
    db.load_cause_list(write("list.csv", "cause,first,last", ["Cancer,C00,C97"]), name="own")
    db.compute(dataset="third")
    db.compute("direct", dataset="third", infants="births", line="by-births")
    db.compute("cause-deleted", dataset="third", period=2019, cause="C34")
    db.compute("topals", dataset="third", period=2019, standard="utopian")


def record(folder):
    with (
        temporary_home() as home,
        contextlib.chdir(home),
        mock.patch.object(getpass, "getuser", return_value="lifedb"),
        lifedb.connect(home=home) as db,
    ):
        _fill(db)
        revision = db.init()
        db.backup(folder / f"{revision}.dump", force=True).chmod(0o644)
        with connect(db.url) as sql:
            names = sql.execute("SELECT viewname FROM pg_views WHERE schemaname = 'lifedb' ORDER BY 1").fetchall()
            views = {name: view_rows(sql, name) for (name,) in names}
    if empty := [name for name, rows in views.items() if not rows]:
        raise SystemExit(f"Add data that reach these views: {', '.join(empty)}.")
    (folder / f"{revision}.views.json.gz").write_bytes(gzip.compress(json.dumps(views).encode(), mtime=0))
    options = (f"{method.name} {option.switch}\n" for method in METHODS.values() for option in method.options)
    (folder / f"{revision}.options.txt").write_text("".join(options))


if __name__ == "__main__":
    record(RELEASES.resolve())
