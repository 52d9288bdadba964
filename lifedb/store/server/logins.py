"""The logins of readers: making, listing and dropping them. No other role is ever altered or dropped."""

from psycopg import errors, sql

from lifedb.store import grants, locks, migrate, own_objects
from lifedb.store.connection import Connection, rows, value
from lifedb.store.grants import IS_READER, READER_MARK
from lifedb.store.views.queries import read
from lifedb.values.errors import DatabaseError
from lifedb.values.results import Rows

_SETTINGS = {
    "search_path": "lifedb",
    "default_transaction_read_only": "on",
    # An idle transaction holds locks on the views, and would keep an upgrade waiting.
    "idle_in_transaction_session_timeout": "30min",
    "jit": "off",
}
_TEMP_FILE_LIMIT = "2GB"
_WORK_KILOBYTES = 32 * 1024  # as on the embedded server: enough to join two views of one country in memory
_THE_LOGIN_ITSELF = "none"  # a session may start in a team's role, which lacks the login's CREATEROLE


def can_manage_roles(connection: Connection) -> bool:
    return bool(value(connection, "SELECT rolsuper OR rolcreaterole FROM pg_roles WHERE rolname = session_user"))


def is_reader(connection: Connection, login: str) -> bool | None:
    """None if the server has no such role."""
    found: bool | None = value(connection, f"SELECT ({IS_READER}) IS TRUE FROM pg_roles r WHERE rolname = %s", (login,))
    return found


def readers(connection: Connection) -> Rows:
    """Each reader of this database, with its time limit and its number of connections."""
    return read(
        connection,
        "SELECT rolname::text AS name,"
        " (SELECT split_part(setting, '=', 2) FROM unnest(rolconfig) setting"
        "  WHERE starts_with(setting, 'statement_timeout=')) AS timeout,"
        " (SELECT count(*) FROM pg_stat_activity WHERE usesysid = r.oid) AS connections"
        f" FROM pg_roles r WHERE {IS_READER} ORDER BY 1",
    )


def create_reader(connection: Connection, login: str, password: str, timeout_seconds: int) -> None:
    """The caller holds `locks.changing_logins`."""
    role = sql.Identifier(login)
    # Hashed here, so that the password reaches neither the server nor its log.
    verifier = connection.pgconn.encrypt_password(password.encode(), login.encode(), b"scram-sha-256").decode()
    with own_objects.acting_as(connection, _THE_LOGIN_ITSELF):
        connection.execute(sql.SQL("CREATE ROLE {} LOGIN PASSWORD {}").format(role, verifier))
        mark = value(connection, f"SELECT {READER_MARK}")
        connection.execute(sql.SQL("COMMENT ON ROLE {} IS {}").format(role, mark))
        for setting, wanted in (_SETTINGS | {"statement_timeout": f"{timeout_seconds}s"}).items():
            connection.execute(sql.SQL("ALTER ROLE {} SET {} = {}").format(role, sql.Identifier(setting), wanted))
        if value(connection, "SELECT reset_val::integer FROM pg_settings WHERE name = 'work_mem'") < _WORK_KILOBYTES:
            connection.execute(sql.SQL("ALTER ROLE {} SET work_mem = {}").format(role, _WORK_KILOBYTES))
        limit_temporary_files(connection, login)
        _let_colleagues_manage(connection, login)
    with own_objects.as_owner(connection):
        _grant_reading(connection, login)


def limit_temporary_files(connection: Connection, login: str) -> None:
    """Keep one careless join from filling the disk, if this login may, and if nobody has set a limit."""
    is_wanted = value(
        connection,
        "SELECT has_parameter_privilege('temp_file_limit', 'SET') AND current_setting('temp_file_limit') = '-1'"
        " AND NOT EXISTS (SELECT FROM unnest(rolconfig) setting WHERE starts_with(setting, 'temp_file_limit='))"
        " FROM pg_roles WHERE rolname = %s",
        (login,),
    )
    if is_wanted:
        statement = sql.SQL("ALTER ROLE {} SET temp_file_limit = {}")
        connection.execute(statement.format(sql.Identifier(login), _TEMP_FILE_LIMIT))


def _let_colleagues_manage(connection: Connection, login: str) -> None:
    """From PostgreSQL 16 on, only its maker could otherwise drop the role."""
    team = own_objects.owner(connection)
    if connection.info.server_version >= 160000 and team and team != value(connection, "SELECT current_user::text"):
        statement = sql.SQL("GRANT {} TO {} WITH ADMIN TRUE, INHERIT FALSE, SET FALSE")
        connection.execute(statement.format(sql.Identifier(login), sql.Identifier(team)))


