"""A full disk ends with a plain message, and costs nothing that was stored."""

import contextlib
import os
import subprocess
from pathlib import Path

import pytest

import lifedb
from tests.safety.scenes import counts, skip_behind_pooler
from tests.support import LIFEDB, run_lifedb

FULL = "disk is full. Free some space and try again."


@pytest.fixture
def small_disk(home):
    disk = home / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=100m", "tmpfs", disk]
    if subprocess.run(mount, capture_output=True, check=False).returncode:
        pytest.skip("a small file system cannot be mounted here")
    try:
        yield disk
    finally:
        lifedb.EmbeddedServer(disk).stop()
        subprocess.run(["umount", "--lazy", disk], check=True)


def fill(disk, leaving=0):
    ballast, room = disk / "ballast", os.statvfs(disk)
    with ballast.open("wb") as file:
        os.posix_fallocate(file.fileno(), 0, room.f_bavail * room.f_frsize - leaving)
    return ballast


def test_the_server_runs_out_of_space(small_disk, tmp_path):
    env = {"LIFEDB_HOME": str(small_disk)}
    many = counts(tmp_path / "many.csv", [f"Town {number}" for number in range(300)])

    ballast = fill(small_disk, leaving=2_000_000)
    assert FULL in run_lifedb("init", env=env, exit_code=1).stderr
    ballast.unlink()

    with lifedb.connect(home=small_disk) as db:
        db.load(counts(tmp_path / "one.csv"))
        ballast = fill(small_disk)
        said = run_lifedb("load", many, env=env, exit_code=1).stderr
        assert said == (
            "Error: The database server's disk is full, so nothing was stored. Free some space and try again.\n"
        )
        with contextlib.suppress(lifedb.DatabaseError):
            lifedb.EmbeddedServer(small_disk).stop()
        ballast.unlink()
        assert db.rows("select place from places") == [("Utopia",)]
        assert db.load(many).new == 600
        assert db.verify().ok


def test_a_backup_that_does_not_fit_leaves_the_old_one(db, url, small_disk):
    skip_behind_pooler(url)
    old = db.backup(small_disk / "lifedb.dump").read_bytes()
    fill(small_disk, leaving=20_000)
    with pytest.raises(lifedb.DatabaseError, match=FULL):
        db.backup(small_disk / "lifedb.dump", force=True)
    assert sorted(path.name for path in small_disk.iterdir()) == ["ballast", "lifedb.dump"]
    assert (small_disk / "lifedb.dump").read_bytes() == old


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
@pytest.mark.parametrize("rows", [1, 100_000])
def test_output_that_does_not_fit(url, rows):
    with Path("/dev/full").open("w") as full:
        command = [LIFEDB, "query", f"select generate_series(1, {rows})", "--format", "csv"]
        done = subprocess.run(
            command, env=os.environ | {"LIFEDB_URL": url}, stdout=full, stderr=subprocess.PIPE, text=True, check=False
        )
    assert (done.returncode, done.stderr) == (1, f"Error: The {FULL}\n")
