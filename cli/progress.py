"""A progress bar for long work: on a terminal, and never in a pipe."""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress


class ProgressBar:
    def __init__(self) -> None:
        self._shown: Progress | None = None

    def update(self, task: str, done: int, total: int) -> None:
        if not sys.stderr.isatty():
            return
        if self._shown is None:
            from rich.console import Console
            from rich.progress import Progress

            self._shown = Progress(
                console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False
            )
            self._shown.add_task(task, total=total or None, completed=done)
            self._shown.start()
        self._shown.update(self._shown.task_ids[0], description=task, completed=done, total=total or None)

    def stop(self) -> None:
        if self._shown is not None:
            self._shown.stop()
            self._shown = None
