"""Logins and databases as an administrator makes them, and a database as the first release left it."""

import secrets
from contextlib import contextmanager

from psycopg.conninfo import make_conninfo

from lifedb.store.server import dump_archives
from tests.data.releases.make_fixture import RELEASES
from tests.safety.scenes import connect

FIRST_BACKUP = RELEASES / "0001.dump"


class Site:
    """A database of a team, on an embedded server that lifedb is given by URL and so takes for an external one."""

    def __init__(self, server):
        self._server = server
        self.name = f"site_{secrets.token_hex(4)}"
        self.team, self.ann, self.bob, self.bi = (f"{self.name}_{who}" for who in ("team", "ann", "bob", "bi"))

    def url(self, login="lifedb"):
        return make_conninfo(self._server.url(), dbname=self.name, user=login)

    def run(self, statement, login="lifedb"):
        with connect(self.url(login)) as sql:
            cursor = sql.execute(statement)
            return cursor.fetchall() if cursor.description else None


@contextmanager
def new_site(server, options=""):
    site = Site(server)
    with server.connect() as admin:
        admin.execute(f"CREATE ROLE {site.team}")
        for login in (site.ann, site.bob):
            admin.execute(f"CREATE ROLE {login} LOGIN CREATEROLE IN ROLE {site.team}")
        admin.execute(f"CREATE DATABASE {site.name} OWNER {site.team} {options}")
        admin.execute(f"GRANT CONNECT ON DATABASE {site.name} TO PUBLIC")
        try:
            yield site
        finally:
            admin.execute(f"DROP DATABASE {site.name} WITH (FORCE)")
            admin.execute(f"DROP ROLE IF EXISTS {site.bi}, {site.ann}, {site.bob}, {site.team}")


def build_as_dumped(url, dump):
    """Rebuild a database exactly as the release that dumped it made it, without today's migrations."""
    with connect(url) as sql, sql.transaction(), dump_archives.read_archive(dump) as entries:
        sql.execute("SET LOCAL check_function_bodies = off")
        for entry in entries:
            if entry.data is None:
                sql.execute(entry.statement)
            else:
                with sql.cursor().copy(entry.statement) as copy:
                    copy.write(b"".join(entry.data))


def build_first_release(url, reader=None):
    """The first release's database; and a reader, with the grants that it gave one."""
    build_as_dumped(url, FIRST_BACKUP)
    if reader:
        with connect(url) as sql:
            sql.execute(
                f"CREATE ROLE {reader} LOGIN; ALTER ROLE {reader} SET search_path = lifedb;"
                f" COMMENT ON ROLE {reader} IS 'A lifedb reader of the database {sql.info.dbname}';"
                f" GRANT USAGE ON SCHEMA lifedb TO {reader}; GRANT SELECT ON ALL TABLES IN SCHEMA lifedb TO {reader};"
                f" ALTER DEFAULT PRIVILEGES IN SCHEMA lifedb GRANT SELECT ON TABLES TO {reader}"
            )


def readable(url):
    """The names of the tables and views that this login may select from."""
    with connect(url) as sql:
        found = sql.execute("SELECT table_name FROM information_schema.tables WHERE table_schema ~ '^(lifedb|public)'")
        return {name for (name,) in found}
