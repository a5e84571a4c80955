"""Passwords, browser sessions, one-time links, and each instructor's test student."""

import sqlalchemy as sa
from alembic import op

from relia_service.storage.migrations.columns import required, table

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("users", sa.Column("username", sa.Text))
    op.add_column("users", sa.Column("password_hash", sa.Text))
    op.create_index("ix_users_username", "users", ["username"], unique=True)
    op.add_column("tokens", sa.Column("purpose", sa.Text, nullable=False, server_default="api"))
    op.add_column("tokens", sa.Column("expires_at", sa.DateTime))
    op.add_column("students", sa.Column("is_test", sa.Boolean, nullable=False, server_default=sa.false()))
    table("sign_in_attempts", required("username", index=True), required("address", index=True))
