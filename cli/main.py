"""The entry point. Exit 0 is done, 1 refused or failed, 2 a wrong call."""

import atexit
import errno
import gc
import io
import logging
import os
import signal
import sys
from importlib import import_module
from typing import NoReturn

from lifedb.values.errors import BadInput, LifedbError, WrongCall

from .app import SayHandler, app, bar, say, settings

# Importing a module registers its commands.
for _module in (
    "start",
    "load",
    "compute",
    "show",
    "compare",
    "publish",
    "check",
    "standards",
    "causes",
    "server",
    "reader",
    "operate",
):
    import_module(f".{_module}", __package__)


def main() -> None:
    _tune_interpreter()
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # whatever the locale, so that no name is lost in a pipe or a file
    log = logging.getLogger("lifedb")
    log.addHandler(SayHandler())
    log.setLevel(logging.INFO)
    logging.getLogger("psycopg").setLevel(logging.ERROR)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        try:
            app(prog_name="lifedb")
        finally:
            bar.stop()
            sys.stdout.flush()
    except SystemExit as ending:
        if ending.code == 128 + signal.SIGINT:  # how typer ends after Ctrl-C
            _interrupted()
        raise
    except KeyboardInterrupt:
        _interrupted()
    except Exception as error:
        if settings.debug:
            raise
        _fail(error)


def _tune_interpreter() -> None:
    """Settings that suit one short command, and that the library must not impose on other programs."""
    # The arrays are small, and a pool of BLAS threads takes longer to start than it saves.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Large work makes millions of small tuples and few cycles. Looking for cycles as often as usual takes a
    # third of its time, and looking once more at exit a tenth of a second.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # The thread that feeds COPY needs the interpreter often, and for a moment only.
    sys.setswitchinterval(0.0002)


def _interrupted() -> NoReturn:
    say("Interrupted. Unfinished work was undone.")
    sys.exit(128 + signal.SIGINT)


def _fail(error: Exception) -> NoReturn:
    if isinstance(error, OSError):
        # What could not be written must not be tried again when Python ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno == errno.EPIPE:
            sys.exit(1)
        message = (
            "The disk is full. Free some space and try again."
            if error.errno == errno.ENOSPC
            else f"{error.filename or 'A file'}: {error.strerror or error}."
        )
    elif isinstance(error, BadInput):
        message = f"{error}\nNothing was stored."
    elif isinstance(error, LifedbError):
        message = str(error)
    elif isinstance(error, MemoryError):
        message = "Out of memory. Nothing was stored; try fewer files or places at a time."
    elif isinstance(error, UnicodeError):
        message = "A name or argument is not valid text in this terminal's encoding. Use UTF-8."
    else:
        message = f"lifedb met a fault of its own ({type(error).__name__}: {error}). Add --debug to see where."
    say(f"Error: {message}")
    sys.exit(2 if isinstance(error, WrongCall) else 1)
