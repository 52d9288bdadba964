"""Writing and reading archives in the custom format of pg_dump."""

import os
import re
import secrets
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from psycopg.conninfo import conninfo_to_dict, make_conninfo

from lifedb.store import waits
from lifedb.store.connection import Connection, open_connection, rows, value
from lifedb.store.server import binaries
from lifedb.values.errors import BadInput, DatabaseError, Fault

SCHEMAS = ("lifedb", "lifedb_store")
_HEADING = re.compile(rb"-- (?:Data for )?Name: (.*); Type: ([A-Z ]+); Schema: (.*); Owner: .*")
_END_OF_DATA = b"\\.\n"


class Entry(NamedTuple):
    """One object of an archive. The `data` of a table are the lines for its COPY statement."""

    name: str
    kind: str
    schema: str
    statement: str
    data: Iterator[bytes] | None = None


def dump(connection: Connection, url: str, path: Path, *, whole_database: bool) -> None:
    """Write one consistent state of the database behind `connection`, which is at `url`."""
    if shares_backends(connection, url):
        raise DatabaseError(
            "pg_dump cannot work through a pooler in transaction mode, and would leave its settings behind for "
            "other clients. Give the server's own address with --db."
        )
    info = connection.info
    application_name = f"lifedb backup {secrets.token_hex(4)}"
    # The server that answered, since another build of libpq has other defaults.
    server: dict[str, str | int] = {"host": info.host, "port": info.port, "user": info.user, "dbname": info.dbname}
    settings = conninfo_to_dict(url) | server | {"application_name": application_name}
    # Any user can read a command line.
    public = {name: setting for name, setting in settings.items() if "password" not in name}
    arguments = ["--format=custom", "--compress=1", "--encoding=UTF8", "--no-password", f"--file={path}"]
    arguments.append(f"--dbname={make_conninfo('', **public)}")
    if not whole_database:
        arguments += _narrowing(connection)
    environment = {"PGPASSWORD": info.password} if info.password else None
    with waits.announced_for_program(connection, application_name):
        succeeded, said = binaries.run(_suitable_pg_dump(connection), *arguments, environment=environment)
    if not succeeded:
        raise DatabaseError(f"No backup was made: {binaries.first_error(said)}")


def shares_backends(connection: Connection, url: str) -> bool:
    """Whether a pooler hands the server's processes from client to client between transactions."""
    if value(connection, "SELECT pg_backend_pid()") == connection.info.backend_pid:
        return False
    with open_connection(url) as other:
        ours = set()
        theirs = set()
        for _turn in range(3):
            ours.add(value(connection, "SELECT pg_backend_pid()"))
            theirs.add(value(other, "SELECT pg_backend_pid()"))
    return len(ours) > 1 or len(theirs) > 1 or ours == theirs


def _suitable_pg_dump(connection: Connection) -> Path:
    """The shipped one, unless the server is newer or the connection encrypted: it is built without TLS."""
    major = connection.info.server_version // 10000
    is_encrypted = connection.pgconn.ssl_in_use
    if binaries.is_shipped() and major <= binaries.MAJOR_VERSION and not is_encrypted:
        return binaries.program("pg_dump")
    if installed := binaries.installed_program("pg_dump", major):
        return installed
    if not binaries.is_shipped():
        raise DatabaseError(f"A backup needs pg_dump. Install PostgreSQL's client programs, version {major} or later.")
    lack = "cannot encrypt its connection" if is_encrypted else "is older than this server"
    raise DatabaseError(
        f"The pg_dump that comes with lifedb {lack}. Install PostgreSQL's client programs, version {major} or later."
    )


