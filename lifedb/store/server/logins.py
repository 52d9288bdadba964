"""Readers: logins that may select from the views, and nothing else.

Roles belong to a whole server. A comment on the role, which a reader cannot change, says that lifedb made it
and for which database; no other role is ever altered or dropped.
"""

from psycopg import errors, sql

from lifedb.store.connection import Connection, rows, value
from lifedb.store.views.queries import read
from lifedb.values.errors import DatabaseError
from lifedb.values.results import Rows

_MARK = "'A lifedb reader of the database ' || current_database()"
_IS_READER = f"shobj_description(r.oid, 'pg_authid') = {_MARK}"
# An idle transaction holds locks on the views, and would keep an upgrade waiting.
_SETTINGS = {
    "search_path": "lifedb",
    "default_transaction_read_only": "on",
    "idle_in_transaction_session_timeout": "30min",
    "jit": "off",
}


def can_manage_roles(connection: Connection) -> bool:
    return bool(value(connection, "SELECT rolsuper OR rolcreaterole FROM pg_roles WHERE rolname = current_user"))


def is_reader(connection: Connection, name: str) -> bool | None:
    """None if the server has no such role."""
    found: bool | None = value(connection, f"SELECT ({_IS_READER}) IS TRUE FROM pg_roles r WHERE rolname = %s", (name,))
    return found


def readers(connection: Connection) -> Rows:
    return read(
        connection,
        "SELECT rolname::text AS name,"
        " (SELECT split_part(setting, '=', 2) FROM unnest(rolconfig) setting"
        "  WHERE starts_with(setting, 'statement_timeout=')) AS timeout,"
        " (SELECT count(*) FROM pg_stat_activity WHERE usesysid = r.oid) AS connections"
        f" FROM pg_roles r WHERE {_IS_READER} ORDER BY 1",
    )


def create_reader(connection: Connection, name: str, password: str, timeout_seconds: int) -> None:
    role = sql.Identifier(name)
    # Hashed here, so that the password reaches neither the server nor its log.
    verifier = connection.pgconn.encrypt_password(password.encode(), name.encode(), b"scram-sha-256").decode()
    connection.execute(sql.SQL("CREATE ROLE {} LOGIN PASSWORD {}").format(role, verifier))
    connection.execute(sql.SQL("COMMENT ON ROLE {} IS {}").format(role, value(connection, f"SELECT {_MARK}")))
    for setting, wanted in (_SETTINGS | {"statement_timeout": f"{timeout_seconds}s"}).items():
        connection.execute(sql.SQL("ALTER ROLE {} SET {} = {}").format(role, sql.Identifier(setting), wanted))
    _grant_reading(connection, name)


def _grant_reading(connection: Connection, name: str) -> None:
    role = sql.Identifier(name)
    connection.execute(
        sql.SQL(
            "GRANT CONNECT ON DATABASE {database} TO {role}; GRANT USAGE ON SCHEMA lifedb TO {role};"
            " GRANT SELECT ON ALL TABLES IN SCHEMA lifedb TO {role};"
            " GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA lifedb TO {role}"
        ).format(database=_database(connection), role=role)
    )
    # A GRANT that its issuer may not make is only a warning.
    lacking = value(
        connection,
        "SELECT CASE WHEN NOT has_database_privilege(%(name)s, current_database(), 'CONNECT')"
        "  THEN 'CONNECT on the database'"
        " WHEN NOT has_schema_privilege(%(name)s, 'lifedb', 'USAGE') THEN 'USAGE on the schema lifedb'"
        " WHEN NOT has_table_privilege(%(name)s, 'lifedb.life_tables', 'SELECT') THEN 'SELECT on the views' END",
        {"name": name},
    )
    if lacking:
        raise DatabaseError(
            f"This login may not grant {lacking}. Connect as the owner, or ask for that privilege WITH GRANT OPTION."
        )
    # For the views that later migrations make, whether their owner runs those or this login does.
    for (maker,) in rows(
        connection,
        "SELECT current_user::text UNION SELECT pg_get_userbyid(relowner)::text FROM pg_class"
        " WHERE oid = 'lifedb.life_tables'::regclass AND pg_has_role(relowner, 'USAGE')",
    ):
        connection.execute(
            sql.SQL("ALTER DEFAULT PRIVILEGES FOR ROLE {} IN SCHEMA lifedb GRANT SELECT ON TABLES TO {}").format(
                sql.Identifier(maker), role
            )
        )


