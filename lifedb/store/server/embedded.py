"""The embedded PostgreSQL: made on first use, and left running between commands.

Its owner connects through a socket in a private folder. Everyone on TCP needs a password.
"""

import errno
import hashlib
import json
import os
import re
import secrets
import shutil
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from urllib.parse import quote

from psycopg import errors

from lifedb.store.connection import Connection, open_connection, plain_errors, value
from lifedb.store.server import binaries, passage, query_login
from lifedb.store.server.pid_file import PidFile
from lifedb.values.errors import DatabaseError, WrongCall

OWNER = DATABASE = "lifedb"
LOOPBACK = "127.0.0.1"
_HAS_SOCKETS = sys.platform != "win32"
_LONGEST_SOCKET_FOLDER = 80  # the whole path is limited to about 100 bytes
_PATIENCE_SECONDS = 60
_SOCKET_RULE = "local all all trust"
_TCP_RULE = "host all all all scram-sha-256"
_TUNING = (
    "shared_buffers = 256MB",
    "max_wal_size = 4GB",
    "work_mem = 32MB",
    "random_page_cost = 1.1",
    "jit = off",
    "log_checkpoints = off",
)
# Or a killed command would keep its locks until its statement ended. Windows lacks the setting.
_NOTICE_LOST_CLIENTS = "client_connection_check_interval = 1s"
# Variables that are meant for other servers, each with the part of a URL that overrules it.
_OVERRULED = {
    "PGHOSTADDR": ("hostaddr=",),
    "PGCHANNELBINDING": ("channel_binding=disable",),
    "PGGSSENCMODE": ("gssencmode=disable",),
    "PGREQUIREAUTH": ("require_auth=",),
    "PGREQUIREPEER": ("requirepeer=",),
    "PGTARGETSESSIONATTRS": ("target_session_attrs=any",),
    "PGSERVICE": ("hostaddr=", "channel_binding=disable", "gssencmode=disable", "target_session_attrs=any"),
}
_THREADS = threading.Lock()  # a lock on a file does not keep the threads of one process apart


@dataclass(frozen=True)
class Listening:
    """Where the server accepts TCP connections."""

    host: str
    port: int


@dataclass(frozen=True)
class ServerStatus:
    is_running: bool
    home: str
    pid: int | None
    host: str | None
    port: int | None


def default_home() -> Path:
    if chosen := os.environ.get("LIFEDB_HOME"):
        return Path(chosen)
    if binaries.is_root():
        return Path("/var/lib/lifedb")  # outside root's home, which the server's account must not enter
    import platformdirs

    return platformdirs.user_data_path("lifedb", appauthor=False)