def _narrowing(connection: Connection) -> list[str]:
    """Options for lifedb's schemas and those that a view ties to them, less what this login may not read."""
    tied = rows(
        connection,
        """
        SELECT DISTINCT n.nspname::text
        FROM pg_depend d
        JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid
        JOIN pg_class built ON built.oid = r.ev_class
        JOIN pg_class used ON d.refclassid = 'pg_class'::regclass AND used.oid = d.refobjid
        JOIN pg_namespace ours ON ours.oid IN (built.relnamespace, used.relnamespace) AND ours.nspname = ANY (%s)
        JOIN pg_namespace n ON n.oid IN (built.relnamespace, used.relnamespace)
        WHERE has_schema_privilege(n.oid, 'USAGE') AND n.nspname !~ '^pg_|^information_schema$'
        """,
        (list(SCHEMAS),),
    )
    schemas = sorted({*SCHEMAS, *(name for (name,) in tied)})
    closed = rows(
        connection,
        "SELECT format('%%I.%%I', nspname, relname) FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace"
        " WHERE nspname = ANY (%s) AND nspname <> 'lifedb_store' AND relkind IN ('r', 'p', 'm', 'S')"
        " AND NOT has_table_privilege(c.oid, 'SELECT')",
        (schemas,),
    )
    quoted = ('"{}"'.format(name.replace('"', '""')) for name in schemas)
    return [f"--schema={name}" for name in quoted] + [f"--exclude-table={name}" for (name,) in closed]


def revision_of(path: Path) -> str:
    """The schema revision of the database that was dumped."""
    with read_archive(path, "--data-only", "--schema=lifedb_store", "--table=alembic_version") as entries:
        found = [line.decode().strip() for entry in entries for line in entry.data or ()]
    if len(found) != 1:
        raise _unusable(path, "it holds no lifedb database")
    return found[0]


@contextmanager
def read_archive(path: Path, *options: str) -> Iterator[Iterator[Entry]]:
    """The entries in order, without owners or grants. Leaving the block raises if the archive is damaged.

    pg_restore only unpacks them. It cannot itself load into an older server, or join our transaction.
    """
    with path.open("rb") as file:
        if file.read(5) != b"PGDMP":
            raise _unusable(path, "it is not an archive of pg_dump")
    installed = binaries.installed_program("pg_restore", binaries.MAJOR_VERSION + 1 if binaries.is_shipped() else 0)
    command = [str(installed or binaries.program("pg_restore")), "--file=-", "--no-owner", "--no-privileges", *options]
    command += ["--no-tablespaces", "--no-table-access-method", str(path.absolute())]
    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=complaints, env=os.environ | {"LC_ALL": "C"}
        ) as unpacking,
    ):
        assert unpacking.stdout
        try:
            yield _entries(unpacking.stdout)
        except (EOFError, UnicodeDecodeError):
            is_whole = False
        else:
            is_whole = True
        unpacking.stdout.close()
        if unpacking.wait() or not is_whole:
            complaints.seek(0)
            said = binaries.first_error(complaints.read().decode(errors="replace")).rstrip(".")
            raise _unusable(path, f"it is damaged ({said or 'its text cannot be read'})")


def _entries(script: IO[bytes]) -> Iterator[Entry]:
    """Split a script at the comments that head its entries. The settings before the first one are left out."""
    entry = None  # the one whose heading was seen last
    lines: list[bytes] = []
    for line in script:
        heading = _HEADING.match(line)
        if heading or line.startswith(b"-- PostgreSQL database dump complete"):
            if entry:
                yield entry._replace(statement=b"".join(lines).decode())
            entry = _headed(heading) if heading else None
            lines = []
        elif entry and entry.kind == "TABLE DATA" and line.startswith(b"COPY "):
            data = _data_lines(script)
            yield entry._replace(statement=line.decode(), data=data)
            for _unwanted in data:
                pass
            entry = None
        else:
            lines.append(line)


def _headed(heading: re.Match[bytes]) -> Entry:
    name, kind, schema = (part.decode() for part in heading.groups())
    return Entry(name, kind, schema, statement="")


def _data_lines(script: IO[bytes]) -> Iterator[bytes]:
    while (line := script.readline()) != _END_OF_DATA:
        if not line.endswith(b"\n"):
            raise EOFError
        yield line


def _unusable(path: Path, problem: str) -> BadInput:
    return BadInput(Fault(problem, "Name a file that `lifedb backup` wrote.", file=str(path)))
