"""The plugin contract: one declaration per operation, from which every way of calling it derives."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from marshmallow import Schema

from relia import schema
from relia.documents import json_safe
from relia.errors import NotFoundError, listed, quoted
from relia.names import did_you_mean

Arguments = Mapping[str, Any]


def always_heavy(arguments: Arguments) -> bool:
    return True


def never_heavy(arguments: Arguments) -> bool:
    return False


def check_route_name(name: str) -> None:
    if not re.fullmatch("[a-z][a-z0-9]*(-[a-z0-9]+)*", name):
        raise ValueError(f"{name!r} cannot be part of a route: use lower-case words joined by hyphens")


@dataclass(frozen=True, kw_only=True)
class Operation:
    """One calculation.

    `function` takes the fields that `request` loads as keyword arguments, and returns a dict or an object
    for `response` to dump. `is_heavy` sees the same fields: heavy requests run as jobs, under limits on time
    and memory, so only work whose cost is known to be small should be let off. `from_files` turns files that are not
    JSON, by their names, into request fields: with it the operation takes uploads, and files on the command line.
    """

    name: str
    summary: str
    request: type[Schema]
    response: type[Schema]
    function: Callable[..., Any]
    example: Mapping[str, Any]
    is_heavy: Callable[[Arguments], bool] = always_heavy
    from_files: Callable[[Mapping[str, bytes]], dict[str, Any]] | None = None

    def __post_init__(self) -> None:
        check_route_name(self.name)
        for declared in (self.request, self.response):
            if not (isinstance(declared, type) and issubclass(declared, Schema)):
                raise TypeError(f"{self.name}: {declared!r} is not a marshmallow Schema class")

    def load(self, request: Any) -> Arguments:
        arguments: Arguments = schema.load(self._request_schema, request)
        return arguments

    def run(self, arguments: Arguments) -> dict[str, Any]:
        response: dict[str, Any] = json_safe(self._response_schema.dump(self.function(**arguments)))
        return response

    def __call__(self, request: Any) -> dict[str, Any]:
        return self.run(self.load(request))

    @cached_property
    def _request_schema(self) -> Schema:
        return self.request()

    @cached_property
    def _response_schema(self) -> Schema:
        return self.response()


@dataclass(frozen=True, kw_only=True)
class Plugin:
    """What an entry point of the group `relia.plugins` names. The entry point's name is the plugin's."""

    summary: str
    operations: Sequence[Operation]

    def __post_init__(self) -> None:
        names = [operation.name for operation in self.operations]
        if len(set(names)) < len(names):
            raise ValueError(f"two operations share a name among {listed(names)}")

    def operation(self, name: str) -> Operation:
        known = {operation.name: operation for operation in self.operations}
        if name not in known:
            raise NotFoundError(
                f"There is no operation {quoted(name)}.{did_you_mean(name, known)} "
                f"This plugin has: {listed(known, 30)}."
            )
        return known[name]
