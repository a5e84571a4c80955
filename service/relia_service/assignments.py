"""Assignments: setting them, and the policy that holds for each student."""

import secrets
from collections.abc import Sequence
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import Select, delete, select
from sqlalchemy.orm import Session

from relia.errors import InputError, NotFoundError, in_field, quoted
from relia_assignments.contract import Json, exercises
from relia_assignments.deadlines import Policy, read_policy, write_policy
from relia_assignments.draw import Draw
from relia_service import courses
from relia_service.storage.models import Assignment, Course, Extension, Student, User

MAX_EXERCISES = 50
_TRIAL_VARIANTS = 3


def check_exercises(wanted: Sequence[Json]) -> None:
    """Refuse now what would otherwise fail when a student opens the assignment."""
    for position, each in enumerate(wanted):
        with in_field(f"exercises.{position}"):
            try:
                exercise = exercises[each["kind"]]
            except NotFoundError as error:
                raise InputError(str(error), field="kind") from None
            with in_field("options"):
                options = exercise.load_options(each["options"])
            for trial in range(_TRIAL_VARIANTS):
                exercise.generate(Draw(f"trial/{trial}"), options)


def create_assignment(session: Session, course: Course, title: str, exercises: list[Json], policy: Json) -> Assignment:
    assignment = Assignment(
        course_id=course.id,
        title=title,
        exercises=exercises,
        policy=_checked(policy, course),
        seed=secrets.token_hex(16),
    )
    session.add(assignment)
    session.flush()
    return assignment


def change_assignment(assignment: Assignment, title: str | None = None, policy: Json | None = None) -> None:
    """Policy fields that are not named keep their values."""
    assignment.policy = _checked(assignment.policy | (policy or {}), assignment.course)
    assignment.title = title or assignment.title


def visible_to(user: User) -> Select[Assignment]:
    own_courses = courses.visible_to(user).with_only_columns(Course.id).order_by(None)
    return select(Assignment).where(Assignment.course_id.in_(own_courses)).order_by(Assignment.created_at)


def find_assignment(session: Session, user: User, assignment_id: str) -> Assignment:
    assignment = session.scalar(visible_to(user).where(Assignment.id == assignment_id))
    if assignment is None:
        raise NotFoundError(f"You have no assignment {quoted(assignment_id)}.")
    return assignment


def max_points(assignment: Assignment) -> float:
    return sum(exercises[each["kind"]].max_points for each in assignment.exercises)


def grant_extension(session: Session, assignment: Assignment, student: Student, days: int) -> None:
    """Replaces any earlier extension."""
    lock(session, student)
    session.execute(delete(Extension).filter_by(assignment_id=assignment.id, student_id=student.id))
    session.add(Extension(assignment_id=assignment.id, student_id=student.id, days=days))


def policy_for(session: Session, assignment: Assignment, student: Student) -> Policy:
    days = session.scalar(select(Extension.days).filter_by(assignment_id=assignment.id, student_id=student.id))
    return read_policy(assignment.policy).extended(days or 0)


def lock(session: Session, student: Student) -> None:
    """Make other writers for this student wait. On SQLite, all writers wait as it is."""
    session.execute(select(Student.id).where(Student.id == student.id).with_for_update())


def _checked(policy: Any, course: Course) -> Json:
    """Stored in full, so that a later change of a default cannot move an old assignment."""
    with in_field("policy"):
        return write_policy(read_policy(policy, ZoneInfo(course.time_zone)))
