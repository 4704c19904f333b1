"""Alembic runs this file. `Database.migrate` supplies the connection and owns the transaction."""

from alembic import context

from stridewatch_api.db.columns import BaseRow

# Constraints and indexes get their names from the convention of this metadata.
context.configure(connection=context.config.attributes["connection"], target_metadata=BaseRow.metadata)
context.run_migrations()
