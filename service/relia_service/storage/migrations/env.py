"""Alembic's entry point. `Database.migrate` supplies the connection and owns the transaction."""

from alembic import context

from relia_service.storage.lms_models import TABLES

context.configure(connection=context.config.attributes["connection"], target_metadata=TABLES, render_as_batch=True)
context.run_migrations()
