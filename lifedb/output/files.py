"""Writing a file, or a folder of them, whole or not at all."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lifedb.values.errors import LifedbError


@contextmanager
def drafting(target: Path) -> Iterator[Path]:
    """An empty folder on the target's file system, removed afterwards with whatever is left in it."""
    beside = target if target.is_dir() else target.resolve().parent
    if target.exists() and not (target.is_file() or target.is_dir()):
        raise LifedbError(f"{target} is not an ordinary file. Give --output the name of one.")
    try:
        folder = tempfile.TemporaryDirectory(prefix=".lifedb-", dir=beside)
    except FileNotFoundError:
        raise LifedbError(f"There is no folder {beside}. Create it, or give another --output.") from None
    except OSError as error:
        raise LifedbError(f"Cannot write in {beside}: {error.strerror}. Give another --output.") from None
    with folder as name:
        yield Path(name)


def put_in_place(draft: Path, target: Path) -> None:
    """A file that is replaced keeps its permissions, and the links that lead to it."""
    if target.exists():
        shutil.copymode(target, draft)
    try:
        draft.replace(target.resolve())
    except OSError as error:
        raise LifedbError(f"Cannot write {target}: {error.strerror}. Close it, or give another --output.") from None


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A name to write to. The file becomes the target only if the block ends without an error."""
    if target.is_dir():
        raise LifedbError(f"{target} is a folder. Give --output the name of a file.")
    with drafting(target) as folder:
        yield folder / "draft"
        put_in_place(folder / "draft", target)


def deliver(drafts: Path, target: Path) -> list[Path]:
    """Move a folder's files to the target: a lone file takes its name, and several go into a folder of that name."""
    files = sorted(drafts.iterdir())
    if len(files) == 1 and not target.is_dir():
        put_in_place(files[0], target)
        return [target]
    if target.is_file():
        raise LifedbError(f"This export is {len(files)} files, and {target} is not a folder. Give --output a new name.")
    if target.is_dir():
        for file in files:
            put_in_place(file, target / file.name)
    else:
        put_in_place(drafts, target)
    return [target / file.name for file in files]
