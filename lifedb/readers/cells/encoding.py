"""Bytes to text."""

import codecs
import re
from collections.abc import Generator
from contextlib import suppress

from lifedb.readers.archives import Input
from lifedb.readers.context import Context
from lifedb.values.errors import WrongCall

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Bytes that Windows-1252 lacks, or the accented letters of DOS within a word.
_NOT_WINDOWS_1252 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[a-z][\x82\x87\xa1\xa2\xa4][a-z]")
_SAMPLE = 1 << 16
_MAX_LINE = 1 << 23


def utf8_blocks(item: Input, context: Context, size: int) -> Generator[bytes, None, None]:
    """The file as UTF-8 with `\\n` line ends, in blocks of whole lines of about `size` bytes."""
    encoding = _encoding(item.head(_SAMPLE), context)
    decoder = None if encoding is None else codecs.getincrementaldecoder(encoding)()
    rest = b""  # the start of a line that the last block cut
    first = True
    with item.open() as stream:
        while block := stream.read(size):
            if decoder is not None:
                try:
                    block = decoder.decode(block, not stream.peek(1)).encode()
                except UnicodeError:
                    remedy = "Name its encoding with --encoding, or save it as UTF-8."
                    raise context.refusal(f"the file is not valid {encoding}", remedy) from None
            block = rest + (block.removeprefix(codecs.BOM_UTF8) if first else block)
            first = False
            end = _last_line_end(block)
            if len(block) - end > _MAX_LINE:
                raise context.unusable("a line is far too long for a table", "Check that this is the right file.")
            rest = block[end:]
            if end:
                yield _as_utf8(block[:end], context)
    if rest:
        yield _as_utf8(rest + b"\n", context)


def decoded(text: bytes, declared: str | None, context: Context) -> str:
    """One text of a binary format. Files are often wrong about their code page, so valid UTF-8 outranks it."""
    named = _named_encoding(context)
    for encoding in [named] if named else ["utf-8", declared or "cp1252"]:
        with suppress(UnicodeError, LookupError):
            return text.decode(encoding)
    return text.decode("cp1252", "replace")


def _named_encoding(context: Context) -> str | None:
    named = context.options.encoding
    if named:
        try:
            b"".decode(named)
            "a".encode(named)
        except (LookupError, ValueError):
            raise WrongCall(f"{named!r} is not an encoding. Try utf-8, cp1252 or utf-16.") from None
    return named


def _last_line_end(block: bytes) -> int:
    """Just past the last line end, stepping back over any that lie inside a quoted cell."""
    end = (block.rfind(b"\n") + 1) or (block.rfind(b"\r", 0, -1) + 1)
    if b'"' in block and block.count(b'"', 0, end) % 2:
        earlier = block.rfind(b"\n", 0, block.rfind(b'"', 0, end)) + 1
        if block.count(b'"', earlier, end) % 2 and end - earlier < _SAMPLE:
            return earlier
    return end


def _encoding(head: bytes, context: Context) -> str | None:
    """The encoding that is named or marked. None is for UTF-8, or a Western code page if it proves not to be."""
    named = _named_encoding(context)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return None if encoding == "utf-8" else encoding
    if named:
        return named
    even_nuls = head[::2].count(0)
    odd_nuls = head[1::2].count(0)
    if max(even_nuls, odd_nuls) > len(head) / 4 > 10 * min(even_nuls, odd_nuls):
        return "utf-16-le" if odd_nuls > even_nuls else "utf-16-be"
    controls = len(head) - len(head.translate(None, bytes([*range(1, 9), *range(14, 26)])))
    if controls > len(head) / 50 or head.startswith((b"%PDF", b"\x89PNG")):
        raise context.unusable("it is neither text nor a workbook", "Save the table as CSV or xlsx.")
    return None


def _as_utf8(block: bytes, context: Context) -> bytes:
    if b"\r" in block:
        block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if block.isascii():
        return block
    try:
        block.decode()
    except UnicodeDecodeError:
        return _western(block, context).encode()
    return block


def _western(block: bytes, context: Context) -> str:
    """Windows-1252, or UTF-8 with some bytes of it. Other code pages cannot be told apart safely."""
    mixed = block.decode(errors="surrogateescape")
    # Western words have an accent here and there; other scripts give long runs of high bytes.
    runs = re.findall(rb"[\x80-\xff]+", block)
    strays = len(re.findall("[\udc80-\udcff]", mixed))
    mostly_utf8 = len(re.findall("[\x80-\u024f]", mixed)) >= strays
    foreign = sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs)) / 4
    if not mostly_utf8 and (foreign or _NOT_WINDOWS_1252.search(block)):
        from charset_normalizer import from_bytes

        guess = from_bytes(block[:_SAMPLE]).best()
        example = f", perhaps --encoding {guess.encoding}" if guess else " with --encoding"
        raise context.refusal(
            "the text is neither UTF-8 nor Windows-1252", f"Save it as UTF-8, or name its encoding{example}."
        )
    if not mostly_utf8:
        context.note("encoding: Windows-1252")
        return block.decode("cp1252")
    context.warn("Some bytes are not UTF-8, and were read as Windows-1252.")
    return re.sub("[\udc80-\udcff]", _stray_byte_as_western, mixed)


def _stray_byte_as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")
