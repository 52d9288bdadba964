"""Connecting, and turning the driver's errors into one plain sentence that holds no password."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
from psycopg import errors
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.pq import TransactionStatus

from lifedb.values.errors import DatabaseError, WrongCall

Connection = psycopg.Connection[tuple[Any, ...]]
OLDEST_SERVER = 15
# The server's limits, by the words in which it reports them.
_LIMITS = {
    "statement timeout": "statement_timeout",
    "lock timeout": "lock_timeout",
    "idle-in-transaction timeout": "idle_in_transaction_session_timeout",
    "idle-session timeout": "idle_session_timeout",
    "transaction timeout": "transaction_timeout",
    "temp_file_limit": "temp_file_limit",
}
# What the driver says, with no SQLSTATE, of a connection that has gone.
_LOSS = re.compile(r"connection|socket|server closed|SSL|EOF", re.IGNORECASE)
TEAM_REMEDY = 'see "Working as a team" in docs/operating.md'
UTF8_REMEDY = (
    "Make a database with `createdb --encoding UTF8 --template template0 NAME`, and move to it with "
    "`lifedb backup` and `lifedb restore`."
)


def libpq_url(url: str) -> str:
    """The URL as libpq reads it: without SQLAlchemy's driver name, and checked."""
    url = re.sub(r"^(postgres(?:ql)?)\+\w+://", r"\1://", url.strip())
    try:
        settings = conninfo_to_dict(url)
    except (psycopg.Error, UnicodeError):
        settings = {}
    # A bare @ or / in a password pushes the rest of it into another part, which errors would then quote.
    spilled = any("@" in str(settings.get(part, "")).lstrip("@") for part in ("host", "port", "dbname"))
    if not settings or spilled or not re.fullmatch(r"[0-9,]*", str(settings.get("port", ""))):
        raise WrongCall(
            "The database URL cannot be read. Write it as postgresql://USER:PASSWORD@HOST:PORT/DATABASE, "
            "with any @, / or % in the password percent-encoded."
        ) from None
    return url


def describe(url: str) -> str:
    """Where a URL leads, without its password."""
    settings = conninfo_to_dict(url)
    host = f"{settings.get('host', 'the local server')}" + (f":{settings['port']}" if "port" in settings else "")
    return f"database {settings['dbname']} at {host}" if "dbname" in settings else host


def open_connection(url: str) -> Connection:
    """A connection in autocommit mode that also works behind a transaction pooler."""
    patience: dict[str, Any] = {}
    if "connect_timeout" not in url and "PGCONNECT_TIMEOUT" not in os.environ:
        patience["connect_timeout"] = 10
    try:
        connection = psycopg.connect(
            url,
            autocommit=True,
            prepare_threshold=None,
            client_encoding="UTF8",
            fallback_application_name="lifedb",
            **patience,
        )
    except psycopg.Error as error:
        raise DatabaseError(f"Cannot connect to {describe(url)}: {_why_not(str(error))}.") from None
    except UnicodeError:  # how Python refuses to look up a malformed name
        raise DatabaseError(f"Cannot connect to {describe(url)}: the host name is not known.") from None
    major = connection.info.server_version // 10000
    if major < OLDEST_SERVER:
        connection.close()
        raise DatabaseError(f"lifedb needs PostgreSQL {OLDEST_SERVER} or later, and this server is {major}.")
    return connection


def url_of(connection: Connection) -> str:
    """The settings for another connection to the same server as the same login. They may hold a password."""
    info = connection.info
    # Also those at their defaults, which the environment could otherwise overrule.
    used = {
        option.keyword.decode(): os.fsdecode(option.val) for option in connection.pgconn.info if option.val is not None
    }
    return make_conninfo(**used | {"host": info.host, "port": str(info.port), "password": info.password})


def _why_not(message: str) -> str:
    if "authentication failed" in message:
        return "the user name or password is wrong"
    if "no password supplied" in message:
        return "the server asks for a password, and the URL has none"
    if "SSL was required" in message:
        return "the URL asks for TLS, and the server does not offer it"
    if "FATAL:" in message:
        return message.split("FATAL:")[1].splitlines()[0].strip()
    if "resolve host" in message or "translate host" in message:
        return "the host name is not known"
    if "refused" in message or "No such file" in message or "timeout" in message:
        return "no server answers there; check the host and port, and that it is running"
    return message.splitlines()[0].rsplit("failed: ", 1)[-1]


