"""The tables, their migrations, and transactions that behave alike on SQLite and PostgreSQL."""
