"""Files, folders and archives to readings."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path

from lifedb.readers.archives import Input, find_beside, find_inputs, unpacked
from lifedb.readers.cells.sheet import Sheet
from lifedb.readers.context import CodeBook, Context, NothingUsable
from lifedb.readers.formats import open_sheets
from lifedb.readers.options import Reading, ReadOptions
from lifedb.readers.pipeline import read_records, to_schedules
from lifedb.readers.proposal.document import propose_layout
from lifedb.readers.sources.registry import recognise
from lifedb.readers.tally.count import count_records, counted, deaths_in
from lifedb.values.errors import WrongCall

_READ_AHEAD = 2  # files
_SMALL = 1 << 25  # bytes up to which a file may be in memory beside others


def read_files(
    paths: Sequence[str | Path],
    options: ReadOptions,
    progress: Callable[[int, int], None] | None = None,
    save_layout: Callable[[str], None] | None = None,
) -> Iterator[Reading]:
    """A reading for each file, in order. `progress` is told the bytes done and the bytes in all.

    A file that holds nothing usable is refused if it was named. In a folder or an archive, it gives
    a reading with no schedules and a warning. `save_layout` is given a proposed layout, before any refusal.
    """
    inputs = find_inputs(paths)
    if save_layout and len(inputs) > 1:
        raise WrongCall("--save-layout is for one file, and not a folder. Its layout then serves for all like it.")
    if options.kind == "records" and "file" in options.sum and not save_layout:
        yield _read_together(inputs, options)
        return
    total = sum(item.size for item in inputs)
    done = 0
    pending: deque[tuple[Future[Reading], int]] = deque()

    def finish(until: int) -> Iterator[Reading]:
        nonlocal done
        while len(pending) > until:
            future, size = pending.popleft()
            yield future.result()
            done += size
            if progress:
                progress(done, total)

    if progress:
        progress(0, total)
    with ThreadPoolExecutor(_READ_AHEAD) as pool:
        for packed in inputs:
            share = packed.size
            for item in unpacked(packed):
                alone = len(inputs) == 1 and item.named
                context = Context(
                    item.name, options, named=item.named, alone=alone, find_beside=partial(find_beside, packed, inputs)
                )
                if item.size < _SMALL and not alone and not save_layout:
                    pending.append((pool.submit(_read, item, context), share))
                    yield from finish(_READ_AHEAD)
                else:  # in this thread, where Ctrl-C can stop it
                    yield from finish(0)
                    yield _read(item, context, pool.submit(item.sha256), save_layout)
                    save_layout = None  # of an archive, the first member's
                    done += share
                    if progress:
                        progress(done, total)
                share = 0
        yield from finish(0)


def read_sheet(sheet: Sheet, context: Context, sha256: str, size: int, format: str) -> Reading:
    """The reading of a table that is no file."""
    groups = read_records((recognise(one, context) for one in count_records([sheet], context)), context)
    schedules = to_schedules(groups, context)
    return Reading(context.file, sha256, size, format, schedules, context.layout, context.warnings, context.remarks)


def _read_together(inputs: Sequence[Input], options: ReadOptions) -> Reading:
    """Files of death records as one. The digest is that of their own digests, in order."""
    context = Context("", options)
    digest = hashlib.sha256()
    names: dict[str, str] = {}  # by digest
    parts = []
    size = 0
    for item in (member for packed in inputs for member in unpacked(packed)):
        context.file = item.name
        try:
            parts += deaths_in(list(open_sheets(item, context)), context) or []
        except NothingUsable as reason:
            if item.named:
                raise
            context.warn(f"Passed over {item.name}: {reason.faults[0].problem}.", topic="files")
            continue
        own = item.sha256()
        if own in names:
            raise context.refusal(f"it is the same as {names[own]}, and would be counted twice", "Leave one out.")
        names[own] = Path(item.name).name
        digest.update(own.encode())
        size += item.size
    context.file = " + ".join(names.values()) or inputs[0].name
    sheet = counted(parts, context)
    return read_sheet(sheet, context, digest.hexdigest(), size, "death records")


def _read(
    item: Input, context: Context, digest: Future[str] | None = None, save_layout: Callable[[str], None] | None = None
) -> Reading:
    reading = Reading(item.name, "", item.size, "passed over", (), context.layout, context.warnings, context.remarks)
    try:
        sheets = list(open_sheets(item, context))
        if save_layout:
            save_layout(propose_layout(sheets, context))
        sheets = count_records(sheets, context)
        groups = read_records((recognise(sheet, context) for sheet in sheets), context)
        name = groups[0].convention.name
        reading.schedules, reading.format = to_schedules(groups, context), name
    except NothingUsable as reason:
        if context.alone or (item.named and not isinstance(reason, CodeBook)):
            raise
        context.layout.clear()
        context.remarks.clear()
        context.warn(f"Passed over: {reason.faults[0].problem}.")
    reading.sha256 = digest.result() if digest else item.sha256()
    return reading
