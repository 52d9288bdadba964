"""Writing a file, or a folder of them, whole or not at all."""

import logging
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lifedb.values.errors import LifedbError

_STANDARD_OUTPUT = ("/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")
_STREAMS = ("/dev/stdin", "/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")
_MOST_LINKS = 40
_log = logging.getLogger("lifedb")


def is_standard_output(target: Path) -> bool:
    return _stream_behind(target) in _STANDARD_OUTPUT


def format_of(target: Path, *, on_standard_output: str) -> str:
    """The ending of a file's name, in lower case and without its dot."""
    if not target.suffix and is_standard_output(target):
        return on_standard_output
    return target.suffix[1:].lower()


def _stream_behind(path: Path) -> str | None:
    """The name of an open stream, if the path is one or links to one. Resolving it would give the file behind that."""
    for _link in range(_MOST_LINKS):
        name = os.path.normpath(path.absolute())
        if name.startswith(_STREAMS):
            return name
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


@contextmanager
def replacing(target: Path, *, private: bool = False) -> Iterator[Path]:
    """A name to write to. The file becomes the target only if the block ends without an error.

    Only its owner can read a `private` one. The target may be /dev/stdout.
    """
    if target.is_dir():
        raise LifedbError(f"{target} is a folder, not an ordinary file. Give the name of a file.")
    with drafting(target) as folder:
        yield folder / "draft"
        _put_in_place(folder / "draft", target, private=private)


def deliver(drafts: Path, target: Path) -> list[Path]:
    """Move a folder's files to the target. Gives their new paths."""
    files = sorted(drafts.iterdir())
    if len(files) == 1 and not target.is_dir():
        _put_in_place(files[0], target)
        return [target]
    if target.is_file() or is_standard_output(target):
        raise LifedbError(f"This export is {len(files)} files, and {target} is not a folder. Give --output a new name.")
    targets = [target / file.name for file in files]
    if not target.is_dir():
        _put_in_place(drafts, target)
        return targets
    for one in targets:
        _check_replaceable(one)
    for file, one in zip(files, targets, strict=True):
        _put_in_place(file, one)
    return targets


@contextmanager
def drafting(target: Path) -> Iterator[Path]:
    """An empty, private folder on the target's file system, removed afterwards with whatever is left in it."""
    if is_standard_output(target):
        beside = Path(tempfile.gettempdir())
    elif target.is_dir():
        beside = target
    else:
        _check_replaceable(target)
        beside = target.resolve().parent
    try:
        folder = tempfile.TemporaryDirectory(prefix=".lifedb-", dir=beside)
    except FileNotFoundError:
        raise LifedbError(f"Cannot write in {beside}. There is no folder of that name: create it.") from None
    except OSError as error:
        raise LifedbError(f"Cannot write in {beside}: {error.strerror}. Choose another folder.") from None
    with folder as name:
        yield Path(name)


def _check_replaceable(target: Path) -> None:
    """Renaming asks only for the right to write in the folder, so the file's own protection is tested here."""
    if _stream_behind(target) or (target.exists() and not target.is_file()):
        raise LifedbError(f"{target} is not an ordinary file. Give the name of one.")
    if not target.exists():
        return
    is_marked_writable = target.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)  # binds root too
    if not is_marked_writable or not os.access(target, os.W_OK):
        raise LifedbError(f"{target} is write-protected, and was left as it is. Choose another name.")


def _put_in_place(draft: Path, target: Path, *, private: bool = False) -> None:
    """A file that is replaced keeps its permissions, its owner if possible, and the symbolic links to it.

    Its other hard links keep the old content.
    """
    if is_standard_output(target):
        _print(draft)
        return
    _check_replaceable(target)
    is_replaced = target.exists()
    if private:
        draft.chmod(0o600)
    elif is_replaced:
        old = target.stat()
        if hasattr(os, "chown"):
            with suppress(PermissionError):
                os.chown(draft, old.st_uid, old.st_gid)
        shutil.copymode(target, draft)
    try:
        draft.replace(target.resolve())
    except OSError as error:
        raise LifedbError(f"Cannot write {target}: {error.strerror}. Close it, or choose another name.") from None
    if is_replaced:
        _log.info("Replaced the existing file %s.", target)


def _print(draft: Path) -> None:
    sys.stdout.flush()
    with draft.open("rb") as file, open(1, "wb", closefd=False) as standard_output:
        shutil.copyfileobj(file, standard_output)
