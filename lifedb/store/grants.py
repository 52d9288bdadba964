"""What readers may see: lifedb's own views and functions, each granted by name, and nothing of a user's.

Roles belong to a whole server. A comment on the role, which a reader cannot change, says that it is a reader,
and of which database.
"""

from collections.abc import Collection, Sequence

from psycopg import sql

from lifedb.store.connection import Connection, rows
from lifedb.store.own_objects import STORE, VIEWS, SchemaObject

READER_MARK = "'A lifedb reader of the database ' || current_database()"
IS_READER = f"shobj_description(r.oid, 'pg_authid') = {READER_MARK}"
_READERS = f"SELECT r.oid FROM pg_roles r WHERE {IS_READER}"
_GRANTEE = "CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END"
# A function outside the schema lifedb matters only if it runs with its owner's rights.
_VISIBLE_TO_READERS = f"""
    WITH object (oid, namespace, name, kind, in_sql, acl, privilege) AS (
        SELECT oid, relnamespace, relname, 'TABLE', format('%%s.%%I', relnamespace::regnamespace, relname),
               relacl, 'SELECT'
        FROM pg_class WHERE relkind IN ('r', 'p', 'v', 'm', 'f')
         AND (relnamespace = 'lifedb'::regnamespace OR pg_has_role(relowner, 'MEMBER'))
        UNION ALL
        SELECT oid, pronamespace, proname, 'ROUTINE',
               format('%%s.%%I(%%s)', pronamespace::regnamespace, proname, pg_get_function_identity_arguments(oid)),
               coalesce(proacl, acldefault('f', proowner)), 'EXECUTE'
        FROM pg_proc WHERE pronamespace = 'lifedb'::regnamespace OR (prosecdef AND pg_has_role(proowner, 'MEMBER'))
    )
    SELECT format('REVOKE %%s ON %%s %%s FROM %%s;', privilege, kind, in_sql, string_agg(DISTINCT {_GRANTEE}, ', '))
    FROM object JOIN pg_namespace n ON n.oid = namespace, aclexplode(acl)
    WHERE privilege_type = privilege
      AND nspname !~ '^(pg_|information_schema$|lifedb_store$)'
      AND NOT (nspname = 'lifedb' AND name = ANY (%s))
      AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = object.oid AND deptype = 'e')
      AND EXISTS (
          SELECT FROM ({_READERS}) reader
          WHERE grantee IN (0, reader.oid) AND has_schema_privilege(reader.oid, n.oid, 'USAGE')
      )
    GROUP BY privilege, kind, in_sql ORDER BY in_sql
"""


def let_read(connection: Connection, logins: Sequence[str], objects: Collection[SchemaObject]) -> None:
    """Grant the public views and functions among these objects."""
    public = [one for one in objects if one.schema == VIEWS]
    _grant(connection, "SELECT ON TABLE", [one for one in public if one.kind == "VIEW"], logins)
    _grant(connection, "EXECUTE ON ROUTINE", [one for one in public if one.kind == "ROUTINE"], logins)


def share_new(connection: Connection, made: Collection[SchemaObject]) -> None:
    """Give what a migration has made to those who use the rest. What the owner took from a reader stays taken."""
    readers = [name for (name,) in rows(connection, f"SELECT rolname::text FROM pg_roles r WHERE {IS_READER}")]
    writers = _writers(connection)
    let_read(connection, readers + writers, made)
    stored = [one for one in made if one.schema == STORE and one.kind in ("TABLE", "VIEW", "SEQUENCE")]
    _grant(connection, "ALL ON TABLE", stored, writers)
    # A view calls its functions with the rights of whoever reads it.
    _grant(connection, "EXECUTE ON ROUTINE", [one for one in made if one.kind == "ROUTINE"], ["public"])


def _writers(connection: Connection) -> list[str]:
    """The roles that an owner has granted the store by hand."""
    found = rows(
        connection,
        "SELECT pg_get_userbyid(grantee)::text FROM pg_class, aclexplode(relacl)"
        " WHERE oid = 'lifedb_store.schedule'::regclass AND privilege_type = 'INSERT' AND grantee NOT IN (0, relowner)",
    )
    return [name for (name,) in found]


def _grant(connection: Connection, privilege: str, objects: Sequence[SchemaObject], roles: Sequence[str]) -> None:
    if objects and roles:
        connection.execute(
            sql.SQL("GRANT {} {} TO {}").format(
                sql.SQL(privilege),
                sql.SQL(", ".join(one.in_sql for one in objects)),
                sql.SQL(", ").join(map(sql.Identifier, roles)),
            )
        )


def stop_granting_by_default(connection: Connection) -> list[str]:
    """Undo the first release's grant of every future table in the schema `lifedb` to readers.

    Gives the statements that only another role may run.
    """
    left = []
    for statement, is_allowed in rows(
        connection,
        "SELECT DISTINCT format('ALTER DEFAULT PRIVILEGES FOR ROLE %s IN SCHEMA lifedb REVOKE ALL ON TABLES FROM %s;',"
        "  defaclrole::regrole, grantee::regrole), pg_has_role(defaclrole, 'USAGE')"
        " FROM pg_default_acl, aclexplode(defaclacl)"
        f" WHERE defaclnamespace = to_regnamespace('lifedb') AND defaclobjtype = 'r' AND grantee IN ({_READERS})",
    ):
        if is_allowed:
            connection.execute(statement)
        else:
            left.append(statement)
    return left


def revokes_for_users_objects(connection: Connection, published: Collection[str]) -> list[str]:
    """For each object of a user's that readers can see, the statement that would make it private."""
    return [statement for (statement,) in rows(connection, _VISIBLE_TO_READERS, (list(published),))]