def drop_reader(connection: Connection, name: str) -> None:
    """Take back what lifedb granted, and drop the role. Nothing that the role owns is dropped."""
    role = sql.Identifier(name)
    connection.execute(
        sql.SQL(
            "REVOKE ALL ON ALL TABLES IN SCHEMA lifedb FROM {role};"
            " REVOKE ALL ON ALL FUNCTIONS IN SCHEMA lifedb FROM {role};"
            " REVOKE ALL ON SCHEMA lifedb FROM {role}; REVOKE ALL ON DATABASE {database} FROM {role}"
        ).format(database=_database(connection), role=role)
    )
    for (maker,) in rows(
        connection,
        "SELECT DISTINCT pg_get_userbyid(defaclrole)::text FROM pg_default_acl, aclexplode(defaclacl)"
        " WHERE defaclnamespace = 'lifedb'::regnamespace AND pg_get_userbyid(grantee) = %s",
        (name,),
    ):
        connection.execute(
            sql.SQL("ALTER DEFAULT PRIVILEGES FOR ROLE {} IN SCHEMA lifedb REVOKE ALL ON TABLES FROM {}").format(
                sql.Identifier(maker), role
            )
        )
    # Where this login may not end them, open sessions stay, but can read nothing more.
    connection.execute(
        "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity"
        " WHERE usename = %s AND pg_has_role('pg_signal_backend', 'USAGE')",
        (name,),
    )
    try:
        connection.execute(sql.SQL("DROP ROLE {}").format(role))
    except errors.DependentObjectsStillExist as error:
        what = "; ".join((error.diag.message_detail or "").splitlines()[:3])
        raise DatabaseError(
            f"The reader {name!r} was not removed, because it has more than lifedb gave it ({what}). "
            "Revoke or reassign that first."
        ) from None


def close_public_rights(connection: Connection) -> None:
    """Withdraw what PostgreSQL gives to every login. Only for a server that is lifedb's alone."""
    for name, is_ours in rows(connection, "SELECT datname::text, datname = current_database() FROM pg_database"):
        connection.execute(
            sql.SQL("REVOKE {} ON DATABASE {} FROM PUBLIC").format(
                sql.SQL("CREATE, TEMPORARY" if is_ours else "ALL"), sql.Identifier(name)
            )
        )
    connection.execute("REVOKE EXECUTE ON FUNCTION lo_creat, lo_create, lo_from_bytea FROM PUBLIC")


def ways_to_create(connection: Connection, name: str) -> list[str]:
    """The statements that would withdraw the public grants under which a reader could still create tables."""
    found = rows(
        connection,
        "SELECT format('REVOKE %%s ON DATABASE %%I FROM PUBLIC', privilege, current_database())"
        " FROM unnest('{CREATE, TEMPORARY}'::text[]) privilege"
        " WHERE has_database_privilege(%(name)s, current_database(), privilege)"
        " UNION ALL SELECT format('REVOKE CREATE ON SCHEMA %%I FROM PUBLIC', nspname) FROM pg_namespace"
        " WHERE has_schema_privilege(%(name)s, oid, 'CREATE') AND NOT starts_with(nspname, 'pg_')",
        {"name": name},
    )
    return [statement for (statement,) in found]


def _database(connection: Connection) -> sql.Identifier:
    """By the server's own name for it, which a pooler may hide."""
    return sql.Identifier(value(connection, "SELECT current_database()"))
