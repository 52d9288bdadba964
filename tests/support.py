"""Where tests find their data, and how they run the command."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
# Publishers' own files may not be passed on, so they are kept outside the project.
REAL_DATA = Path(os.environ.get("LIFEDB_TEST_DATA", ROOT.parent / "shared" / "data"))


def real_file(name):
    """The path of a publisher's file. The test is skipped where those files are absent."""
    if not REAL_DATA.is_dir():
        pytest.skip("the publishers' files are absent; set LIFEDB_TEST_DATA to their folder")
    return REAL_DATA / name


def peer(name):
    """Inputs for, or answers from, another program."""
    return pd.read_csv(DATA / "peers" / f"{name}.csv")


def table_case(name):
    """A small invented input whose right table is known."""
    return pd.read_csv(DATA / "cases" / "tables" / f"{name}.csv")


LIFEDB = str(Path(sys.executable).with_name("lifedb"))


def run_lifedb(*arguments, exit_code=0, env=None, **more):
    """Run the installed command, and check its exit code and that it printed no traceback."""
    environment = {name: value for name, value in os.environ.items() if name != "LIFEDB_URL"} | (env or {})
    done = subprocess.run(
        [LIFEDB, *map(str, arguments)], env=environment, capture_output=True, text=True, check=False, **more
    )
    assert done.returncode == exit_code, done.stderr
    assert "Traceback" not in done.stderr
    assert "fault of its own" not in done.stderr
    return done


def snapshot(connection):
    """Every stored row, to show that a command wrote nothing."""
    tables = connection.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'lifedb_store'").fetchall()
    return {
        name: sorted(connection.execute(f"SELECT t::text FROM lifedb_store.{name} t").fetchall()) for (name,) in tables
    }


def commands_of(command, path="lifedb"):
    """Every command below a group, with the words that call it."""
    if not hasattr(command, "commands"):
        yield path, command
    for name, child in getattr(command, "commands", {}).items():
        yield from commands_of(child, f"{path} {name}")
