"""Making and removing the logins that BI tools use."""

import logging
import secrets
import socket
from dataclasses import dataclass, field
from urllib.parse import quote, urlencode

from lifedb.actions.session import Session
from lifedb.store import locks
from lifedb.store.server import house_rules, logins
from lifedb.values.errors import DatabaseError, NotFound, WrongCall

_LONGEST_NAME_BYTES = 63  # PostgreSQL would cut a longer one short without a word
_LONGEST_TIMEOUT_SECONDS = 86_400
_EVERY_ADDRESS = ("*", "0.0.0.0", "::")
_log = logging.getLogger("lifedb")


@dataclass(frozen=True)
class Login:
    """What a BI tool asks for. The password is stored nowhere, so this is the only sight of it."""

    host: str
    port: int
    database: str
    user: str
    password: str = field(repr=False)
    url: str = field(repr=False)


def add_reader(session: Session, name: str, timeout_seconds: int) -> Login:
    """Make a login that may select from lifedb's own views, and from nothing else."""
    _check_name(name)
    if not 1 <= timeout_seconds <= _LONGEST_TIMEOUT_SECONDS:
        raise WrongCall(f"--timeout takes 1 to {_LONGEST_TIMEOUT_SECONDS} seconds, not {timeout_seconds}.")
    connection = session.connection
    password = secrets.token_hex(16)
    _require_createrole(session)
    with locks.changing_logins(connection):
        is_reader = logins.is_reader(connection, name)
        if is_reader:
            raise DatabaseError(f"The reader {name!r} exists. For a new password, remove it and add it again.")
        if is_reader is not None:
            raise DatabaseError(
                f"The server has a role {name!r} that is not a reader of this database. Choose another name."
            )
        if session.server.embedded:
            house_rules.close_public_rights(connection)
        logins.create_reader(connection, name, password, timeout_seconds)
        remedies = logins.ways_to_create(connection, name)
    if remedies:
        _log.warning(
            "The reader's sessions start read-only, but this database lets any login create tables, if only "
            "temporary ones. Where no other user needs that, run: %s;",
            "; ".join(remedies),
        )
    return _login(session, name, password)


def remove_reader(session: Session, name: str) -> None:
    """Works at any schema revision, since the reader to be removed may be what holds an upgrade up."""
    _check_name(name)
    _require_createrole(session)
    if not logins.is_reader(session.connection, name):
        raise NotFound(f"{name!r} is not a reader of this database. See `lifedb reader list`.")
    logins.drop_reader(session.connection, name)


def _check_name(name: str) -> None:
    if not name or name != name.strip() or not name.isprintable():
        raise WrongCall(f"A reader's name needs visible characters, and no space at either end: not {name!r}.")
    if len(name.encode()) > _LONGEST_NAME_BYTES:
        raise WrongCall(f"A reader's name can have at most {_LONGEST_NAME_BYTES} bytes. Choose a shorter one.")
    if name in ("public", "none") or name.startswith("pg_"):
        raise WrongCall(f"PostgreSQL reserves the name {name!r}. Choose another.")


def _require_createrole(session: Session) -> None:
    if not logins.can_manage_roles(session.connection):
        raise DatabaseError(
            f"The login {session.connection.info.user!r} lacks the privilege CREATEROLE. "
            "Ask the server's administrator for it, or connect as a login that has it."
        )


def _login(session: Session, name: str, password: str) -> Login:
    info = session.connection.info
    host, port = _address_for_tools(session)
    if host.startswith(("/", "@")):  # a socket
        address = ""
        options = {"host": host, "port": str(port)}
    else:
        address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        options = {key: text for key, text in info.get_parameters().items() if key == "sslmode"}
    query = "?" + urlencode(options, quote_via=quote) if options else ""
    url = f"postgresql://{quote(name, safe='')}:{password}@{address}/{quote(info.dbname, safe='')}{query}"
    return Login(host, port, info.dbname, name, password, url)


def _address_for_tools(session: Session) -> tuple[str, int]:
    embedded = session.server.embedded
    if embedded and (tcp := embedded.listening()):
        host = socket.gethostname() if tcp.host in _EVERY_ADDRESS else tcp.host
        return host, tcp.port
    if embedded:
        _log.warning(
            "The server has no TCP port yet, and BI tools need one: run `lifedb server start --port 5433`, "
            "then use host 127.0.0.1 and that port."
        )
    return session.connection.info.host, session.connection.info.port
