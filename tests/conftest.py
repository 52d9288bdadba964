"""Every test that needs a database gets a fresh one on a real PostgreSQL server.

The server is an embedded one in a temporary folder, or the one at LIFEDB_TEST_URL, whose login must be
allowed to create databases.
"""

import os
import secrets
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest

import lifedb
from tests.support import run_lifedb


@contextmanager
def temporary_home():
    """A folder for an embedded server, which is stopped and removed afterwards."""
    folder = Path(tempfile.mkdtemp(prefix="lifedb-test-"))
    folder.chmod(0o711)
    try:
        yield folder
    finally:
        for data in folder.glob("**/data/PG_VERSION"):
            lifedb.EmbeddedServer(data.parent.parent).stop()
        shutil.rmtree(folder, ignore_errors=True)


@pytest.fixture
def home():
    """For tests of the embedded server itself."""
    with temporary_home() as folder:
        yield folder


@pytest.fixture(scope="session")
def server_url():
    if external := os.environ.get("LIFEDB_TEST_URL"):
        yield external
        return
    with temporary_home() as folder:
        url = lifedb.EmbeddedServer(folder).url()
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute("ALTER SYSTEM SET fsync = off")
            connection.execute("SELECT pg_reload_conf()")
        yield url


@pytest.fixture(scope="session")
def new_database(server_url):
    """A context manager that gives the URL of a new database, empty or copied from a template."""

    @contextmanager
    def create(template="template1"):
        name = f"lifedb_test_{secrets.token_hex(6)}"
        with psycopg.connect(server_url, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        try:
            yield urlsplit(server_url)._replace(path=f"/{name}").geturl()
        finally:
            with psycopg.connect(server_url, autocommit=True) as connection:
                connection.execute(f"DROP DATABASE {name} WITH (FORCE)")

    return create


@pytest.fixture(scope="session")
def migrated_template(new_database, server_url):
    with new_database() as url:
        with lifedb.connect(url) as database:
            database.init()
        name = urlsplit(url).path[1:]
        with psycopg.connect(server_url, autocommit=True) as connection:
            # A pooler keeps its connections open, and a database in use cannot be copied.
            connection.execute(
                "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s AND usename = user",
                (name,),
            )
        yield name


@pytest.fixture
def empty_url(new_database):
    """A database that lifedb has never seen."""
    with new_database() as url:
        yield url


@pytest.fixture
def url(new_database, migrated_template):
    """A database with the schema, and nothing in it."""
    with new_database(migrated_template) as url:
        yield url


@pytest.fixture
def db(url):
    with lifedb.connect(url) as database:
        yield database


@pytest.fixture
def sql(url):
    """The owner's own connection to the same database, for SQL written by hand."""
    with psycopg.connect(url, autocommit=True, prepare_threshold=None) as connection:
        yield connection


@pytest.fixture
def cli(url):
    """Runs the command on the test's database: cli("load", path, exit_code=0).stdout."""
    return lambda *arguments, **more: run_lifedb(*arguments, env={"LIFEDB_URL": url}, **more)
