"""Settings for a server that is lifedb's alone. On anybody else's, they are its administrator's to make."""

from psycopg import sql

from lifedb.store.connection import Connection, rows
from lifedb.store.server import logins, query_login


def keep_new_objects_private(connection: Connection) -> None:
    """The owner is called lifedb, so by PostgreSQL's default its tables would land in the schema of that name."""
    query_login.create(connection)
    connection.execute(
        sql.SQL(
            "ALTER DATABASE {database} SET search_path = public, lifedb;"
            " ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;"
            " ALTER DEFAULT PRIVILEGES GRANT EXECUTE ON FUNCTIONS TO {query_login}"
        ).format(database=logins.current_database(connection), query_login=sql.Identifier(query_login.NAME))
    )
    # So that `lifedb query` can still call a function that the owner takes from PUBLIC.
    for (schema,) in rows(connection, "SELECT nspname::text FROM pg_namespace WHERE nspname !~ '^(pg_|information_)'"):
        statement = sql.SQL("GRANT EXECUTE ON ALL ROUTINES IN SCHEMA {} TO {}")
        connection.execute(statement.format(sql.Identifier(schema), sql.Identifier(query_login.NAME)))
    for login in logins.readers(connection).to_dicts():
        logins.limit_temporary_files(connection, login["name"])


def close_public_rights(connection: Connection) -> None:
    """Withdraw what PostgreSQL gives to every login, before the first reader gets one."""
    for name, is_ours in rows(connection, "SELECT datname::text, datname = current_database() FROM pg_database"):
        database = sql.Identifier(name)
        rights = sql.SQL("CREATE, TEMPORARY" if is_ours else "ALL")
        connection.execute(sql.SQL("REVOKE {} ON DATABASE {} FROM PUBLIC").format(rights, database))
    connection.execute("REVOKE EXECUTE ON FUNCTION lo_creat, lo_create, lo_from_bytea FROM PUBLIC")
