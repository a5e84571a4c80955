"""LMS platforms, launches, links and the outbox; more teachers for a course; what a roster says of a student."""

import sqlalchemy as sa
from alembic import op

from relia_service.storage.migrations.columns import reference, required, table

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("students", sa.Column("details", sa.JSON))
    op.add_column("students", sa.Column("has_left", sa.Boolean, nullable=False, server_default=sa.false()))
    table(
        "teachers",
        reference("course_id", "courses"),
        reference("user_id", "users"),
        sa.UniqueConstraint("user_id", "course_id"),
    )
    table("signing_keys", required("private_pem"), required("signs_from", sa.DateTime))
    table(
        "platforms",
        *map(required, ("name", "issuer", "client_id", "authorization_url", "token_url", "jwks_url", "family")),
        required("deployments", sa.JSON),
        required("addresses", sa.JSON),
        required("is_enabled", sa.Boolean),
        reference("owner_id", "users"),
        sa.Column("resting_until", sa.DateTime),
        sa.UniqueConstraint("issuer", "client_id"),
    )
    table(
        "handshakes",
        *map(required, ("purpose", "digest")),
        required("content", sa.JSON),
        required("expires_at", sa.DateTime, index=True),
        required("is_used", sa.Boolean),
        sa.UniqueConstraint("digest"),
    )
    table(
        "identities",
        reference("platform_id", "platforms"),
        *map(required, ("subject", "role")),
        reference("user_id", "users"),
        sa.UniqueConstraint("platform_id", "subject", "role"),
        sa.UniqueConstraint("user_id"),
    )
    table(
        "contexts",
        reference("platform_id", "platforms"),
        *map(required, ("deployment", "lms_id")),
        reference("course_id", "courses"),
        sa.Column("memberships_url", sa.Text),
        sa.UniqueConstraint("platform_id", "deployment", "lms_id"),
        sa.UniqueConstraint("course_id"),
    )
    table(
        "links",
        reference("context_id", "contexts"),
        reference("assignment_id", "assignments", index=True),
        *map(required, ("lms_id", "title", "sending")),
        *(sa.Column(name, sa.Text) for name in ("source", "line_item_url", "line_items_url")),
        sa.Column("lms_due", sa.DateTime),
        sa.UniqueConstraint("context_id", "lms_id"),
    )
    table(
        "deliveries",
        reference("link_id", "links"),
        reference("student_id", "students"),
        required("grade", sa.JSON),
        sa.Column("delivered", sa.JSON),
        *map(required, ("state", "cause", "detail")),
        required("failures", sa.Integer),
        sa.Column("due_at", sa.DateTime, index=True),
        sa.Column("lease", sa.Text),
        *(sa.Column(name, sa.DateTime) for name in ("delivered_at", "lease_ends_at")),
        sa.UniqueConstraint("link_id", "student_id"),
    )
