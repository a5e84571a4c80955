"""The database: its tables, sessions and migrations."""
