"""The names that the LTI specifications give to claims, scopes and roles."""

from collections.abc import Iterable

CLAIM = "https://purl.imsglobal.org/spec/lti/claim/"
DEEP_LINKING = "https://purl.imsglobal.org/spec/lti-dl/claim/"
GRADE_SERVICE = "https://purl.imsglobal.org/spec/lti-ags/claim/endpoint"
ROSTER_SERVICE = "https://purl.imsglobal.org/spec/lti-nrps/claim/namesroleservice"
TOOL_CONFIGURATION = "https://purl.imsglobal.org/spec/lti-tool-configuration"
PLATFORM_CONFIGURATION = "https://purl.imsglobal.org/spec/lti-platform-configuration"
CANVAS = "https://canvas.instructure.com/lti/"

VERSION = "1.3.0"
RESOURCE_LINK, DEEP_LINK = "LtiResourceLinkRequest", "LtiDeepLinkingRequest"

SCORE = "https://purl.imsglobal.org/spec/lti-ags/scope/score"
RESULTS = "https://purl.imsglobal.org/spec/lti-ags/scope/result.readonly"
READ_COLUMNS = "https://purl.imsglobal.org/spec/lti-ags/scope/lineitem.readonly"
COLUMNS = "https://purl.imsglobal.org/spec/lti-ags/scope/lineitem"
MEMBERS = "https://purl.imsglobal.org/spec/lti-nrps/scope/contextmembership.readonly"
SCOPES = (SCORE, RESULTS, READ_COLUMNS, COLUMNS, MEMBERS)

# Marks relia's own grade column among an activity's.
TAG = "relia"
_VOCABULARY = "http://purl.imsglobal.org/vocab/lis/v2/"
_TEACHING = {"Instructor", "TeachingAssistant", "ContentDeveloper", "Administrator"}


def role_among(roles: Iterable[str]) -> str | None:
    """Only roles in the course count: Canvas calls a student who teaches anywhere the institution's Instructor."""
    given = {str(role).removeprefix(_VOCABULARY) for role in roles}
    in_course = {role.removeprefix("membership").strip("#/").partition("#")[0] for role in given}
    if in_course & _TEACHING:
        return "instructor"
    if "Learner" in in_course:
        return "student"
    return "instructor" if given & {"institution/person#Administrator", "system/person#Administrator"} else None
