import os
from pathlib import Path

import pytest

from lifedb.output.files import deliver, replacing
from lifedb.values.errors import LifedbError


def write(target, text, then=lambda: None):
    with replacing(target) as draft:
        draft.write_text(text)
        then()


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path):
    write(target := tmp_path / "a", "old")
    with pytest.raises(ZeroDivisionError):
        write(target, "half", then=lambda: 1 / 0)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a", "old")]


@pytest.mark.skipif(os.name != "posix", reason="needs links, modes and pipes")
def test_links_and_permissions_are_kept_and_a_pipe_is_not_replaced(tmp_path):
    (real := tmp_path / "real").touch(0o600)
    (link := tmp_path / "link").symlink_to(real)
    write(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o600)
    os.mkfifo(pipe := tmp_path / "pipe")
    with pytest.raises(LifedbError, match="not an ordinary file"):
        write(pipe, "new")


def test_several_files_join_a_folder_but_never_replace_a_file(tmp_path):
    for folder, names in (("drafts", "ab"), ("target", "bc")):
        (tmp_path / folder).mkdir()
        for name in names:
            (tmp_path / folder / name).write_text(folder)
    with pytest.raises(LifedbError, match="is not a folder"):
        deliver(tmp_path / "drafts", tmp_path / "target" / "c")
    deliver(tmp_path / "drafts", tmp_path / "target")
    assert [(tmp_path / "target" / name).read_text() for name in "abc"] == ["drafts", "drafts", "target"]


def test_replacing_is_said_and_a_protected_file_is_refused(tmp_path, caplog):
    caplog.set_level("INFO", "lifedb")
    write(target := tmp_path / "a", "first")
    assert caplog.messages == []
    write(target, "second")
    assert caplog.messages == [f"Replaced the existing file {target}."]
    target.chmod(0o444)
    with pytest.raises(LifedbError, match="write-protected"):
        write(target, "third")
    assert target.read_text() == "second"


def test_one_protected_file_keeps_all_of_a_folder_as_it_was(tmp_path):
    for folder in ("drafts", "target"):
        (tmp_path / folder).mkdir()
        for name in "ab":
            (tmp_path / folder / name).write_text(folder)
    (tmp_path / "target" / "b").chmod(0o444)
    with pytest.raises(LifedbError, match="write-protected"):
        deliver(tmp_path / "drafts", tmp_path / "target")
    assert (tmp_path / "target" / "a").read_text() == "target"


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/stdout")
def test_standard_output_is_added_to_and_not_replaced(tmp_path, capfd):
    (link := tmp_path / "link.csv").symlink_to("/dev/stdout")
    os.write(1, b"earlier, ")
    write(Path("/dev/stdout"), "direct, ")
    write(link, "linked")
    assert capfd.readouterr().out == "earlier, direct, linked"
    with pytest.raises(LifedbError, match="not an ordinary file"):
        write(Path("/dev/stderr"), "lost")
