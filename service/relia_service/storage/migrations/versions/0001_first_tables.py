"""Users, courses, assignments, submissions and jobs."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    _table("users", _required("role"), _required("name"))
    _table(
        "tokens",
        _reference("user_id", "users", index=True),
        _required("digest"),
        sa.Column("revoked_at", sa.DateTime),
        sa.UniqueConstraint("digest"),
    )
    _table(
        "courses",
        _reference("instructor_id", "users", index=True),
        _required("name"),
        _required("time_zone"),
        _required("locale"),
    )
    _table(
        "students",
        _reference("course_id", "courses"),
        _reference("user_id", "users"),
        sa.Column("external_id", sa.Text),
        _required("locale"),
        sa.UniqueConstraint("course_id", "external_id"),
        sa.UniqueConstraint("user_id", "course_id"),
    )
    _table(
        "assignments",
        _reference("course_id", "courses", index=True),
        _required("title"),
        _required("exercises", sa.JSON),
        _required("policy", sa.JSON),
        _required("seed"),
    )
    _table(
        "extensions",
        *_assignment_and_student(),
        _required("days", sa.Integer),
        sa.UniqueConstraint("assignment_id", "student_id"),
    )
    _table(
        "variants",
        *_assignment_and_student(),
        _required("position", sa.Integer),
        _required("kind"),
        _required("problem", sa.JSON),
        _required("fingerprint", index=True),
        sa.UniqueConstraint("assignment_id", "student_id", "position"),
    )
    _table(
        "submissions",
        *_assignment_and_student(),
        _required("attempt", sa.Integer),
        _required("answers", sa.JSON),
        _required("locale"),
        _required("marks", sa.JSON),
        sa.Column("idempotency_key", sa.Text),
        sa.UniqueConstraint("assignment_id", "student_id", "attempt"),
    )
    _table(
        "jobs",
        _reference("owner_id", "users", index=True),
        _required("plugin"),
        _required("operation"),
        sa.Column("request", sa.LargeBinary),
        _required("status", index=True),
        _required("progress", sa.Double),
        sa.Column("result", sa.JSON),
        sa.Column("error", sa.JSON),
        _required("attempts", sa.Integer),
        sa.Column("announced_at", sa.DateTime),
        sa.Column("worker", sa.Text),
        sa.Column("lease", sa.Text),
        sa.Column("lease_ends_at", sa.DateTime),
        sa.Column("finished_at", sa.DateTime),
    )


def _table(name: str, *contents: Any) -> None:
    op.create_table(
        name,
        sa.Column("id", sa.String(24), primary_key=True),
        _required("created_at", sa.DateTime),
        *contents,
    )


def _required(name: str, kind: Any = sa.Text, index: bool = False) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, index=index)


def _reference(name: str, table: str, index: bool = False) -> sa.Column[Any]:
    return sa.Column(name, sa.String(24), sa.ForeignKey(f"{table}.id"), nullable=False, index=index)


def _assignment_and_student() -> list[sa.Column[Any]]:
    return [_reference("assignment_id", "assignments"), _reference("student_id", "students")]
