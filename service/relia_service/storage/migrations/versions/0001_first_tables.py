"""Users, courses, assignments, submissions and jobs."""

import sqlalchemy as sa

from relia_service.storage.migrations.columns import assignment_and_student, reference, required, table

revision = "0001"
down_revision = None


def upgrade() -> None:
    table("users", required("role"), required("name"))
    table(
        "tokens",
        reference("user_id", "users", index=True),
        required("digest"),
        sa.Column("revoked_at", sa.DateTime),
        sa.UniqueConstraint("digest"),
    )
    table(
        "courses",
        reference("instructor_id", "users", index=True),
        required("name"),
        required("time_zone"),
        required("locale"),
    )
    table(
        "students",
        reference("course_id", "courses"),
        reference("user_id", "users"),
        sa.Column("external_id", sa.Text),
        required("locale"),
        sa.UniqueConstraint("course_id", "external_id"),
        sa.UniqueConstraint("user_id", "course_id"),
    )
    table(
        "assignments",
        reference("course_id", "courses", index=True),
        required("title"),
        required("exercises", sa.JSON),
        required("policy", sa.JSON),
        required("seed"),
    )
    table(
        "extensions",
        *assignment_and_student(),
        required("days", sa.Integer),
        sa.UniqueConstraint("assignment_id", "student_id"),
    )
    table(
        "variants",
        *assignment_and_student(),
        required("position", sa.Integer),
        required("kind"),
        required("problem", sa.JSON),
        required("fingerprint", index=True),
        sa.UniqueConstraint("assignment_id", "student_id", "position"),
    )
    table(
        "submissions",
        *assignment_and_student(),
        required("attempt", sa.Integer),
        required("answers", sa.JSON),
        required("locale"),
        required("marks", sa.JSON),
        sa.Column("idempotency_key", sa.Text),
        sa.UniqueConstraint("assignment_id", "student_id", "attempt"),
    )
    table(
        "jobs",
        reference("owner_id", "users", index=True),
        required("plugin"),
        required("operation"),
        sa.Column("request", sa.LargeBinary),
        required("status", index=True),
        required("progress", sa.Double),
        sa.Column("result", sa.JSON),
        sa.Column("error", sa.JSON),
        required("attempts", sa.Integer),
        sa.Column("announced_at", sa.DateTime),
        sa.Column("worker", sa.Text),
        sa.Column("lease", sa.Text),
        sa.Column("lease_ends_at", sa.DateTime),
        sa.Column("finished_at", sa.DateTime),
    )
