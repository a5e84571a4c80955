"""What an instructor does to one student's grade: an extension, a mark by hand, an override."""

from sqlalchemy import delete
from sqlalchemy.orm import Session

from relia.errors import InputError, listed, quoted
from relia_assignments.contract import Json
from relia_service import audit, records
from relia_service.audit import Cause
from relia_service.storage.models import Assignment, Extension, ManualMark, Override, Student, User
from relia_service.texts import _


def grant_extension(
    session: Session, actor: User, assignment: Assignment, student: Student, days: int, reason: str = ""
) -> None:
    """Replaces any earlier extension."""
    assignment = records.lock(session, assignment, student)
    with audit.recorded(session, assignment, student, Cause(actor, "extension", reason, {"days": days})):
        session.execute(delete(Extension).filter_by(**_own(assignment, student)))
        session.add(Extension(**_own(assignment, student), days=days))


def mark_by_hand(
    session: Session,
    actor: User,
    assignment: Assignment,
    student: Student,
    *,
    attempt: int,
    exercise: int,
    part: str,
    points: float | None,
    reason: str,
) -> None:
    """The points stand before any late penalty. None brings the automatic mark back."""
    assignment = records.lock(session, assignment, student)
    submissions = records.of_student(session, assignment, student).submissions
    if attempt > len(submissions):
        raise InputError(f"The student has made {len(submissions)} attempts.", field="attempt")
    if exercise >= len(assignment.exercises):
        raise InputError(f"There are {len(assignment.exercises)} exercises, counted from 0.", field="exercise")
    parts = {name: each for name, each in submissions[attempt - 1].marks[exercise].items() if each["max_points"]}
    if part not in parts:
        raise InputError(f"There is no part {quoted(part)}.", field="part", accepted=f"{listed(parts, 30)}.")
    _check_within(points, parts[part]["max_points"])
    answer = _own(assignment, student) | {"position": exercise, "part": part, "answer": parts[part].get("read_as", "")}
    details = {"attempt": attempt, "exercise": exercise, "part": part, "points": points}
    with audit.recorded(session, assignment, student, Cause(actor, "mark", reason, details)):
        session.execute(delete(ManualMark).filter_by(**answer))
        if points is not None:
            session.add(ManualMark(**answer, credit=points / parts[part]["max_points"], reason=reason))


def override(
    session: Session, actor: User, assignment: Assignment, student: Student, points: float | None, reason: str
) -> None:
    """The final grade, whatever was or will be handed in. None withdraws it."""
    assignment = records.lock(session, assignment, student)
    _check_within(points, records.max_points(assignment))
    with audit.recorded(session, assignment, student, Cause(actor, "override", reason, {"points": points})):
        session.execute(delete(Override).filter_by(**_own(assignment, student)))
        if points is not None:
            session.add(Override(**_own(assignment, student), points=points, reason=reason))


def _own(assignment: Assignment, student: Student) -> Json:
    return {"assignment_id": assignment.id, "student_id": student.id}


def _check_within(points: float | None, most: float) -> None:
    if points is not None and points > most:
        raise InputError(_("That is more than full marks."), field="points", accepted=_("0 to {most}.", most=most))
