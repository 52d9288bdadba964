"""Where tests find their data."""

import os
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
    return pd.read_csv(DATA / "peers" / f"{name}.csv", float_precision="round_trip")
