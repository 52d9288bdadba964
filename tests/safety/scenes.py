"""Small data, and ways to catch a command at a chosen moment of its work."""

import math
import os
import subprocess
import time
from contextlib import contextmanager

import psycopg
import pytest

from lifedb.store.server.dump_archives import shares_backends
from tests.support import LIFEDB

AGES = (0, 1, *range(5, 90, 5))


def counts(path, places=("Utopia",), years=(2019,), level=1.0, sexes=("female",), only=None):
    """Write a plain file with Gompertz deaths, times `level`. `only` is `deaths` or `population`."""
    columns = [only] if only else ["deaths", "population"]
    lines = [",".join(["place,sex,period,age", *columns])]
    for place in places:
        quoted = '"' + place.replace('"', '""') + '"'
        for sex in sexes:
            for year in years:
                for age in AGES:
                    rate = level * (0.004 * (age == 0) + 0.0002 + 0.00004 * math.exp(0.095 * age))
                    cells = {"deaths": round(50_000 * rate * 0.98 ** (year - 2019)), "population": 50_000}
                    lines.append(",".join([f"{quoted},{sex},{year},{age}", *(str(cells[name]) for name in columns)]))
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def connect(url):
    return psycopg.connect(url, autocommit=True, prepare_threshold=None)


def skip_behind_pooler(url):
    with connect(url) as connection:
        if shares_backends(connection, url):
            pytest.skip("pg_dump needs a direct connection")


def wait_until(condition, what):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.02)


def wait_for_waiters(url, number=1, unless=lambda: False):
    """Return once so many sessions wait for a lock. `unless` tells of one that has ended instead."""
    waiting = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
    with connect(url) as connection:

        def enough():
            assert not unless(), "the work ended without waiting"
            return connection.execute(waiting).fetchone()[0] >= number

        wait_until(enough, f"{number} sessions wait")


@contextmanager
def holding(url, statement):
    """Keep the locks of a statement, and undo it at the end."""
    with connect(url) as connection, connection.transaction(force_rollback=True):
        connection.execute(statement)
        yield


def no_writes_to(table):
    return f"LOCK TABLE lifedb_store.{table} IN SHARE MODE"


@contextmanager
def started(*arguments, env):
    """The command, running in a process group of its own. It does not outlive the block."""
    environment = {name: value for name, value in os.environ.items() if name != "LIFEDB_URL"} | env
    with subprocess.Popen(
        [LIFEDB, *map(str, arguments)],
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def caught(url, statement, *arguments, env=None):
    """The command, stopped in mid-transaction by the locks of `statement`."""
    with holding(url, statement), started(*arguments, env=env or {"LIFEDB_URL": url}) as process:
        wait_for_waiters(url, unless=lambda: process.poll() is not None)
        yield process


def assert_versions_are_whole(connection):
    """Every line of versions counts 1, 2, ... and only its last is current."""
    for table, line in (("schedule", "kind"), ("life_table", "line")):
        broken = connection.execute(
            f"SELECT population_id, {line} FROM lifedb_store.{table} GROUP BY 1, 2 HAVING max(version) <> count(*)"
            " OR array_agg(version) FILTER (WHERE is_current) IS DISTINCT FROM ARRAY[max(version)]"
        )
        assert broken.fetchall() == []
    unshown = connection.execute(
        "SELECT population_id FROM lifedb_store.life_table t LEFT JOIN lifedb_store.preferred_table p"
        " USING (population_id) WHERE is_current GROUP BY 1"
        " HAVING count(*) FILTER (WHERE p.table_id = t.id AND until IS NULL) <> 1"
    )
    assert unshown.fetchall() == []
