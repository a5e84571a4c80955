"""Routes for setting homework, handing it in, and reading the grades."""

from typing import Any

from flask import request

from relia.errors import InputError
from relia_assignments.contract import Json
from relia_service import assignments, courses, problems, submissions
from relia_service.accounts import TEACHING
from relia_service.api import assignment_schemas as schemas
from relia_service.api.courses import IN_COURSES
from relia_service.api.routing import Routes, caller, listing, site
from relia_service.storage.models import Assignment, Student, now

STUDENTS = ("student",)
MAX_KEY_LENGTH = 200
routes = Routes("assignments", "Homework: setting it, handing it in, and grades")
_ASSIGNMENTS = listing("assignments", schemas.AssignmentSchema)


@routes.add(
    "POST /courses/<course_id>/assignments",
    TEACHING,
    schemas.AssignmentSchema,
    body=schemas.NewAssignment,
    status=201,
)
def create_assignment(course_id: str, **given: Any) -> Json:
    """Set an assignment"""
    with site().database.reading() as session:
        course = courses.find_course(session, caller(), course_id)
    assignments.check_exercises(given["exercises"])
    with site().database.writing() as session:
        return _described(assignments.create_assignment(session, course, **given))


@routes.add("GET /assignments", IN_COURSES, _ASSIGNMENTS)
def list_assignments() -> Json:
    """The assignments of all your courses"""
    with site().database.reading() as session:
        return {"assignments": list(map(_described, session.scalars(assignments.visible_to(caller()))))}


@routes.add("GET /assignments/<assignment_id>", IN_COURSES, schemas.AssignmentSchema)
def get_assignment(assignment_id: str) -> Json:
    """One assignment"""
    with site().database.reading() as session:
        return _described(assignments.find_assignment(session, caller(), assignment_id))


@routes.add("PATCH /assignments/<assignment_id>", TEACHING, schemas.AssignmentSchema, body=schemas.AssignmentChange)
def change_assignment(assignment_id: str, **given: Any) -> Json:
    """Change the title or the policy; earlier work is graded by the new policy"""
    with site().database.writing() as session:
        assignment = assignments.find_assignment(session, caller(), assignment_id)
        assignments.change_assignment(assignment, **given)
        return _described(assignment)


@routes.add("GET /assignments/<assignment_id>/problems", STUDENTS, schemas.ProblemsSchema)
def get_problems(assignment_id: str) -> Json:
    """Your own problems"""
    assignment, student = _own(assignment_id)
    problems.check_open(assignment, now())
    return {"problems": list(map(problems.presented, problems.issue(site().database, assignment, student)))}


@routes.add(
    "POST /assignments/<assignment_id>/submissions",
    STUDENTS,
    schemas.ReceiptSchema,
    body=schemas.NewSubmission,
    status=201,
    parameters=[
        {
            "in": "header",
            "name": "Idempotency-Key",
            "schema": {"type": "string", "maxLength": MAX_KEY_LENGTH},
            "description": "Sending again with the same key returns the first receipt, and costs no attempt.",
        }
    ],
)
def hand_in(assignment_id: str, **given: Any) -> Json:
    """Hand in your answers"""
    # Before any wait for the database, so that a busy server makes nobody late.
    received_at = now()
    key = request.headers.get("Idempotency-Key")
    if key and len(key) > MAX_KEY_LENGTH:
        raise InputError(
            "The key is too long.", field="Idempotency-Key", accepted=f"up to {MAX_KEY_LENGTH} characters."
        )
    assignment, student = _own(assignment_id)
    return submissions.hand_in(
        site().database, assignment, student, idempotency_key=key, received_at=received_at, **given
    )


@routes.add("GET /assignments/<assignment_id>/submissions", STUDENTS, schemas.StandingSchema)
def get_standing(assignment_id: str) -> Json:
    """Your deadline, attempts and grade"""
    assignment, student = _own(assignment_id)
    with site().database.reading() as session:
        return submissions.standing(session, assignment, student)


@routes.add("GET /assignments/<assignment_id>/grades", TEACHING, listing("grades", schemas.GradebookRow))
def get_grades(assignment_id: str) -> Json:
    """Every student's grade"""
    with site().database.reading() as session:
        return {"grades": submissions.gradebook(session, assignments.find_assignment(session, caller(), assignment_id))}


@routes.add("GET /assignments/<assignment_id>/students/<student_id>", TEACHING, schemas.StudentWork)
def get_student_work(assignment_id: str, student_id: str) -> Json:
    """One student's problems, keys, worked solutions and attempts"""
    with site().database.reading() as session:
        assignment = assignments.find_assignment(session, caller(), assignment_id)
        student = courses.find_student(session, assignment.course, student_id)
        standing = submissions.standing(session, assignment, student)
    return standing | {"variants": list(map(problems.with_key, problems.issue(site().database, assignment, student)))}


@routes.add(
    "PUT /assignments/<assignment_id>/students/<student_id>/extension",
    TEACHING,
    schemas.StandingSchema,
    body=schemas.NewExtension,
)
def grant_extension(assignment_id: str, student_id: str, days: int) -> Json:
    """Move one student's deadline; this reaches work already handed in"""
    with site().database.writing() as session:
        assignment = assignments.find_assignment(session, caller(), assignment_id)
        student = courses.find_student(session, assignment.course, student_id)
        assignments.grant_extension(session, assignment, student, days)
        return submissions.standing(session, assignment, student)


def _own(assignment_id: str) -> tuple[Assignment, Student]:
    with site().database.reading() as session:
        assignment = assignments.find_assignment(session, caller(), assignment_id)
        return assignment, courses.as_student(session, assignment.course, caller())


def _described(assignment: Assignment) -> Json:
    # The options would tell a student the range that the answer lies in.
    shown = (
        [{"kind": each["kind"]} for each in assignment.exercises]
        if caller().role == "student"
        else assignment.exercises
    )
    return {name: getattr(assignment, name) for name in ("id", "course_id", "title", "policy")} | {"exercises": shown}
