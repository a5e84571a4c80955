"""What the platform knows: its tool, its courses, and their activities and grade columns."""

import secrets
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache

import jwt
from cryptography.hazmat.primitives.asymmetric import rsa

CLAIM = "https://purl.imsglobal.org/spec/lti/claim/"
DEEP = "https://purl.imsglobal.org/spec/lti-dl/claim/"
ROLE = "http://purl.imsglobal.org/vocab/lis/v2/"
TOOL = "https://purl.imsglobal.org/spec/lti-tool-configuration"
CANVAS = "https://canvas.instructure.com/lti/"


@cache
def private_key(name):
    return rsa.generate_private_key(65537, 2048)


def public_jwk(name):
    return jwt.algorithms.RSAAlgorithm.to_jwk(private_key(name).public_key(), as_dict=True) | {"kid": name}


def new_id():
    """In mixed case, which must survive in every address."""
    return f"Id{secrets.token_hex(5)}"


@dataclass
class Person:
    name: str
    role: str = "Learner"  # or Instructor, or NonEditing
    index: str = ""
    locale: str = "en"
    is_active: bool = True
    sub: str = field(default_factory=new_id)


@dataclass
class Course:
    title: str
    people: list = field(default_factory=list)
    history: list = field(default_factory=list)
    id: str = field(default_factory=new_id)

    def enrol(self, *arguments, **more):
        self.people.append(Person(*arguments, **more))
        return self.people[-1]

    def member(self, sub):
        return next((each for each in self.people if each.sub == sub and each.is_active), None)


@dataclass
class Column:
    maximum: float
    tag: str = ""
    id: str = field(default_factory=new_id)
    # Each by user.
    points: dict = field(default_factory=dict)
    changed_at: dict = field(default_factory=dict)
    overrides: dict = field(default_factory=dict)
    attempts: dict = field(default_factory=dict)


@dataclass
class Activity:
    course: Course
    title: str
    custom: dict = field(default_factory=dict)
    columns: list = field(default_factory=list)
    due: datetime | None = None  # Canvas takes half off whatever looks later than this
    id: str = field(default_factory=new_id)

    def shown(self, person):
        column = self.columns[0]
        return column.overrides.get(person.sub, column.points.get(person.sub))
