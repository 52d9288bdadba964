"""Looking after a database: setting it up and upgrading it, backups, readers' logins, and removing data."""
