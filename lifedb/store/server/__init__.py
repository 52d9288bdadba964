"""Operating PostgreSQL: the embedded server, logins, and archives for backup and restore."""
