"""Life tables in PostgreSQL."""