def is_alive(connection: Connection) -> bool:
    """`closed` knows only of a loss that a statement has run into."""
    try:
        connection.execute("SELECT")
    except psycopg.Error:
        connection.close()
    return not connection.closed


def is_busy(connection: Connection) -> bool:
    """Whether it is in a transaction, or still delivering rows."""
    return not connection.closed and connection.info.transaction_status != TransactionStatus.IDLE


@contextmanager
def plain_errors() -> Iterator[None]:
    """Raise what goes wrong in the database as a `DatabaseError`."""
    try:
        yield
    except psycopg.Error as error:
        raise DatabaseError(explain(error)) from error


def explain(error: psycopg.Error) -> str:
    """One line for the user: what the server said, and what to do about it."""
    said = (error.diag.message_primary or str(error) or type(error).__name__).splitlines()[0].rstrip(".")
    if isinstance(error, errors.DiskFull) or "No space left on device" in said:
        return "The database server's disk is full, so nothing was stored. Free some space and try again."
    if isinstance(error, errors.InsufficientPrivilege) and said.endswith("schema lifedb_store"):
        return (
            f"This login lacks a privilege ({said}). A reader can use query, show, compare, check, export, plot and "
            f"report. For the rest, connect as the owner of lifedb's tables or a member of it; {TEAM_REMEDY}."
        )
    if isinstance(error, errors.InsufficientPrivilege):
        return f"This login lacks a privilege ({said}); connect as the database's owner, or ask for a grant."
    if isinstance(error, errors.ReadOnlySqlTransaction):
        return f"Only reading is allowed here: {said}."
    if isinstance(error, errors.UntranslatableCharacter) and (character := _character_in(said)):
        return f"This database's encoding cannot hold the character {character!r}, so nothing was stored. {UTF8_REMEDY}"
    if isinstance(error, psycopg.OperationalError | psycopg.InternalError):
        for words, setting in _LIMITS.items():
            if words in said:
                return (
                    f"The server's setting {setting} stopped the work, and nothing of it was stored. Ask for less "
                    f"at a time, or have the limit raised: ALTER ROLE ... SET {setting}."
                )
    if _is_lost_connection(error, said):
        return "The connection to the database was lost, and unfinished work was undone. Run the command again."
    hint = f" {error.diag.message_hint}" if error.diag.message_hint else ""
    return f"PostgreSQL refused: {said}.{hint}"


def _character_in(said: str) -> str | None:
    """The character that the server spells out as UTF-8 bytes."""
    found = re.search(r'((?:0x[0-9a-f]{2} )+)in encoding "UTF8"', said)
    return bytes.fromhex(found[1].replace("0x", "")).decode(errors="replace") if found else None


def _is_lost_connection(error: psycopg.Error, said: str) -> bool:
    if not isinstance(error, psycopg.OperationalError):
        return False
    return error.sqlstate.startswith(("08", "57P")) if error.sqlstate else bool(_LOSS.search(said))


def rows(connection: Connection, statement: Any, parameters: Any = None) -> list[tuple[Any, ...]]:
    """All the rows. They come in binary, which no setting can round."""
    return connection.execute(statement, parameters, binary=True).fetchall()


def value(connection: Connection, statement: Any, parameters: Any = None) -> Any:
    """The first field of the first row, or None."""
    found = connection.execute(statement, parameters).fetchone()
    return None if found is None else found[0]


def id_list(ids: Iterable[int]) -> str:
    """Ids as a parameter for `%s::bigint[]`. The driver takes far longer over a long list."""
    return "{" + ",".join(map(str, ids)) + "}"


def new_ids(connection: Connection, table: str, count: int) -> list[int]:
    """Reserve ids, so that rows can be copied in together with the rows that refer to them."""
    if not count:
        return []
    reserved = value(
        connection,
        "SELECT string_agg(nextval(%s::regclass)::text, ',') FROM generate_series(1, %s)",
        (f"lifedb_store.{table}_id_seq", count),
    )
    return list(map(int, reserved.split(",")))
