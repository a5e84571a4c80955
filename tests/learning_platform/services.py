"""Access tokens, grades and rosters."""

import secrets
import time
from datetime import datetime

from flask import Blueprint, abort, current_app, jsonify, make_response, request
from werkzeug.local import LocalProxy

from learning_platform.state import CANVAS, ROLE

services = Blueprint("services", __name__)
lms = LocalProxy(lambda: current_app.extensions["lms"])


def demand(condition, status, reason):
    """Moodle gives its reason in the status line, and Canvas in the body."""
    if not condition:
        abort(make_response("", f"{status} {reason}") if lms.is_moodle else make_response({"errors": reason}, status))


def authorize(scope, media_type):
    scopes = lms.tokens.get(request.headers.get("Authorization", "").removeprefix("Bearer "), "")
    demand(any(each.endswith(scope) for each in scopes.split()), 401, "Invalid access token")
    header = request.headers.get("Content-Type" if request.method == "POST" else "Accept")
    demand(header == f"application/vnd.ims.{media_type}+json", 400, "Wrong media type")
    demand(not lms.is_moodle or request.args.get("type_id") == "7", 400, "No type_id")


@services.post("/token")
def token():
    form = request.form
    demand(form["grant_type"] == "client_credentials" and form["client_assertion_type"].endswith("bearer"), 400, "No")
    claims = lms.verified(form["client_assertion"], f"{lms.url}/token")
    demand(claims["sub"] == lms.client_id and claims["jti"] not in lms.assertions, 400, "invalid_client")
    lms.assertions.add(claims["jti"])
    granted = [each for each in form["scope"].split() if each in lms.scopes]
    demand(granted or lms.is_moodle, 400, "invalid_scope")
    lms.tokens[secret := secrets.token_hex()] = " ".join(granted)
    return {"access_token": secret, "token_type": "Bearer", "expires_in": 3600, "scope": " ".join(granted)}


@services.get("/columns")
def columns():
    authorize("lineitem.readonly", "lis.v2.lineitemcontainer")
    activity = lms.activities[request.args["resource_link_id"]]
    return [{"id": lms.column_url(activity, each), "tag": each.tag} for each in reversed(activity.columns)]


def find(activity_id, column_id):
    activity = lms.activities[activity_id]
    column = next((each for each in activity.columns if each.id == column_id), None)
    demand(column, 404, "No such line item")
    return activity, column


@services.post("/columns/<activity_id>/<column_id>/scores")
def take_score(activity_id, column_id):
    authorize("scope/score", "lis.v1.score")
    lms.requests.append(score := request.get_json())
    if lms.faults and (response := lms.faults.pop(0)()):
        return response
    activity, column = find(activity_id, column_id)
    person, stamp = activity.course.member(sub := score["userId"]), datetime.fromisoformat(score["timestamp"])
    demand(person and person.role == "Learner", 400 if lms.is_moodle else 422, "User is not a student in this course")
    demand(stamp.tzinfo and ("scoreGiven" in score) <= ("scoreMaximum" in score), 400, "Incomplete score")
    if lms.is_moodle:
        demand(int(stamp.timestamp()) > column.changed_at.get(sub, 0), 409, "Refusing score with an earlier timestamp")
        column.changed_at[sub] = int(time.time())
    else:
        demand(stamp.timestamp() >= column.changed_at.get(sub, 0), 400, "Timestamp before last updated timestamp")
        column.changed_at[sub] = stamp.timestamp()
    kept = ("FullyGraded",) if lms.is_moodle else ("FullyGraded", "PendingManual")
    if "scoreGiven" not in score or score["gradingProgress"] not in kept:
        column.points[sub] = None
        return ""
    column.points[sub] = score["scoreGiven"] / score["scoreMaximum"] * column.maximum
    if not lms.is_moodle:
        is_new = score.get(f"{CANVAS}submission", {}).get("new_submission", True)
        column.attempts[sub] = column.attempts.get(sub, 0) + is_new
        handed_in = datetime.fromisoformat(score.get("submission", {}).get("submittedAt", score["timestamp"]))
        column.points[sub] *= 0.5 if activity.due and handed_in > activity.due else 1
    return ""


@services.get("/columns/<activity_id>/<column_id>/results")
def results(activity_id, column_id):
    authorize("result.readonly", "lis.v2.resultcontainer")
    _activity, column = find(activity_id, column_id)
    shown = (column.points | column.overrides).get(sub := request.args["user_id"])
    return [{"userId": sub, "resultScore": shown, "resultMaximum": column.maximum}]


@services.get("/members/<course_id>")
def members(course_id):
    authorize("contextmembership.readonly", "lti-nrps.v2.membershipcontainer")
    if lms.faults and (response := lms.faults.pop(0)()):
        return response
    active = [each for each in lms.courses[course_id].people if each.is_active]
    limit, start = int(request.args.get("limit", len(active))), int(request.args.get("From", 0))
    end = start + (limit if lms.is_moodle else min(limit, 50))
    listed = [
        {"user_id": each.sub, "roles": _roles(each), "lis_person_sourcedid": each.index, **lms.personal(each)}
        for each in active[start:end]
    ]
    response = jsonify(members=listed)
    if end < len(active):
        following = lms.service_url(f"members/{course_id}", limit=limit, From=end)
        response.headers["Link"] = f'<{request.url}>; rel="current",<{following}>; rel="next"'
    return response


def _roles(person):
    if lms.is_moodle:
        return ["Instructor" if person.role == "Instructor" else "Learner"]
    return [f"{ROLE}membership#{'Learner' if person.role == 'Learner' else 'Instructor'}"]
