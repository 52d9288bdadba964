"""Paths to bytes: files, folders, archives and standard input."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import sys
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

from lifedb.values import limits
from lifedb.values.errors import BadInput, Fault

_BLOCK = 1 << 20
_MAX_NESTING = 3
_MAX_MEMBERS = 50_000
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, ValueError)


@dataclass(frozen=True)
class Input:
    """One file's content, which can be read more than once."""

    name: str
    path: Path
    size: int
    named: bool  # by the user, rather than found in a folder or an archive

    def open(self) -> io.BufferedReader:
        try:
            return self.path.open("rb")
        except OSError as error:
            raise _unreadable(self.name, error) from None

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def sha256(self) -> str:
        with self.open() as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()


class _Stream(NamedTuple):
    """Content that can be read only once."""

    name: str
    content: IO[bytes]
    named: bool


def find_inputs(paths: Sequence[str | Path]) -> list[Input]:
    """The files that the paths name or hold, still packed."""
    found: list[Input] = []
    for given in paths:
        path = Path(given)
        try:
            if str(given) == "-":
                found.append(_spool(_Stream("standard input", sys.stdin.buffer, named=True), limits.MAX_FILE_BYTES))
            elif path.is_dir():
                files = [p for p in sorted(path.rglob("*")) if _wanted(p.relative_to(path)) and p.is_file()]
                if not files:
                    raise BadInput(Fault("the folder holds no files", "Check its name.", _printable(path)))
                found.extend(Input(_printable(p), p, p.stat().st_size, named=False) for p in files)
            elif path.is_file():
                found.append(Input(_printable(path), path, path.stat().st_size, named=True))
            else:  # a pipe, or nothing at all
                with path.open("rb") as stream:
                    found.append(_spool(_Stream(_printable(path), stream, named=True), limits.MAX_FILE_BYTES))
        except (OSError, ValueError) as error:
            raise _unreadable(_printable(path), error) from None
    for item in found:
        if item.size > limits.MAX_FILE_BYTES:
            raise _too_large(item.name, limits.MAX_FILE_BYTES)
    return found


def unpacked(item: Input) -> Iterator[Input]:
    """The file itself, or what it holds if it is compressed or an archive. A workbook stays whole."""
    limit = _unpacked_limit(item)
    used = 0

    def unpack(packed: Input, depth: int) -> Iterator[Input]:
        nonlocal used
        if depth > _MAX_NESTING:
            raise BadInput(Fault("archives are nested too deeply", "Unpack it first.", item.name))
        try:
            members = _members(packed)
            if members is None:
                yield packed
                return
            for member in members:
                inner = _spool(member, limit, used)
                used += inner.size
                yield from unpack(inner, depth + 1)
        except _DAMAGE as error:
            problem = f"the file is damaged, cut short or locked by a password ({error})"
            raise BadInput(Fault(problem, "Download or save it again.", packed.name)) from None

    return unpack(item, 0)


def _unpacked_limit(item: Input) -> int:
    """Real tables shrink some tens of times at most. A file that swells far more is stopped early."""
    return min(limits.MAX_UNPACKED_BYTES, max(limits.ALWAYS_UNPACKED_BYTES, limits.MAX_UNPACKED_RATIO * item.size))


def find_beside(packed: Input, others: Sequence[Input], word: str) -> Input | None:
    """A file with the word in its name: among those of the command, in the same folder, or in the same archive."""
    nearby = find_inputs(sorted(path for path in packed.path.parent.glob(f"*{word}*") if path.is_file()))
    candidates = [other for other in (*others, *nearby) if word in Path(other.name).name]
    if zipfile.is_zipfile(packed.path):
        candidates.append(packed)
    return next((item for c in candidates for item in unpacked(c) if word in Path(item.name).name), None)


def _members(item: Input) -> Iterator[_Stream] | None:
    """What a compressed file or an archive holds. None if the file is neither."""
    head = item.head(8)
    for magic, decompress in _DECOMPRESSORS.items():
        if head.startswith(magic):
            return _decompressed(item, decompress)
    if not head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    with zipfile.ZipFile(item.path) as archive:
        entries = archive.infolist()
    if len(entries) > _MAX_MEMBERS or sum(entry.file_size for entry in entries) > _unpacked_limit(item):
        raise _too_large(item.name, _unpacked_limit(item))
    is_workbook = any(entry.filename in ("[Content_Types].xml", "mimetype") for entry in entries)
    return None if is_workbook else _unzipped(item)


def _decompressed(item: Input, decompress: Callable[[IO[bytes]], Any]) -> Iterator[_Stream]:
    with item.open() as packed, decompress(packed) as stream:
        yield _Stream(item.name, stream, item.named)


def _unzipped(item: Input) -> Iterator[_Stream]:
    with zipfile.ZipFile(item.path) as archive:
        files = [e for e in archive.infolist() if not e.filename.endswith("/") and _wanted(Path(e.filename))]
        if not files:
            raise BadInput(Fault("the archive holds no files", "Download it again.", item.name))
        for entry in sorted(files, key=lambda e: e.filename):
            with archive.open(entry) as stream:
                yield _Stream(f"{item.name}/{entry.filename}", stream, item.named and len(files) == 1)


def _spool(source: _Stream, limit: int, used: int = 0) -> Input:
    """Copy a stream to a temporary file, which lasts as long as the result. `used` bytes of the limit are gone."""
    handle, path = tempfile.mkstemp(prefix="lifedb-")
    size = 0
    try:
        with io.FileIO(handle, "wb") as raw, io.BufferedWriter(raw) as copy:
            while block := source.content.read(_BLOCK):
                size += len(block)
                if used + size > limit:
                    raise _too_large(source.name, limit)
                copy.write(block)
    except BaseException:
        Path(path).unlink()
        raise
    item = Input(source.name, Path(path), size, source.named)
    weakref.finalize(item, Path(path).unlink, missing_ok=True)
    return item


def _wanted(relative: Path) -> bool:
    """Not hidden, and not what macOS or an open spreadsheet leaves beside a file."""
    return not any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in relative.parts)


def _printable(path: Path) -> str:
    return os.fsencode(path).decode(errors="replace").replace("\0", "")


def _unreadable(name: str, error: Exception) -> BadInput:
    if isinstance(error, FileNotFoundError):
        return BadInput(Fault("there is no such file or folder", "Check its name.", name))
    reason = getattr(error, "strerror", None) or error
    return BadInput(Fault(f"it cannot be read ({reason})", "Check its name and permissions.", name))


def _too_large(name: str, limit: int) -> BadInput:
    return BadInput(Fault(f"it holds more than {limit:,} bytes", "If it is packed, unpack it; else split it.", name))
