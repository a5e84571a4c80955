"""A course's students, from the Names and Roles service."""

from typing import Any

from sqlalchemy import delete, select

from relia_assignments.contract import Json
from relia_service import courses
from relia_service.errors import ConflictError
from relia_service.lti import calls, names, people
from relia_service.lti.launches import Launch
from relia_service.site import Site
from relia_service.storage.lms_models import Context, Identity, Platform
from relia_service.storage.models import Course, Student, Teacher
from relia_service.texts import _

_MEDIA_TYPE = "application/vnd.ims.lti-nrps.v2.membershipcontainer+json"
# Without a limit Moodle sends everyone at once; Canvas sends 50 whatever is asked.
_PAGE = "200"
# So many are written at a time, so that nobody who is handing in waits long.
_BATCH = 100


def sync(site: Site, course: Course) -> Json:
    """Nothing is changed unless every page was read. Someone who is no longer listed keeps their work."""
    with site.database.reading() as session:
        context = session.scalar(select(Context).filter_by(course_id=course.id))
        if context is None or not context.memberships_url:
            raise ConflictError(
                _(
                    "The LMS has not offered this course's roster. "
                    "Turn on its Names and Roles service, and open an activity once."
                )
            )
        teachers = (
            select(Identity.subject)
            .join(Teacher, Teacher.user_id == Identity.user_id)
            .where(Teacher.course_id == course.id)
        )
        teaching = set(session.scalars(teachers))
        before = {each.id for each in courses.roster(session, course) if not each.has_left}
    members = _members(site, context.platform, context.memberships_url)
    learners = [person for person, role in members if role == "student" and person.subject not in teaching]
    present = set()
    for start in range(0, len(learners), _BATCH):
        with site.database.writing() as session:
            session.execute(select(Platform.id).filter_by(id=context.platform_id).with_for_update(key_share=True))
            present |= {people.enrol(session, context, person).id for person in learners[start : start + _BATCH]}
    with site.database.writing() as session:
        linked = (
            select(Student).join(Identity, Identity.user_id == Student.user_id).where(Student.course_id == course.id)
        )
        gone = [each for each in session.scalars(linked) if each.id in before - present]
        for student in gone:
            student.has_left = True
        former = teaching - {person.subject for person, _role in members}
        users = select(Identity.user_id).where(
            Identity.platform_id == context.platform_id, Identity.subject.in_(former)
        )
        session.execute(delete(Teacher).where(Teacher.course_id == course.id, Teacher.user_id.in_(users)))
    return {"students": len(present), "added": len(present - before), "left": len(gone)}


def _members(site: Site, platform: Platform, url: str) -> list[tuple[people.Person, str | None]]:
    listed: list[Any] = []
    for page in calls.pages(site, platform, names.MEMBERS, calls.extended(url, limit=_PAGE), _MEDIA_TYPE):
        members = page.json(dict).get("members")
        if not isinstance(members, list) or len(listed) > 2 * courses.MAX_STUDENTS:
            raise calls.LmsError("unreadable", "no list of members, or an endless one")
        listed += [each for each in members if isinstance(each, dict) and each.get("status", "Active") == "Active"]
    found = []
    for member in listed:
        # A member has the claims of a launch, some under other names.
        as_launch = {
            "sub": member.get("user_id"),
            names.CLAIM + "lis": {"person_sourcedid": member.get("lis_person_sourcedid")},
            names.CLAIM + "ext": {"user_username": member.get("ext_user_username")},
        }
        person, roles = people.person_in(Launch(platform, member | as_launch)), member.get("roles")
        if person.subject:
            found.append((person, names.role_among(roles if isinstance(roles, list) else [])))
    return found
