"""Where an LMS sends a browser: registration, login, launch, and choosing an assignment."""

from datetime import timedelta
from typing import Any
from zoneinfo import ZoneInfo

from flask import Response, g, jsonify, make_response, redirect, render_template, request, url_for

from relia.errors import NotFoundError, in_field
from relia_assignments.contract import Json, exercises
from relia_assignments.deadlines import read_time_zone, time_zone_names
from relia_assignments.sets import read_set
from relia_service import accounts, assignments
from relia_service.api.routing import origin, site
from relia_service.errors import LaunchError
from relia_service.lti import handshakes, keys, launches, links, people, platforms, registration
from relia_service.lti.launches import Launch
from relia_service.storage.lms_models import Context
from relia_service.storage.models import Assignment, User
from relia_service.texts import _
from relia_service.web import security
from relia_service.web.pages import ANYONE, Pages, speak
from relia_service.web.signing_in import signed_in

pages = Pages("launching")
# Short, since the LMS is where access is given and taken away.
SESSION = timedelta(hours=12)


@pages.page("/lti/jwks", ANYONE)
def key_set() -> Response:
    return jsonify(keys.key_set(site().database))


@pages.page("/lti/canvas.json", ANYONE)
def canvas_configuration() -> Response:
    return jsonify(registration.canvas_configuration(origin()))


@pages.page("/lti/register/<secret>", ANYONE)
def register(secret: str) -> str:
    # The platform that frames this page is not known yet, and the page has nothing to click.
    g.frame_ancestors = ["*"]
    given = (request.args.get(name, "") for name in ("openid_configuration", "registration_token"))
    return render_template(
        "registered.html", platform=registration.register_dynamically(site(), origin(), secret, *given)
    )


@pages.page("/lti/login", ANYONE)
def login() -> Response:
    address, state = launches.begin(site(), origin(), request.values)
    response = make_response(redirect(address))
    security.set_cookie(response, _state_cookie(state), "1", handshakes.LIFETIMES["state"], "/lti/")
    return response


@pages.from_elsewhere("/lti/login")
def posted_login() -> Response:
    return login()


@pages.from_elsewhere("/lti/launch")
def launch() -> Any:
    verified = launches.verify(site(), origin(), request.form)
    speak(people.locale_of(verified))
    if verified.is_deep_link:
        links.check_deep_link(verified)
    with site().database.writing() as session:
        context = people.context_of(session, verified)
        user = people.admit(session, context, verified)
        link = None if verified.is_deep_link else links.link_of(session, context, verified)
        if link:
            entry = _entry(user, link.assignment_id) | {"cookie": _state_cookie(request.form["state"])}
            ticket = handshakes.offer(session, "entry", entry)
        elif user.role == "instructor":
            ticket = handshakes.offer(
                session, "choice", {"context": context.id, "user": user.id, "claims": verified.claims}
            )
        else:
            raise LaunchError(_("Your teacher has not chosen an assignment for this activity yet."))
    return redirect(url_for(".entry", ticket=ticket), 303) if link else choice(ticket)


@pages.page("/lti/enter/<ticket>", ANYONE)
def entry(ticket: str) -> Any:
    """The login's cookie shows that this browser began the launch. Without it, the user confirms whose it is."""
    with site().database.reading() as session:
        content = handshakes.look(session, "entry", ticket).content
        owner = session.get_one(User, content["user"])
    return _enter(ticket) if content["cookie"] in request.cookies else render_template("new_window.html", owner=owner)


@pages.from_elsewhere("/lti/enter/<ticket>")
def confirm_entry(ticket: str) -> Response:
    security.check_same_origin()
    return _enter(ticket)


def choice(ticket: str | None = None) -> str:
    """It rests on its ticket and needs no cookie, since a deep link must go back from within the LMS's frame."""
    ticket = ticket or request.form.get("ticket", "")
    verified, context, _user = _choosing(ticket)
    with site().database.reading() as session:
        listed = assignments.of_course(session, context.course)
    shown = {
        "course": context.course,
        "listed": listed,
        "kinds": exercises.working(),
        "zones": sorted(time_zone_names().values()),
    }
    return render_template("choice.html", ticket=ticket, is_deep_link=verified.is_deep_link, **shown)


@pages.from_elsewhere("/lti/choice", choice)
def choose() -> Any:
    security.check_same_origin()
    ticket, action = request.form.get("ticket", ""), request.form.get("action", "")
    verified, context, user = _choosing(ticket)
    if action == "builder":
        return signed_in(user, url_for("builder_pages.new_assignment", course_id=context.course_id), SESSION)
    if action == "refresh" or (action == "cancel" and not verified.is_deep_link):
        return choice(ticket)
    chosen = None if action == "cancel" else _built(context) if action == "build" else _listed(context, action)
    with site().database.writing() as session:
        handshakes.take(session, "choice", ticket)
        if chosen and not verified.is_deep_link:
            links.link_of(session, people.context_of(session, verified), verified, chosen)
            ticket = handshakes.offer(session, "entry", _entry(user, chosen.id) | {"cookie": ""})
    if not verified.is_deep_link:
        return redirect(url_for(".entry", ticket=ticket), 303)
    address, message = links.deep_link(site(), origin(), verified, chosen)
    g.form_targets = platforms.origins(verified.platform)
    return render_template("deep_link.html", address=address, message=message)


def _choosing(ticket: str) -> tuple[Launch, Context, User]:
    with site().database.reading() as session:
        content = handshakes.look(session, "choice", ticket).content
        context, user = session.get_one(Context, content["context"]), session.get_one(User, content["user"])
    verified = Launch(context.platform, content["claims"])
    speak(people.locale_of(verified))
    return verified, context, user


def _listed(context: Context, assignment_id: str) -> Assignment:
    with site().database.reading() as session:
        for assignment in assignments.of_course(session, context.course):
            if assignment.id == assignment_id:
                return assignment
    raise NotFoundError(_("You have no assignment {id}.", id=assignment_id[:30]))


def _built(context: Context) -> Assignment:
    with in_field("time_zone"):
        zone: ZoneInfo = read_time_zone(request.form.get("time_zone"))
    policy = {"due": request.form.get("policy.due") or None, "time_zone": zone.key}
    kinds = [{"kind": kind} for kind in request.form.getlist("exercises")]
    exercise_set = read_set({"title": request.form.get("title", ""), "exercises": kinds, "policy": policy})
    exercise_set.check()
    with site().database.writing() as session:
        course = session.get_one(Context, context.id).course
        course.time_zone = zone.key
        session.flush()
        return assignments.create_assignment(session, course, exercise_set)


def _entry(user: User, assignment_id: str) -> Json:
    endpoint = "studying_pages.work" if user.role == "student" else "grades_pages.grades"
    return {"user": user.id, "path": url_for(endpoint, assignment_id=assignment_id)}


def _enter(ticket: str) -> Response:
    with site().database.writing() as session:
        content = handshakes.take(session, "entry", ticket)
        user = session.get_one(User, content["user"])
    response = signed_in(user, content["path"], SESSION)
    if content["cookie"]:
        security.set_cookie(response, content["cookie"], "", path="/lti/")
    return response


def _state_cookie(state: str) -> str:
    """One for each login, so that two activities can be opened at once."""
    return f"relia_lti_{accounts.digest(state)[:24]}"
