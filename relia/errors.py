"""Refusals, each of which can describe itself as an RFC 9457 problem document."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from http import HTTPStatus
from itertools import islice
from typing import Any, Self

from relia.texts import _, joined

MAX_FAULTS_SHOWN = 20


class ReliaError(Exception):
    """A refusal with a message that is meant for the user."""

    status = 500

    def __init__(self, detail: str, **extensions: Any) -> None:
        super().__init__(detail)
        self.extensions = extensions

    @property
    def message(self) -> str:
        """Without the names of fields, and in a form that `relia.texts.say` can translate."""
        detail: str = self.args[0]
        return detail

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

    @property
    def message(self) -> str:
        return joined(" ", [self.cause, self.accepted and _("Accepted: {what}", what=self.accepted)])

    def __str__(self) -> str:
        return (f"{self.field}: " if self.field else "") + self.message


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

    @property
    def message(self) -> str:
        return joined(" ", (fault.message for fault in self.faults))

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
        return _("An object") if isinstance(value, dict) else _("A list")
    text = json.dumps(value) if value is None or isinstance(value, bool) else str(value)
    return f"'{text}'" if len(text) <= width else f"'{text[:width]}…'"


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names for a message, cut short when there are many."""
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
