"""Refusals, each of which can describe itself as an RFC 9457 problem document."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from http import HTTPStatus
from itertools import islice
from typing import Any, Self

MAX_FAULTS_SHOWN = 20


class ReliaError(Exception):
    """A refusal with a message that is meant for the user."""

    status = 500

    def __init__(self, detail: str, **extensions: Any) -> None:
        super().__init__(detail)
        self.extensions = extensions

    def problem(self) -> dict[str, Any]:
        return problem_document(self.status, str(self)) | self.extensions


class NotFoundError(ReliaError, LookupError):
    status = 404


class LimitError(ReliaError):
    """The input makes sense, but working it out needs more than is allowed."""

    status = 422


@dataclass(frozen=True)
class Fault:
    """What is wrong with one field, and what would be accepted there."""

    field: str
    cause: str
    accepted: str = ""

    def under(self, parent: str) -> "Fault":
        return replace(self, field=".".join(filter(None, (parent, self.field))))

    def __str__(self) -> str:
        where = f"{self.field}: " if self.field else ""
        return where + self.cause + (f" Accepted: {self.accepted}" if self.accepted else "")


class InputError(ReliaError, ValueError):
    """Input that makes no sense."""

    status = 422

    def __init__(self, cause: str, *, field: str = "", accepted: str = "", **extensions: Any) -> None:
        super().__init__(cause, **extensions)
        self.faults = [Fault(field, cause, accepted)]

    @classmethod
    def of(cls, faults: Iterable[Fault], **extensions: Any) -> Self:
        error = cls("", **extensions)
        error.faults = list(islice(faults, MAX_FAULTS_SHOWN))
        return error

    def __str__(self) -> str:
        return " ".join(map(str, self.faults))

    def problem(self) -> dict[str, Any]:
        return super().problem() | {"errors": [asdict(fault) for fault in self.faults]}


class in_field:
    """Blame `field` for an InputError from a reader that does not know where its value came from.

    A class, since it is entered for every value of a large model and a generator would be five times slower.
    """

    def __init__(self, field: str) -> None:
        self.field = field

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            error.faults = [fault.under(self.field) for fault in error.faults]


def problem_document(status: int, detail: str) -> dict[str, Any]:
    return {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}


def quoted(value: object, width: int = 60) -> str:
    """A user's value, short enough to stand in a message."""
    if isinstance(value, dict | list):
        return "An object" if isinstance(value, dict) else "A list"
    text = json.dumps(value) if value is None or isinstance(value, bool) else str(value)
    return f"'{text}'" if len(text) <= width else f"'{text[:width]}…'"


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names for a message, cut short when there are many."""
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
