"""Run as root, lifedb opens a private folder to the server's account and to nobody else."""

import errno
import os
import stat
import subprocess

import pytest

from lifedb.store.server import binaries, passage

pytestmark = pytest.mark.skipif(not binaries.is_root(), reason="only root starts the server as another account")
SERVER, STRANGER = binaries.Account(64001, 64001), binaries.Account(64002, 64002)


@pytest.fixture
def private(home):
    (folder := home / "private").mkdir(0o700)
    (folder / "home").mkdir(0o755)
    (folder / "notes.txt").touch(0o644)
    return folder


def can(account, *command):
    done = subprocess.run(command, user=account.uid, group=account.gid, extra_groups=[], capture_output=True)
    return done.returncode == 0


def test_only_the_servers_account_passes_and_it_is_said_once(private, caplog):
    for _start in range(2):
        passage.let_through(private / "home", SERVER)
    if "chmod" in caplog.text:
        pytest.skip("this file system has no access control lists")
    assert [str(private) in message for message in caplog.messages] == [True]
    assert can(SERVER, "ls", private / "home")
    assert not can(SERVER, "ls", private)
    assert not can(STRANGER, "cat", private / "notes.txt")
    assert not can(binaries.Account(STRANGER.uid, private.stat().st_gid), "cat", private / "notes.txt")


def test_a_right_that_the_owner_has_masked_stays_masked(private):
    passage.let_through(private, STRANGER)
    private.chmod(0o700)
    passage.let_through(private, SERVER)
    if private.stat().st_mode & stat.S_IXOTH:
        pytest.skip("this file system has no access control lists")
    assert (can(SERVER, "ls", private / "home"), can(STRANGER, "ls", private / "home")) == (True, False)


def test_the_accounts_own_folder_is_left_as_it_is(private, caplog):
    os.chown(private, *SERVER)
    passage.let_through(private / "home", SERVER)
    assert (stat.S_IMODE(private.stat().st_mode), caplog.messages) == (0o700, [])


def test_without_lists_everyone_may_pass_and_it_is_said(private, caplog, monkeypatch):
    def unsupported(*_arguments):
        raise OSError(errno.ENOTSUP, "Operation not supported")

    monkeypatch.setattr(os, "setxattr", unsupported, raising=False)
    passage.let_through(private / "home", SERVER)
    assert stat.S_IMODE(private.stat().st_mode) == 0o701
    assert f"Let other users pass through {private} (chmod o+x)" in caplog.text