class EmbeddedServer:
    """The server whose data lie under `home`: by default LIFEDB_HOME, else the user's data folder."""

    def __init__(self, home: str | Path | None = None) -> None:
        self.home = Path(home or default_home()).expanduser().resolve()
        self._data = self.home / "data"
        self._pid_file = PidFile(self._data)

    def connect(self) -> Connection:
        """Connect as the owner, starting the server if need be."""
        try:
            return open_connection(self._url(DATABASE))
        except DatabaseError:
            self.start()
            return open_connection(self._url(DATABASE))

    def url(self) -> str:
        """The owner's URL, for any libpq program. Starts the server if need be."""
        self.connect().close()
        return self._url(DATABASE)

    def start(self, port: int | None = None, host: str | None = None, *, no_tcp: bool = False) -> ServerStatus:
        """Start the server. With `port` it also listens on TCP, from now on; new settings restart it."""
        with self._alone(), plain_errors():
            before = self.listening()
            wanted = _choose_listening(before, port, host, no_tcp)
            self._create()
            if wanted != before or self._pid_file.is_out_of_reach():
                self._stop()
            try:
                self._launch(wanted)
            except DatabaseError:
                if wanted != before:
                    self._launch(before)
                raise
            with open_connection(self._url("postgres")) as connection:
                query_login.create(connection)
                if not value(connection, "SELECT 1 FROM pg_database WHERE datname = %s", (DATABASE,)):
                    # The server may still be making it for a command that was killed.
                    with suppress(errors.DuplicateDatabase, errors.UniqueViolation):
                        connection.execute(f"CREATE DATABASE {DATABASE}")
        return self.status()

    def stop(self) -> bool:
        """Stop the server. Gives whether it was running."""
        if not self._data.exists():
            return False
        with self._alone():
            return self._stop()

    def status(self) -> ServerStatus:
        if self._data.exists() and not os.access(self._data, os.X_OK):
            raise DatabaseError(
                f"The server in {self.home} is another user's. Set LIFEDB_HOME to a folder of your own."
            )
        pid = self._pid_file.pid()
        tcp = self.listening()
        return ServerStatus(pid is not None, str(self.home), pid, tcp.host if tcp else None, tcp.port if tcp else None)

    def listening(self) -> Listening | None:
        saved = json.loads(_read(self.home / "listening.json") or "null")
        return Listening(**saved) if saved else None

    @contextmanager
    def _alone(self) -> Iterator[None]:
        import fasteners

        try:
            self.home.mkdir(parents=True, exist_ok=True)
            with _THREADS, fasteners.InterProcessLock(self.home / "lock"):
                yield
        except OSError as error:
            remedy = "Free some space" if error.errno == errno.ENOSPC else "Set LIFEDB_HOME to another folder"
            raise DatabaseError(
                f"Cannot keep the database in {self.home}: {error.strerror or error}. {remedy}."
            ) from error

    def _url(self, database: str) -> str:
        address = self._pid_file.address()
        if address is None:
            raise DatabaseError(f"The embedded server in {self.home} is not running.")
        folder, port = address
        overruling = [part for variable, parts in _OVERRULED.items() if os.environ.get(variable) for part in parts]
        if _HAS_SOCKETS:
            settings = "&".join([f"host={quote(folder)}", f"port={port}", *overruling])
            return f"postgresql://{OWNER}@/{database}?{settings}"
        password = _read(self.home / "password")
        return f"postgresql://{OWNER}:{password}@{LOOPBACK}:{port}/{database}?{'&'.join(overruling)}".rstrip("?")

    def _create(self) -> None:
        account = binaries.server_account(self._data)
        if account:
            passage.let_through(self.home, account)
            passage.let_through(binaries.program("postgres").parent, account)
        if self._data.exists():
            found = _read(self._data / "PG_VERSION").strip()
            if found != str(binaries.MAJOR_VERSION):
                raise DatabaseError(
                    f"{self._data} is not the data of PostgreSQL {binaries.MAJOR_VERSION}. "
                    "Set LIFEDB_HOME to another folder."
                )
            return
        # Built aside and then renamed, so that a command killed here leaves no half-made server.
        for abandoned in self.home.glob("data.new-*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        draft = self.home / f"data.new-{secrets.token_hex(4)}"
        _private_folder(draft, account)
        arguments = [f"--username={OWNER}", "--encoding=UTF8", "--locale=C"]
        arguments += ["--locale-provider=builtin", "--builtin-locale=C.UTF-8"]
        if not _HAS_SOCKETS:
            (self.home / "password").write_text(secrets.token_urlsafe(24))
            arguments.append(f"--pwfile={self.home / 'password'}")
        succeeded, said = binaries.run("initdb", "-D", ".", *arguments, cwd=draft, account=account)
        if not succeeded:
            raise DatabaseError(f"The embedded server could not be set up in {self.home}: {binaries.first_error(said)}")
        rules = [_SOCKET_RULE, _TCP_RULE] if _HAS_SOCKETS else [_TCP_RULE]
        tuning = [*_TUNING, _NOTICE_LOST_CLIENTS] if _HAS_SOCKETS else _TUNING
        (draft / "pg_hba.conf").write_text("\n".join([*rules, ""]))
        with (draft / "postgresql.conf").open("a") as settings:
            settings.write("\n".join([*tuning, "include 'listening.conf'", ""]))
        draft.rename(self._data)

    def _launch(self, tcp: Listening | None) -> None:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        last_answer = ""
        while time.monotonic() < deadline:
            if self._pid_file.pid() is None:
                self._configure(tcp)
                log = self._data / "server.log"
                known = log.stat().st_size if log.exists() else 0
                if not self._control("start", "-l", log.name):
                    said = log.read_bytes()[known:].decode(errors="replace") if log.exists() else ""
                    # The processes of a killed server take a moment to notice, and to let go.
                    if "still in use" not in said and self._pid_file.pid() is None:
                        raise DatabaseError(
                            f"The embedded server did not start: {binaries.first_error(said)} See {log}."
                        )
            try:
                open_connection(self._url("postgres")).close()
            except DatabaseError as error:
                last_answer = str(error)
                time.sleep(0.1)
            else:
                (self.home / "listening.json.new").write_text(json.dumps(asdict(tcp) if tcp else None))
                (self.home / "listening.json.new").replace(self.home / "listening.json")
                return
        raise DatabaseError(
            f"The embedded server is not ready after a minute. {last_answer} See {self._data / 'server.log'}."
        )

    def _configure(self, tcp: Listening | None) -> None:
        folder = self._socket_folder() if _HAS_SOCKETS else None
        tcp = tcp or (None if _HAS_SOCKETS else Listening(LOOPBACK, _free_port()))
        settings = self._data / "listening.conf"
        settings.write_text(
            f"listen_addresses = '{tcp.host if tcp else ''}'\nport = {tcp.port if tcp else 5432}\n"
            f"unix_socket_directories = '{folder or ''}'\n"
        )
        settings.chmod(0o644)
        if folder:
            for lock in folder.glob(".s.PGSQL.*.lock"):
                lock.unlink()
        self._pid_file.disown()

    def _socket_folder(self) -> Path:
        if re.fullmatch(rf"[A-Za-z0-9_./-]{{1,{_LONGEST_SOCKET_FOLDER}}}", str(self._data)):
            return self._data
        # Not the system's temporary folder, whose own path may be long.
        folder = Path("/tmp") / f"lifedb-{hashlib.sha256(os.fsencode(self._data)).hexdigest()[:16]}"
        if not folder.exists():
            _private_folder(folder, binaries.server_account(self._data))
        found = folder.lstat()
        if found.st_uid != self._data.stat().st_uid or found.st_mode & 0o077:
            raise DatabaseError(f"{folder} is needed for the server's socket, but is not private. Remove it.")
        return folder

    def _stop(self) -> bool:
        if self._pid_file.pid() is None:
            return False
        if not self._control("stop", "-m", "fast"):
            raise DatabaseError(f"The embedded server did not stop. See {self._data / 'server.log'}.")
        return True

    def _control(self, *arguments: str) -> bool:
        # pg_ctl passes its paths through a shell, so the data folder is named in the environment.
        account = binaries.server_account(self._data)
        environment = {"PGDATA": str(self._data)}
        return binaries.run("pg_ctl", "-w", *arguments, cwd=self._data, account=account, environment=environment)[0]


def _choose_listening(before: Listening | None, port: int | None, host: str | None, no_tcp: bool) -> Listening | None:
    if no_tcp and (port is not None or host is not None):
        raise WrongCall("--no-tcp does not go with --port or --host.")
    if port is None and host is None:
        return None if no_tcp else before
    if port is None or not 1 <= port <= 65535:
        raise WrongCall("Give --port, a number from 1 to 65535.")
    if host is not None and not re.fullmatch(r"[A-Za-z0-9.:*-]+", host):
        raise WrongCall(f"--host takes an address or a host name, not {host!r}.")
    return Listening(host or LOOPBACK, port)


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _private_folder(path: Path, account: binaries.Account | None) -> None:
    path.mkdir(mode=0o700)
    if account:
        os.chown(path, account.uid, account.gid)


def _free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return int(probe.getsockname()[1])
