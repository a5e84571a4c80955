"""A platform's courses and people, as launches and rosters tell of them."""

from contextlib import suppress
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from relia.errors import InputError
from relia.texts import nearest_locale
from relia_assignments.deadlines import read_time_zone
from relia_service import accounts, courses
from relia_service.lti import names
from relia_service.lti.launches import Launch
from relia_service.storage.lms_models import Context, Identity, Platform
from relia_service.storage.models import Course, Student, Teacher, User


@dataclass(frozen=True)
class Person:
    """Everything but the subject may be withheld."""

    subject: str
    name: str
    external_id: str
    details: dict[str, str]


def person_in(launch: Launch) -> Person:
    details = {
        "first_name": launch.text("given_name"),
        "last_name": launch.text("family_name"),
        "email": launch.text("email"),
        "username": launch.claim("ext", "user_username") or launch.claim("custom", "canvas_login"),
        "canvas_id": launch.claim("custom", "canvas_id"),
    }
    name = launch.text("name") or f"{details['first_name']} {details['last_name']}".strip()
    return Person(launch.text("sub"), name, launch.claim("lis", "person_sourcedid")[:200], details)


def context_of(session: Session, launch: Launch) -> Context:
    """Found or made. One platform's launches take turns from here on, so that two first ones make one course."""
    platform = launch.platform
    session.execute(select(Platform.id).filter_by(id=platform.id).with_for_update(key_share=True))
    key = {
        "platform_id": platform.id,
        "deployment": launch.claim("deployment_id"),
        "lms_id": launch.claim("context", "id"),
    }
    context = session.scalar(select(Context).filter_by(**key))
    if context is None:
        title = launch.claim("context", "title") or launch.claim("context", "label") or platform.name
        course = courses.create_course(
            session, session.get_one(User, platform.owner_id), title[:200], _zone(launch), locale_of(launch)
        )
        session.add(context := Context(**key, course=course))
    context.memberships_url = (
        launch.text(names.ROSTER_SERVICE, "context_memberships_url", longest=2000) or context.memberships_url
    )
    session.flush()
    return context


def locale_of(launch: Launch) -> str:
    return nearest_locale(launch.claim("launch_presentation", "locale") or launch.text("locale")) or "en"


def admit(session: Session, context: Context, launch: Launch) -> User:
    """A launch has the last word on someone's role: Moodle's roster lists a non-editing teacher as a learner."""
    person, course = person_in(launch), context.course
    own = select(Identity.user_id).filter_by(platform_id=context.platform_id, subject=person.subject)
    if launch.role == "student":
        session.execute(delete(Teacher).where(Teacher.course_id == course.id, Teacher.user_id.in_(own)))
        student = enrol(session, context, person)
        # English is also what an LMS says when nobody chose, so it does not overrule the course's language.
        student.locale = student.locale if locale_of(launch) == "en" else locale_of(launch)
        return student.user
    for student in session.scalars(select(Student).where(Student.course_id == course.id, Student.user_id.in_(own))):
        student.has_left = not student.is_test
    user = _user(session, context, person, "instructor")
    if not session.scalar(select(Teacher).filter_by(course_id=course.id, user_id=user.id)):
        session.add(Teacher(course_id=course.id, user_id=user.id))
    return user


def enrol(session: Session, context: Context, person: Person) -> Student:
    course, user = context.course, _user(session, context, person, "student")
    student = session.scalar(select(Student).filter_by(course_id=course.id, user_id=user.id)) or _imported(
        session, course, person
    )
    if student is None:
        courses.check_room(session, course)
        student = Student(course_id=course.id, locale=course.locale)
    is_free = person.external_id and not session.scalar(
        select(Student.id).filter_by(course_id=course.id, external_id=person.external_id)
    )
    student.user, student.has_left = user, False
    student.external_id = person.external_id if is_free else student.external_id
    student.details = (student.details or {}) | {name: value for name, value in person.details.items() if value}
    session.add(student)
    session.flush()
    return student


def _user(session: Session, context: Context, person: Person, role: str) -> User:
    """Within one registration, so that no other platform can speak for this one's users, even under its issuer."""
    key = {"platform_id": context.platform_id, "subject": person.subject, "role": role}
    identity = session.scalar(select(Identity).filter_by(**key))
    if identity is None:
        session.add(identity := Identity(**key, user=accounts.create_user(session, role, f"#{person.subject}"[:200])))
    identity.user.name = person.name[:200] or identity.user.name
    return identity.user


def _imported(session: Session, course: Course, person: Person) -> Student | None:
    """The same student, if they came in from a file. Only the id counts, since users can often edit their email."""
    unclaimed = select(Student).filter_by(course_id=course.id).where(Student.user_id.not_in(select(Identity.user_id)))
    return session.scalar(unclaimed.filter_by(external_id=person.external_id)) if person.external_id else None


def _zone(launch: Launch) -> ZoneInfo:
    with suppress(InputError):
        return read_time_zone(launch.claim("custom", "time_zone"))
    return ZoneInfo("UTC")
