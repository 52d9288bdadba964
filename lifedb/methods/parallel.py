"""Slow fits, a population at a time, spread over the processor's cores."""

import os
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lifedb.methods.runner import run_method
from lifedb.methods.spec import Method, Options, resolve
from lifedb.values.batches import Batch
from lifedb.values.life_tables import Result

Task = tuple[Batch, Mapping[str, Any]]  # one row, and the standards that it needs
_WORTH_WORKERS = 4  # fewer fits end before the workers have started


def run_on_cores(method: Method, tasks: Sequence[Task], options: Options, cores: int | None) -> Iterator[Result]:
    """Results in the order of the tasks. Each fit has one thread, so they do not depend on `cores`."""
    if not tasks:
        return
    if cores == 1 or len(tasks) < _WORTH_WORKERS:
        from threadpoolctl import threadpool_limits

        resolve(method.function)  # the limit reaches only libraries that are loaded already
        for batch, standards in tasks:
            with threadpool_limits(1):
                results = run_method(method, batch, options, standards)
            yield from results
        return
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1):
        workers = Parallel(n_jobs=cores or -1, return_as="generator", initializer=_end_with, initargs=(os.getpid(),))
    for results in workers(delayed(run_method)(method, batch, options, standards) for batch, standards in tasks):
        yield from results


def _end_with(parent: int) -> None:
    """Make a worker leave Ctrl-C to its parent, and end if that is killed."""
    import signal

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
