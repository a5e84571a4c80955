"""Manual marks, overrides, the audit trail, practice, and when a variant was seen."""

import sqlalchemy as sa
from alembic import op

from relia_service.storage.migrations.columns import assignment_and_student, reference, required, table

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("variants", sa.Column("signatures", sa.JSON))
    op.add_column("variants", sa.Column("seen_at", sa.DateTime))
    op.add_column("variants", sa.Column("revealed_at", sa.DateTime))
    op.execute("UPDATE variants SET seen_at = created_at")
    one_for_each_student = ("assignment_id", "student_id")
    table(
        "manual_marks",
        *assignment_and_student(),
        required("position", sa.Integer),
        required("part"),
        required("answer"),
        required("credit", sa.Double),
        required("reason"),
        sa.Index("ix_manual_marks_assignment_id_student_id", *one_for_each_student),
    )
    table(
        "overrides",
        *assignment_and_student(),
        required("points", sa.Double),
        required("reason"),
        sa.UniqueConstraint(*one_for_each_student),
    )
    table(
        "grade_changes",
        *assignment_and_student(),
        reference("actor_id", "users"),
        required("cause"),
        required("reason"),
        sa.Column("before", sa.Double),
        sa.Column("after", sa.Double),
        required("details", sa.JSON),
        sa.Index("ix_grade_changes_assignment_id_student_id", *one_for_each_student),
    )
    table(
        "practice", *assignment_and_student(), required("problems", sa.JSON), sa.UniqueConstraint(*one_for_each_student)
    )
