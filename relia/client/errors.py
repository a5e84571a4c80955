"""A server's refusals, as exceptions."""

from typing import Any

from relia.errors import Fault, InputError, ReliaError, problem_document


class ServiceError(ReliaError):
    """`problem()` gives the RFC 9457 document. Where no server answered, its status is 503."""

    def __init__(self, document: dict[str, Any]) -> None:
        super().__init__(str(document.get("detail", "")))
        self.document, self.status = document, int(document.get("status", 500))

    def problem(self) -> dict[str, Any]:
        return self.document

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.document,)


class RefusedInputError(ServiceError, InputError):
    """Also an InputError, so that one `except` serves a local calculation and a remote one."""

    def __init__(self, document: dict[str, Any]) -> None:
        super().__init__(document)
        self.faults = [Fault(x["field"], x["cause"], x.get("accepted", "")) for x in document["errors"]]


def error_for(document: dict[str, Any]) -> ServiceError:
    return RefusedInputError(document) if document.get("errors") else ServiceError(document)


def own_error(status: int, detail: str) -> ServiceError:
    return ServiceError(problem_document(status, detail))
