"""Slow fits, a population at a time, spread over the processor's cores."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

from lifedb.methods.runner import run_method
from lifedb.methods.spec import Method, Options, resolve
from lifedb.values.batches import Batch
from lifedb.values.errors import WrongCall
from lifedb.values.life_tables import Result

Task = tuple[Batch, Mapping[str, Any]]  # one row, and the standards that it needs
Parcel = Callable[[], list[Result]]
_FITS_PER_WORKER = 4  # fewer end before the worker has started
_PARCELS_PER_CORE = 50  # fewer would leave cores idle at the end, and more would cost in messages
_PARCELS_AHEAD = 3  # of each worker


def run_on_cores(method: Method, tasks: Sequence[Task], options: Options, cores: int | None) -> Iterator[Result]:
    """Results in the order of the tasks. Each fit has one thread, so they do not depend on `cores`."""
    if cores is not None and cores < 1:
        raise WrongCall("jobs is a number of cores, from 1. Leave it out to use them all.")
    if not tasks:
        return
    workers = _workers_for(len(tasks), cores)
    size = len(tasks) // (_PARCELS_PER_CORE * (workers + 1)) + 1
    parcels = [partial(_fit, method, tasks[start : start + size], options) for start in range(0, len(tasks), size)]
    if not workers:
        for parcel in parcels:
            yield from parcel()
        return
    from loky import get_reusable_executor

    pool = get_reusable_executor(workers, initializer=_end_with, initargs=(os.getpid(),))
    try:
        yield from _share(deque(parcels), pool, workers)
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise


def _workers_for(fits: int, cores: int | None) -> int:
    """How many to start beside this process."""
    worth_starting = fits // _FITS_PER_WORKER
    if not worth_starting or cores == 1:
        return 0
    from loky import cpu_count

    return min(int(cores or cpu_count()) - 1, worth_starting)


def _share(waiting: deque[Parcel], pool: Executor, workers: int) -> Iterator[Result]:
    """Keep the workers fed, and rather than wait for one of them, do the next parcel here."""
    begun: deque[Future[list[Result]]] = deque()
    while waiting or begun:
        if waiting and sum(not future.done() for future in begun) < _PARCELS_AHEAD * workers:
            with _interrupts_held():
                begun.append(pool.submit(waiting.popleft()))
        elif begun[0].done() or not waiting:
            yield from begun.popleft().result()
        else:
            begun.append(Future())
            begun[-1].set_result(waiting.popleft()())


def _fit(method: Method, tasks: Sequence[Task], options: Options) -> list[Result]:
    with _thread_pools(method.function).limit(limits=1):
        return [result for batch, standards in tasks for result in run_method(method, batch, options, standards)]


@cache
def _thread_pools(function: str) -> Any:
    from threadpoolctl import ThreadpoolController

    resolve(function)  # the controller sees only libraries that are loaded already
    return ThreadpoolController()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker started in here inherits the hold, so Ctrl-C cannot end it with a traceback while it imports."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # or starting the first worker would start it, and that lifts the hold
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _end_with(parent: int) -> None:
    """Make a worker leave Ctrl-C to its parent, and end if that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
