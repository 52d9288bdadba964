"""A server's postmaster.pid, which may be stale, empty, or copied from another folder."""

import os
import sys
from pathlib import Path

_PID, _DATA, _PORT, _SOCKET_FOLDER, _STATE = 0, 1, 3, 4, 7  # its lines
_NO_PROCESS = str(2**31 - 1)


class PidFile:
    def __init__(self, data: Path) -> None:
        self._data = data
        self._path = data / "postmaster.pid"

    def address(self) -> tuple[str, str] | None:
        """The socket's folder and the port. In a copy of a running server's data, those are the original's."""
        lines = self._lines()
        if len(lines) <= _SOCKET_FOLDER or Path(lines[_DATA]) != self._data:
            return None
        return lines[_SOCKET_FOLDER], lines[_PORT]

    def pid(self) -> int | None:
        """The server's process, if the file really names it."""
        import psutil

        try:
            process = psutil.Process(int(self._lines()[_PID]))
            if not process.name().startswith("postgres") or process.status() == psutil.STATUS_ZOMBIE:
                return None
            try:
                is_ours = Path(process.cwd()) == self._data
            except psutil.AccessDenied:
                is_ours = self.address() is not None and (
                    sys.platform == "win32" or process.uids().real == self._data.stat().st_uid
                )
        except (IndexError, ValueError, psutil.Error):
            return None
        return int(process.pid) if is_ours else None

    def is_out_of_reach(self) -> bool:
        """Whether the server said it was ready, but its folder was since moved or its socket cleaned away."""
        lines = self._lines()
        if len(lines) <= _STATE or lines[_STATE].strip() != "ready":
            return False
        socket = Path(lines[_SOCKET_FOLDER], f".s.PGSQL.{lines[_PORT]}")
        return self.address() is None or (sys.platform != "win32" and not socket.exists())

    def disown(self) -> None:
        """PostgreSQL will not start while a stale file names a process that exists, be it a zombie or a stranger.

        The rest of the file stays: it lets PostgreSQL find a killed server's survivors.
        """
        lines = self._lines()
        if len(lines) > _DATA:
            self._path.write_bytes(os.fsencode("\n".join([_NO_PROCESS, *lines[_DATA:], ""])))
        else:
            self._path.unlink(missing_ok=True)

    def _lines(self) -> list[str]:
        try:
            return [os.fsdecode(line) for line in self._path.read_bytes().splitlines()]
        except OSError:
            return []
