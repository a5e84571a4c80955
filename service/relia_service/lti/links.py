"""Which assignment an activity in the LMS opens, and the deep link that makes such an activity."""

import secrets
from contextlib import suppress
from urllib.parse import parse_qs, urlsplit

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from relia.errors import InputError
from relia_assignments.contract import Json
from relia_assignments.deadlines import read_instant, read_policy
from relia_service import assignments, records
from relia_service.errors import LaunchError
from relia_service.lti import keys, names, outbox, platforms
from relia_service.lti.launches import Launch
from relia_service.lti.registration import tool_urls
from relia_service.site import Site
from relia_service.storage.lms_models import Context, Delivery, Link
from relia_service.storage.models import Assignment
from relia_service.texts import _

PARAMETER = "relia_assignment"
_SETTINGS = names.DEEP_LINKING + "deep_linking_settings"
# Moodle's activity form takes only a whole maximum, by default up to this. Scores are scaled to the column.
_MOODLE_MAXIMUM = 100


def link_of(session: Session, context: Context, launch: Launch, chosen: Assignment | None = None) -> Link | None:
    """None while the activity names no assignment, and none was `chosen` for it."""
    key = {"context_id": context.id, "lms_id": launch.claim("resource_link", "id")}
    link = session.scalar(select(Link).filter_by(**key))
    in_target = parse_qs(urlsplit(launch.claim("target_link_uri")).query).get(PARAMETER, [None])[0]
    source = launch.claim("custom", PARAMETER) or in_target
    if chosen is None and source and (link is None or link.source != source):
        chosen = _own_copy(session, context, source, launch.claim("custom", "earlier_contexts").split(","))
    if link is None and chosen:
        policy = read_policy(chosen.policy)
        is_secret = policy.feedback == "none" and policy.closes
        session.add(link := Link(**key, title="", sending="at-closing" if is_secret else "at-once"))
    if link is None:
        return None
    before = link.assignment_id, link.lms_due, link.line_item_url or link.line_items_url
    if chosen:
        if link.assignment_id not in (None, chosen.id):
            session.execute(delete(Delivery).filter_by(link_id=link.id))
        link.assignment_id, link.source = chosen.id, source
    _take_note(link, launch)
    session.flush()
    if before != (link.assignment_id, link.lms_due, link.line_item_url or link.line_items_url):
        assignment = records.lock(session, session.get_one(Assignment, link.assignment_id))
        outbox.post(session, assignment, records.of_class(session, assignment))
        outbox.retry_refused(session, link, "column")
    return link


def deep_link(site: Site, base: str, launch: Launch, assignment: Assignment | None) -> tuple[str, str]:
    """Where to post the answer, and the answer. Without an assignment it says that nothing was chosen."""
    platform, settings = launch.platform, launch.claims[_SETTINGS]
    check_deep_link(launch)
    claims = {
        "iss": platform.client_id,
        "aud": platform.issuer,
        "nonce": secrets.token_urlsafe(24),
        names.CLAIM + "deployment_id": launch.claim("deployment_id"),
        names.CLAIM + "message_type": "LtiDeepLinkingResponse",
        names.CLAIM + "version": names.VERSION,
        names.DEEP_LINKING + "content_items": [_item(base, platform.family, assignment)] if assignment else [],
        **({names.DEEP_LINKING + "data": settings["data"]} if "data" in settings else {}),
    }
    return settings["deep_link_return_url"], keys.signed(site.database, claims)


def check_deep_link(launch: Launch) -> None:
    settings = launch.claims[_SETTINGS]
    origin = platforms.origin_of(settings["deep_link_return_url"])
    if launch.role != "instructor":
        raise LaunchError(_("Only the course's teachers can choose an assignment."))
    if origin not in platforms.origins(launch.platform):
        raise LaunchError(
            _("The address {origin} is not registered for this platform. An administrator can add it.", origin=origin)
        )
    if "ltiResourceLink" not in str(settings.get("accept_types")):
        raise LaunchError(_("This place in the LMS does not take an activity."))


def _item(base: str, family: str, assignment: Assignment) -> Json:
    full_marks = records.max_points(assignment)
    is_refused = family == "moodle" and (full_marks != int(full_marks) or full_marks > _MOODLE_MAXIMUM)
    column = {"scoreMaximum": _MOODLE_MAXIMUM if is_refused else full_marks, "label": assignment.title}
    # Given an address, Moodle forgets which tool it asked, and looks one up by its domain.
    address = {} if family == "moodle" else {"url": tool_urls(base)["launch"]}
    return {
        "type": "ltiResourceLink",
        "title": assignment.title,
        **address,
        "custom": {PARAMETER: assignment.id},
        "lineItem": column | {"resourceId": assignment.id, "tag": names.TAG},
    }


def _take_note(link: Link, launch: Launch) -> None:
    link.title = launch.claim("resource_link", "title")[:200] or link.title
    link.line_item_url = launch.text(names.GRADE_SERVICE, "lineitem", longest=2000) or link.line_item_url
    link.line_items_url = launch.text(names.GRADE_SERVICE, "lineitems", longest=2000) or link.line_items_url
    with suppress(InputError):
        due = read_instant(launch.claim("custom", "due_at"))
        link.lms_due = min(due, link.lms_due or due)


def _own_copy(session: Session, context: Context, source: str, earlier_contexts: list[str]) -> Assignment | None:
    """The assignment itself, or in a copied course a copy of it. Another platform's is never given."""
    original = session.get(Assignment, source)
    if original and original.course_id == context.course_id:
        return original
    # A copy of a copy still names the first, so the nearest course's own version is looked for.
    for lms_id in (context.lms_id, *map(str.strip, earlier_contexts)):
        there = select(Link).join(Context).where(Context.platform_id == context.platform_id, Context.lms_id == lms_id)
        if link := session.scalar(there.where(Link.source == source).limit(1)):
            is_here = link.context_id == context.id
            return link.assignment if is_here else assignments.copy_assignment(session, link.assignment, context.course)
    if original and session.scalar(
        select(Context).filter_by(course_id=original.course_id, platform_id=context.platform_id)
    ):
        return assignments.copy_assignment(session, original, context.course)
    return None
