"""Alembic revisions, and the SQL of the views that each one installs."""
