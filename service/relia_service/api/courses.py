"""Routes for courses, their students, and tokens."""

from typing import Any

from flask import Response, g, jsonify
from marshmallow import INCLUDE, Schema, fields

from relia import schema
from relia.errors import InputError, quoted
from relia.schema import about
from relia_assignments.deadlines import time_zone_field
from relia_assignments.operations import locale_field
from relia_service import accounts, courses, personal_data
from relia_service.accounts import EVERYONE, IN_COURSES, TEACHING
from relia_service.api.routing import Routes, caller, listing, site
from relia_service.storage.models import Course, Student, User


def _read_external_id(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, int | str) or not 0 < len(str(value).strip()) <= 200:
        raise InputError(f"{quoted(value)} is not an id.", accepted="up to 200 characters, such as 123/2026.")
    return str(value).strip()


class UserSchema(Schema):
    id = fields.String()
    name = fields.String()
    role = fields.String()


class CourseSchema(Schema):
    id = fields.String(dump_only=True)
    name = schema.text("the course's name.", required=True)
    time_zone = time_zone_field(required=True)
    locale = locale_field(load_default="en")


class NewStudent(Schema):
    name = schema.text("the student's name.", required=True)
    external_id = schema.Read(
        _read_external_id,
        load_default=None,
        metadata=about("the faculty's id for the student.", type="string"),
    )
    locale = locale_field(load_default=None)


class StudentSchema(Schema):
    id = fields.String()
    name = fields.String(attribute="user.name")
    external_id = fields.String(allow_none=True)
    locale = fields.String()


class StudentToken(Schema):
    id = fields.String()
    token = fields.String(metadata=about("Shown only this once."))


routes = Routes("courses", "Courses, students and tokens")


class PersonalData(Schema):
    class Meta:
        unknown = INCLUDE

    name = fields.String()
    course = fields.String()
    grades = fields.List(fields.Dict(), metadata=about("By assignment. The student's rows of each table follow."))


@routes.add("GET /me", EVERYONE, UserSchema)
def get_me() -> User:
    """Whose token this is"""
    return caller()


@routes.add("DELETE /tokens/current", EVERYONE, None, status=204)
def revoke_own_token() -> None:
    """Revoke the token that this request carries"""
    with site().database.writing() as session:
        accounts.revoke(session, g.token.id)


@routes.add("POST /courses", TEACHING, CourseSchema, body=CourseSchema, status=201)
def create_course(**given: Any) -> Course:
    """Create a course"""
    with site().database.writing() as session:
        return courses.create_course(session, caller(), **given)


@routes.add("GET /courses", IN_COURSES, listing("courses", CourseSchema))
def list_courses() -> dict[str, Any]:
    """Your courses"""
    with site().database.reading() as session:
        return {"courses": session.scalars(courses.visible_to(caller())).all()}


@routes.add("GET /courses/<course_id>", IN_COURSES, CourseSchema)
def get_course(course_id: str) -> Course:
    """One of your courses"""
    with site().database.reading() as session:
        return courses.find_course(session, caller(), course_id)


@routes.add("PUT /courses/<course_id>", TEACHING, CourseSchema, body=CourseSchema)
def change_course(course_id: str, **given: Any) -> Course:
    """Change a course's name, language, or the time zone of its future assignments"""
    with site().database.writing() as session:
        course = courses.find_course(session, caller(), course_id)
        courses.change_course(session, course, **given)
        return course


@routes.add("POST /courses/<course_id>/students", TEACHING, StudentToken, body=NewStudent, status=201)
def enrol_student(course_id: str, **given: Any) -> dict[str, Any]:
    """Enrol a student, and get their token"""
    with site().database.writing() as session:
        student, token = courses.enrol(session, courses.find_course(session, caller(), course_id), **given)
        return {"id": student.id, "token": token}


@routes.add("GET /courses/<course_id>/students", TEACHING, listing("students", StudentSchema))
def list_students(course_id: str) -> dict[str, Any]:
    """The roster"""
    with site().database.reading() as session:
        return {"students": courses.roster(session, courses.find_course(session, caller(), course_id))}


@routes.add("POST /courses/<course_id>/students/<student_id>/token", TEACHING, StudentToken, status=201)
def replace_student_token(course_id: str, student_id: str) -> dict[str, Any]:
    """Give a student a new token, and revoke their earlier ones"""
    with site().database.writing() as session:
        student = courses.find_student(session, courses.find_course(session, caller(), course_id), student_id)
        return {"id": student.id, "token": courses.replace_token(session, student)}


@routes.add("DELETE /courses/<course_id>/students/<student_id>/token", TEACHING, None, status=204)
def revoke_student_token(course_id: str, student_id: str) -> None:
    """Revoke a student's tokens; their work stays"""
    with site().database.writing() as session:
        student = courses.find_student(session, courses.find_course(session, caller(), course_id), student_id)
        accounts.revoke(session, student.user_id)


@routes.add("GET /courses/<course_id>/students/<student_id>/data", TEACHING, PersonalData)
def export_student(course_id: str, student_id: str) -> Response:
    """All that is stored about a student in this course"""
    student = find_student(course_id, student_id)
    with site().database.reading() as session:
        return jsonify(personal_data.export(session, student))


@routes.add("DELETE /courses/<course_id>/students/<student_id>", TEACHING, None, status=204)
def erase_student(course_id: str, student_id: str) -> None:
    """Erase a student from this course, with their work and grades"""
    personal_data.erase(site().database, find_student(course_id, student_id))


def find_student(course_id: str, student_id: str) -> Student:
    with site().database.reading() as session:
        return courses.find_student(session, courses.find_course(session, caller(), course_id), student_id)