def _grant_reading(connection: Connection, login: str) -> None:
    connection.execute(
        sql.SQL("GRANT CONNECT ON DATABASE {database} TO {role}; GRANT USAGE ON SCHEMA lifedb TO {role}").format(
            database=current_database(connection), role=sql.Identifier(login)
        )
    )
    grants.let_read(connection, [login], own_objects.own(connection, migrate.published_names()))
    # A GRANT that its issuer may not make is only a warning.
    lacking = value(
        connection,
        "SELECT CASE WHEN NOT has_database_privilege(%(login)s, current_database(), 'CONNECT')"
        "  THEN 'CONNECT on the database'"
        " WHEN NOT has_schema_privilege(%(login)s, 'lifedb', 'USAGE') THEN 'USAGE on the schema lifedb'"
        " WHEN NOT has_table_privilege(%(login)s, 'lifedb.life_tables', 'SELECT') THEN 'SELECT on the views' END",
        {"login": login},
    )
    if lacking:
        raise DatabaseError(
            f"This login may not grant {lacking}. Connect as the owner, or ask for that privilege WITH GRANT OPTION."
        )


def drop_reader(connection: Connection, login: str) -> None:
    """End the reader's sessions, take back what it was granted, and drop it.

    It is shut out first, in a transaction of its own, so that nothing it holds can delay the rest.
    """
    _refuse_if_it_owns_anything(connection, login)
    role = sql.Identifier(login)
    _shut_out(connection, login)
    try:
        with locks.changing_logins(connection), own_objects.acting_as(connection, _THE_LOGIN_ITSELF):
            _take_its_rights(connection, login)
            connection.execute(sql.SQL("DROP OWNED BY {role}; DROP ROLE {role}").format(role=role))
    except errors.DependentObjectsStillExist as error:
        what = "; ".join((error.diag.message_detail or "").splitlines()[:3])
        raise DatabaseError(
            f"The reader {login!r} can no longer log in, but was not dropped, because it has more than this login "
            f"may take away ({what}). Have that revoked, and remove it again."
        ) from None


def _refuse_if_it_owns_anything(connection: Connection, login: str) -> None:
    """What any login can make for itself is no obstacle: temporary and large objects, and default privileges."""
    owned = rows(
        connection,
        "SELECT concat_ws(' ', type, identity) FROM pg_shdepend, pg_identify_object(classid, objid, objsubid)"
        " WHERE deptype = 'o' AND refobjid = (SELECT oid FROM pg_roles WHERE rolname = %s)"
        " AND dbid = (SELECT oid FROM pg_database WHERE datname = current_database())"
        " AND type NOT IN ('default acl', 'large object') AND coalesce(schema, '') !~ '^pg_temp' LIMIT 3",
        (login,),
    )
    if owned:
        raise DatabaseError(
            f"The reader {login!r} was not removed, because it owns {', '.join(what for (what,) in owned)}. "
            "Drop or reassign that first."
        )


def _shut_out(connection: Connection, login: str) -> None:
    """A session can lock its own role's row. So its sessions are ended first, and again if it was quicker."""
    while True:
        try:
            with connection.transaction(), own_objects.acting_as(connection, _THE_LOGIN_ITSELF):
                connection.execute("SET LOCAL lock_timeout = '1s'")
                _take_its_rights(connection, login)
                _end_sessions(connection, login)
                connection.execute(sql.SQL("ALTER ROLE {} NOLOGIN").format(sql.Identifier(login)))
            break
        except errors.LockNotAvailable:
            continue
    with connection.transaction(), own_objects.acting_as(connection, _THE_LOGIN_ITSELF):
        _end_sessions(connection, login)  # those that began meanwhile


def _take_its_rights(connection: Connection, login: str) -> None:
    """A member of a role may end its sessions and drop what it owns, without being a superuser."""
    if not value(connection, "SELECT pg_has_role(%s, 'USAGE')", (login,)):
        inherit = sql.SQL(" WITH INHERIT TRUE" if connection.info.server_version >= 160000 else "")
        connection.execute(sql.SQL("GRANT {} TO CURRENT_USER{}").format(sql.Identifier(login), inherit))


def _end_sessions(connection: Connection, login: str) -> None:
    connection.execute("SELECT pg_stat_clear_snapshot()")
    connection.execute(
        "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity"
        " WHERE usename = %s AND pg_has_role(usesysid, 'USAGE')",
        (login,),
    )


def ways_to_create(connection: Connection, login: str) -> list[str]:
    """The statements that would withdraw the public grants under which a reader could still create tables."""
    found = rows(
        connection,
        "SELECT format('REVOKE %%s ON DATABASE %%I FROM PUBLIC', privilege, current_database())"
        " FROM unnest('{CREATE, TEMPORARY}'::text[]) privilege"
        " WHERE has_database_privilege(%(login)s, current_database(), privilege)"
        " UNION ALL SELECT format('REVOKE CREATE ON SCHEMA %%I FROM PUBLIC', nspname) FROM pg_namespace"
        " WHERE has_schema_privilege(%(login)s, oid, 'CREATE') AND NOT starts_with(nspname, 'pg_')",
        {"login": login},
    )
    return [statement for (statement,) in found]


def current_database(connection: Connection) -> sql.Identifier:
    """By the server's own name for it, which a pooler may hide."""
    return sql.Identifier(value(connection, "SELECT current_database()"))
