"""Issuing each student's own problems."""

from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from relia.errors import InputError
from relia_assignments.contract import Json, exercises
from relia_assignments.deadlines import read_policy
from relia_assignments.operations import solved_variant
from relia_assignments.variants import new_variant
from relia_service import assignments
from relia_service.errors import ConflictError, ForbiddenError
from relia_service.storage.database import Database
from relia_service.storage.models import Assignment, Student, Variant

_SEEDS = 20


def check_open(assignment: Assignment, at: datetime) -> None:
    policy = read_policy(assignment.policy)
    opening = policy.opening()
    if opening and at < opening:
        raise ForbiddenError(f"This assignment opens at {policy.opens:%Y-%m-%d %H:%M} ({policy.time_zone}).")


def issue(database: Database, assignment: Assignment, student: Student) -> Sequence[Variant]:
    """The student's variants, made and stored on first asking."""
    with database.reading() as session:
        if issued := _issued(session, assignment, student):
            return issued
        # Made before the write lock is taken, which a slow generator would hold against everyone.
        taken = _Taken(session, assignment)
        made = [_make(assignment, student, position, taken) for position in range(len(assignment.exercises))]
    with database.writing() as session:
        assignments.lock(session, student)
        if issued := _issued(session, assignment, student):
            return issued
        session.add_all(made)
    return made


def presented(variant: Variant) -> Json:
    return {"kind": variant.kind} | variant.problem


def with_key(variant: Variant) -> Json:
    """For the instructor's eyes only."""
    exercise = exercises[variant.kind]
    return solved_variant(exercise, exercise.load_problem(variant.problem)) | {"problem": presented(variant)}


@dataclass
class _Taken(Container[str]):
    """The fingerprints of the problems that classmates already have."""

    session: Session
    assignment: Assignment

    def __contains__(self, fingerprint: object) -> bool:
        twin = exists().where(Variant.fingerprint == fingerprint, Variant.assignment_id == self.assignment.id)
        return bool(self.session.scalar(select(twin)))


def _issued(session: Session, assignment: Assignment, student: Student) -> Sequence[Variant]:
    own = select(Variant).filter_by(assignment_id=assignment.id, student_id=student.id)
    return session.scalars(own.order_by(Variant.position)).all()


def _make(assignment: Assignment, student: Student, position: int, taken: Container[str]) -> Variant:
    kind = assignment.exercises[position]["kind"]
    exercise = exercises[kind]
    options = exercise.load_options(assignment.exercises[position]["options"])
    for retry in range(_SEEDS):
        # With narrow options a seed can come up empty, and no student may be left without a problem.
        with suppress(InputError):
            seed = f"{assignment.seed}/{student.id}/{position}/{retry}"
            problem, fingerprint = new_variant(exercise, options, seed, taken)
            return Variant(
                assignment_id=assignment.id,
                student_id=student.id,
                position=position,
                kind=kind,
                problem=exercise.present(problem),
                fingerprint=fingerprint,
            )
    raise ConflictError("No fair problem could be made with this assignment's options. Tell the instructor.")
