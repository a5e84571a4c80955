"""Finding plugins and exercise kinds by their entry points."""

import logging
from collections.abc import Collection
from functools import cached_property
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Generic, TypeVar

from relia.errors import NotFoundError, ReliaError, listed, quoted
from relia.names import did_you_mean
from relia.plugin import Plugin, check_route_name

log = logging.getLogger(__name__)
T = TypeVar("T")


class LoadError(ReliaError):
    status = 503


class Registry(Generic[T]):
    """The members of one entry-point group. Each loads on first use, and one that fails harms no other."""

    def __init__(self, group: str, noun: str, contract: type[T], reserved: Collection[str] = ()) -> None:
        self.group, self.noun, self.contract, self.reserved = group, noun, contract, reserved
        self._loaded: dict[str, T] = {}
        self._failures: dict[str, str] = {}

    def __getitem__(self, name: str) -> T:
        if name not in self._entry_points:
            raise NotFoundError(
                f"There is no {self.noun} {quoted(name)}.{did_you_mean(name, self._entry_points)} "
                f"Installed: {listed(self._entry_points, 40)}."
            )
        self._load(name)
        if name not in self._loaded:
            raise LoadError(f"The {self.noun} '{name}' failed to load: {self._failures[name]}")
        return self._loaded[name]

    def working(self) -> dict[str, T]:
        for name in self._entry_points:
            self._load(name)
        return dict(sorted(self._loaded.items()))

    def failures(self) -> dict[str, str]:
        """Why each member that is installed but unusable failed to load."""
        self.working()
        return dict(self._failures)

    @cached_property
    def _entry_points(self) -> dict[str, EntryPoint]:
        found: dict[str, EntryPoint] = {}
        # relia's own come first, so that no package can take their names.
        for point in sorted(entry_points(group=self.group), key=lambda point: _package(point) != "relia"):
            first = found.setdefault(point.name, point)
            if first is not point:
                self._fail(f"{point.name} ({_package(point)})", f"{_package(first)} already has this name")
        return dict(sorted(found.items()))

    def _load(self, name: str) -> None:
        if name in self._loaded or name in self._failures:
            return
        try:
            check_route_name(name)
            if name in self.reserved:
                raise ValueError("the service uses this name for routes of its own")
            member = self._entry_points[name].load()
            if not isinstance(member, self.contract):
                raise TypeError(f"the entry point names {type(member).__name__}, not {self.contract.__name__}")
        except (Exception, SystemExit) as error:  # importing a stranger's code can raise anything
            self._fail(name, f"{type(error).__name__}: {error}")
        else:
            self._loaded[name] = member

    def _fail(self, name: str, reason: str) -> None:
        self._failures[name] = reason
        log.error("The %s '%s' failed to load: %s", self.noun, name, reason)


def _package(point: EntryPoint) -> str:
    return point.dist.name if point.dist else "an unnamed package"


plugins = Registry(
    "relia.plugins",
    "plugin",
    Plugin,
    reserved=(
        "assignments",
        "batch",
        "courses",
        "exercise-sets",
        "exercises",
        "jobs",
        "lti",
        "me",
        "plugins",
        "tokens",
    ),
)


def calculate(plugin: str, operation: str, request: Any) -> dict[str, Any]:
    """Run one operation in this process, and return what the API would. Bad input raises InputError."""
    return plugins[plugin].operation(operation)(request)
