"""Alembic's entry point. `lifedb init` supplies the connection, its transaction and its lock."""

from alembic import context

from lifedb.store.schema import metadata

connection = context.config.attributes["connection"]
# IF NOT EXISTS would ask for the right to create schemas even where an administrator has made this one.
if connection.exec_driver_sql("SELECT to_regnamespace('lifedb_store')").scalar() is None:
    connection.exec_driver_sql("CREATE SCHEMA lifedb_store")
context.configure(connection=connection, target_metadata=metadata, version_table_schema="lifedb_store")
context.run_migrations()
