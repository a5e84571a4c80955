"""Sending the outbox to the Assignment and Grade service. A lease keeps one student's grades in order."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta

from sqlalchemy import Select, or_, select, update
from sqlalchemy.orm import Session

from relia_assignments.contract import Json
from relia_service.lti import calls, names
from relia_service.lti.calls import LmsError
from relia_service.site import Site
from relia_service.storage.lms_models import Context, Delivery, Identity, Link, Platform
from relia_service.storage.models import new_id, now

log = logging.getLogger(__name__)
LONGEST_WAIT_SECONDS = 900
# These pass, or are mended on the other side, so they are tried for as long as it takes.
_PASSING = ("unreachable", "busy", "broken", "conflict", "credentials", "unreadable")
_OF_THE_WHOLE_PLATFORM = ("unreachable", "busy")
_LONGEST_REST_SECONDS = 30
# A token, the column and the score, each perhaps twice, and the result.
_CALLS_IN_A_LEASE = 8
_MEDIA = "application/vnd.ims.lis.{}+json"


def due() -> Select[Delivery]:
    at = now()
    return (
        select(Delivery)
        .join(Link)
        .join(Context)
        .join(Platform)
        .where(Delivery.state == "waiting", Delivery.due_at <= at, Platform.is_enabled)
        .where(or_(Delivery.lease_ends_at.is_(None), Delivery.lease_ends_at < at))
        .where(or_(Platform.resting_until.is_(None), Platform.resting_until < at))
        .order_by(Delivery.due_at)
        .limit(1)
    )


def is_sending(session: Session) -> bool:
    return session.scalar(select(Delivery.id).where(Delivery.lease_ends_at > now()).limit(1)) is not None


def send_all_due(site: Site, is_stopping: Callable[[], bool] = lambda: False) -> None:
    while not is_stopping() and _send_one(site):
        pass


def _send_one(site: Site) -> bool:
    with site.database.writing() as session:
        row = session.scalar(due().with_for_update(of=Delivery, skip_locked=True))
        if row is None:
            return False
        row.lease = new_id()
        row.lease_ends_at = now() + timedelta(seconds=_CALLS_IN_A_LEASE * site.settings.lms_timeout_seconds)
        link, platform = row.link, row.link.context.platform
        subject = session.scalar(
            select(Identity.subject).filter_by(platform_id=platform.id, user_id=row.student.user_id)
        )
    error = None
    try:
        if subject is None:
            raise LmsError("student", "they came from a file, and have never opened the activity")
        column = link.line_item_url or _find_column(site, platform, link)
        _post_score(site, platform, column, subject, row)
        _read_back(site, platform, column, subject, row.grade)
    except LmsError as refusal:
        log.warning("Delivery %s: %s, HTTP %s", row.id, refusal.cause, refusal.http_status)
        error = refusal
    with site.database.writing() as session:
        _note_outcome(session, row, platform, error)
    return True


def _post_score(site: Site, platform: Platform, column: str, subject: str, row: Delivery) -> None:
    grade, is_canvas = row.grade, platform.family == "canvas"
    score = {
        "userId": subject,
        "scoreGiven": grade["points"],
        "scoreMaximum": grade["max_points"],
        "activityProgress": "Completed",
        # Moodle erases the grade on anything but FullyGraded.
        "gradingProgress": "PendingManual" if grade["is_pending"] and is_canvas else "FullyGraded",
        # Stamped now, since Moodle refuses a time before its own last change.
        "timestamp": now().isoformat(timespec="milliseconds"),
        "submission": {"submittedAt": grade["submitted_at"]},
    }
    if is_canvas:
        is_new = not row.delivered or row.delivered["attempt"] != grade["attempt"]
        score[f"{names.CANVAS}submission"] = {"new_submission": is_new, "submitted_at": grade["submitted_at"]}
    try:
        calls.call_service(
            site, platform, names.SCORE, "POST", calls.extended(column, "/scores"), _MEDIA.format("v1.score"), score
        )
    except LmsError as error:
        if error.cause == "refused":
            raise LmsError(
                "column" if error.http_status == 404 else "student", error.detail, error.http_status
            ) from None
        raise


def _read_back(site: Site, platform: Platform, column: str, subject: str, grade: Json) -> None:
    """Moodle answers 200 even where a teacher's override hides the score. Not being able to look is no fault."""
    url, results = calls.extended(column, "/results", user_id=subject), []
    with suppress(LmsError):
        results = calls.call_service(
            site, platform, names.RESULTS, "GET", url, _MEDIA.format("v2.resultcontainer")
        ).json(list)
    for result in results:
        with suppress(TypeError, KeyError, ValueError, ZeroDivisionError):
            shown, most = float(result["resultScore"]), float(result["resultMaximum"])
            is_same = math.isclose(shown / most, grade["points"] / grade["max_points"], abs_tol=0.001)
            if str(result["userId"]) == subject and not is_same:
                raise LmsError("masked", f"{shown:g} / {most:g}")


def _find_column(site: Site, platform: Platform, link: Link) -> str:
    """Moodle does not name the column of an activity that has several, or none."""
    if not link.line_items_url:
        raise LmsError("column")
    url = calls.extended(link.line_items_url, resource_link_id=link.lms_id)
    listed = calls.pages(site, platform, names.READ_COLUMNS, url, _MEDIA.format("v2.lineitemcontainer"))
    columns = [each for page in listed for each in page.json(list) if isinstance(each, dict) and each.get("id")]
    ours = [each for each in columns if each.get("tag") == names.TAG] or (columns if len(columns) == 1 else [])
    if not ours:
        raise LmsError("column", f"{len(columns)} columns, none of them relia's")
    with site.database.writing() as session:
        session.execute(update(Link).filter_by(id=link.id).values(line_item_url=str(ours[0]["id"])))
    return str(ours[0]["id"])


def _note_outcome(session: Session, sent: Delivery, platform: Platform, error: LmsError | None) -> None:
    row = session.scalar(select(Delivery).filter_by(id=sent.id).with_for_update())
    if row is None:
        return
    has_arrived = error is None or error.cause == "masked"
    if row.lease != sent.lease:
        # So slow that another worker took over. This score may have landed last, so the latest goes once more.
        if has_arrived and row.state == "sent":
            row.state, row.due_at = "waiting", now()
        return
    row.lease = row.lease_ends_at = None
    if has_arrived:
        row.delivered, row.delivered_at = sent.grade, now()
    if row.grade != sent.grade or row.state != "waiting":
        return
    row.cause, row.detail = (error.cause, error.detail) if error else ("", "")
    if error and error.cause in _PASSING:
        row.failures += 1
        # At least two seconds, since Moodle compares whole ones.
        wait = max(error.retry_after, min(2 ** min(row.failures, 20), LONGEST_WAIT_SECONDS))
        row.due_at = now() + timedelta(seconds=wait)
        if error.cause in _OF_THE_WHOLE_PLATFORM:
            rest = timedelta(seconds=max(error.retry_after, min(wait, _LONGEST_REST_SECONDS)))
            session.execute(update(Platform).filter_by(id=platform.id).values(resting_until=now() + rest))
    else:
        row.state, row.due_at, row.failures = "sent" if has_arrived else "refused", None, 0
