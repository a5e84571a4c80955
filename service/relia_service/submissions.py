"""Handing in, and the grades that follow from what was handed in."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from relia.errors import Fault, InputError, in_field
from relia_assignments import grading
from relia_assignments.contract import Json, exercises
from relia_assignments.deadlines import Policy, read_policy
from relia_service import assignments, courses, problems
from relia_service.errors import ConflictError
from relia_service.storage.database import Database
from relia_service.storage.models import Assignment, Extension, Student, Submission, Variant


def hand_in(
    database: Database,
    assignment: Assignment,
    student: Student,
    *,
    answers: list[Any],
    locale: str | None,
    idempotency_key: str | None,
    received_at: datetime,
) -> Json:
    """The receipt, once the submission is on disk."""
    problems.check_open(assignment, received_at)
    locale = locale or student.locale
    marks = _mark(problems.issue(database, assignment, student), answers, locale)
    with database.writing() as session:
        assignments.lock(session, student)
        policy = assignments.policy_for(session, assignment, student)
        earlier = list(_submissions(session, assignment, student))
        submission = next(
            (each for each in earlier if idempotency_key and each.idempotency_key == idempotency_key), None
        )
        if submission and submission.answers != answers:
            raise InputError(
                "This key was already used for other answers, so these were not handed in.",
                field="Idempotency-Key",
                accepted="a new key for each new attempt.",
            )
        if submission is None:
            if len(earlier) >= policy.attempts:
                raise ConflictError(f"No attempts are left: this assignment allows {policy.attempts}.")
            submission = Submission(
                assignment_id=assignment.id,
                student_id=student.id,
                created_at=received_at,
                attempt=len(earlier) + 1,
                answers=answers,
                locale=locale,
                marks=marks,
                idempotency_key=idempotency_key,
            )
            session.add(submission)
    return _receipt(submission, policy)


def standing(session: Session, assignment: Assignment, student: Student) -> Json:
    """One student's deadline, attempts and grade."""
    policy = assignments.policy_for(session, assignment, student)
    submissions = _submissions(session, assignment, student)
    deadline = policy.wall_clock_deadline()
    return _grade(submissions, policy, assignments.max_points(assignment)) | {
        "due": deadline and deadline.isoformat(timespec="minutes"),
        "time_zone": str(policy.time_zone),
        "late_from": policy.late_from(),
        "attempts_left": max(0, policy.attempts - len(submissions)),
        "submissions": [_receipt(submission, policy) for submission in submissions],
    }


def gradebook(session: Session, assignment: Assignment) -> list[Json]:
    policy, full_marks = read_policy(assignment.policy), assignments.max_points(assignment)
    extra_days = {
        each.student_id: each.days for each in session.scalars(select(Extension).filter_by(assignment_id=assignment.id))
    }
    by_student = defaultdict(list)
    for submission in session.scalars(
        select(Submission).filter_by(assignment_id=assignment.id).order_by(Submission.attempt)
    ):
        by_student[submission.student_id].append(submission)
    return [
        {"student_id": student.id, "external_id": student.external_id, "name": student.user.name}
        | _grade(by_student[student.id], policy.extended(extra_days.get(student.id, 0)), full_marks)
        for student in courses.roster(session, assignment.course)
    ]


def _mark(variants: Sequence[Variant], answers: list[Any], locale: str) -> list[grading.Marks]:
    if len(answers) != len(variants):
        raise InputError(
            f"The number of answers is {len(answers)}, and of problems {len(variants)}.",
            field="answers",
            accepted="one answer for each problem, in order; {} leaves one blank.",
        )
    marks = []
    for position, (variant, answer) in enumerate(zip(variants, answers, strict=True)):
        exercise = exercises[variant.kind]
        problem = exercise.load_problem(variant.problem)
        with in_field(f"answers.{position}"):
            marks.append(grading.mark(exercise, problem, answer, locale))
    # Only the unreadable parts are named: how the others fared would be a free attempt.
    unreadable = [
        Fault(f"answers.{position}.{name}", f"This is unreadable, so nothing was handed in. {part['feedback']}")
        for position, parts in enumerate(marks)
        for name, part in parts.items()
        if part["status"] == "unreadable"
    ]
    if unreadable:
        raise InputError.of(unreadable)
    return marks


def _submissions(session: Session, assignment: Assignment, student: Student) -> Sequence[Submission]:
    own = select(Submission).filter_by(assignment_id=assignment.id, student_id=student.id)
    return session.scalars(own.order_by(Submission.attempt)).all()


def _score(submission: Submission, policy: Policy) -> grading.Score:
    return grading.score(submission.marks, policy, submission.created_at)


def _receipt(submission: Submission, policy: Policy) -> Json:
    return _score(submission, policy).as_json() | {
        "id": submission.id,
        "submitted_at": submission.created_at,
        "attempt": submission.attempt,
        "attempts_left": max(0, policy.attempts - submission.attempt),
        "answers": submission.answers,
        "locale": submission.locale,
        "results": [{"parts": parts} for parts in submission.marks],
    }


def _grade(submissions: Sequence[Submission], policy: Policy, full_marks: float) -> Json:
    scores = [_score(submission, policy) for submission in submissions]
    best = grading.counting_attempt(scores)
    grade = {
        "max_points": full_marks,
        "attempts_used": len(submissions),
        "extension_days": policy.extension_days,
    }
    if best is None:
        return grade | dict.fromkeys(("points", "earned", "penalty", "weeks_late", "counting_attempt", "submitted_at"))
    counting = submissions[best]
    return grade | scores[best].as_json() | {"counting_attempt": counting.attempt, "submitted_at": counting.created_at}
